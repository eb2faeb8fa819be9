package verify

import (
	"context"
	"os"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/check"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// branch compares the plan with what has shipped. It goes by the states of the
// database, since a migration may be code whose statements nobody knows beforehand.
type branch struct {
	check.Branch
	scope   *scope
	shipped *cow.Image // the base's database, where it has been built
	// shippedAt counts the migrations of the plan that make the shipped schema. It is -1 if none do.
	shippedAt     int
	before, after *schema.Schema // nil while unknown
}

// newBranch runs the base's migrations, unless the plan begins with them.
func newBranch(ctx context.Context, s *scope, opts Options) (*branch, error) {
	b := &branch{scope: s, shippedAt: s.since + 1}
	if s.base == nil {
		return b, nil
	}
	b.Edits = editsIn(s)
	b.Removed = removedIn(s)
	if b.shippedAt = s.shippedPrefix(); b.shippedAt >= 0 {
		return b, nil
	}
	base := &baseTrials{ctx: ctx, scope: s, opts: opts}
	if len(b.Edits) > 0 && opts.runs("history") {
		if err := base.findRepairs(b.Edits); err != nil {
			return nil, err
		}
	} else if err := base.build(); err != nil {
		return nil, err
	}
	b.before = base.schema
	b.shipped = base.image
	return b, nil
}

func editsIn(s *scope) (edits []check.Edit) {
	for _, m := range s.plan.Migrations {
		if old := s.base.Shipped(m); old != nil && !m.Repeats && check.Edited(s.plan, old, m) {
			edits = append(edits, check.Edit{Old: old, Now: m})
		}
	}
	return edits
}

func removedIn(s *scope) (removed []*layout.Migration) {
	kept := map[*layout.Migration]bool{}
	for _, m := range s.plan.Migrations {
		kept[s.base.Shipped(m)] = true
	}
	for _, old := range s.base.Migrations {
		_, err := os.Stat(old.Up.File) // a baseline may only have made it needless
		if !kept[old] && !old.Repeats && err != nil {
			removed = append(removed, old)
		}
	}
	return removed
}

// inspect takes the schemas that it needs from the plan's own run.
func (b *branch) inspect(applied int, conn *sqlite.Conn) error {
	plan := b.scope.plan
	isEnd := applied == len(plan.Migrations)
	maySquash := b.maySquash(applied)
	if !isEnd && !maySquash && applied != b.shippedAt {
		return nil
	}
	now, err := schemaOf(plan, conn)
	if err != nil {
		return err
	}
	if applied == b.shippedAt {
		b.before = now
	}
	if isEnd {
		b.after = now
	}
	if maySquash && len(schema.Diff(*b.before, *now)) == 0 {
		b.Squash = plan.Migrations[:applied]
		b.Unseeded, err = b.unseeded(conn)
	}
	return err
}

// unseeded compares the rows of the base's database with those of the squash.
func (b *branch) unseeded(conn *sqlite.Conn) ([]trial.LostRows, error) {
	path, remove, err := snapshot.Scratch()
	if err != nil {
		return nil, err
	}
	defer remove()
	if err := b.shipped.WriteFile(path); err != nil {
		return nil, err
	}
	squashed, err := cow.Snapshot(conn) // which may be inside a transaction
	if err != nil {
		return nil, err
	}
	defer squashed.Close()
	if conn, err = squashed.Open(b.scope.plan.Hook()); err != nil {
		return nil, err
	}
	defer conn.Close()
	result, err := compare.WithFile(conn, path, *b.before, *b.before, nil)
	return trial.Lost(result.Tables), err
}

// maySquash reports whether the first migrations could stand for all of the base's. New ones may follow a squash.
func (b *branch) maySquash(applied int) bool {
	s := b.scope
	if b.Squash != nil || len(b.Removed) == 0 || b.before == nil || applied >= len(s.base.Migrations) {
		return false
	}
	// Without a file that takes their place, migrations that only wrote rows were simply removed.
	replaces := slices.ContainsFunc(s.plan.Migrations[:applied], func(m *layout.Migration) bool { return !s.isAsAtBase(m) })
	shippedFollows := slices.ContainsFunc(s.plan.Migrations[applied:], func(m *layout.Migration) bool { return s.base.Shipped(m) != nil })
	return replaces && !shippedFollows
}

// changes is nil if either schema is unknown.
func (b *branch) changes(facts *trial.Facts) []schema.Change {
	if b.before == nil || b.after == nil || facts.Empty.Failed() {
		return nil
	}
	return schema.Diff(*b.before, *b.after)
}

func schemaOf(plan *migrator.Plan, conn *sqlite.Conn) (*schema.Schema, error) {
	objects, err := schema.Read(conn)
	return new(plan.Own(objects)), err
}
