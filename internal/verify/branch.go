package verify

import (
	"context"
	"os"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/layout"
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
	*scope
	image *cow.Image // the base's database, where it has been built
	// shippedAt counts the migrations of the plan that make the shipped schema. It is -1 if none do.
	shippedAt int
	before    *schema.Schema // the shipped schema; nil while unknown
}

// newBranch runs the base's migrations, unless the plan begins with them.
func newBranch(ctx context.Context, s *scope, opts Options) (*branch, error) {
	b := &branch{scope: s, shippedAt: s.since + 1}
	if s.base == nil {
		return b, nil
	}
	b.findChangedFiles()
	if b.shippedAt = s.shippedPrefix(); b.shippedAt >= 0 {
		return b, nil
	}
	if len(b.Edits) > 0 && opts.runs("history") {
		return b, b.findRepairs(ctx, opts)
	}
	_, err := b.runBase(ctx, nil, trial.Options{Tries: func(*layout.Migration) bool { return false }})
	return b, err
}

func (b *branch) findChangedFiles() {
	kept := map[*layout.Migration]bool{}
	for _, m := range b.plan.Migrations {
		old := b.base.Shipped(m)
		kept[old] = true
		if old != nil && !m.Repeats && !b.isAsAtBase(m) {
			b.Edits = append(b.Edits, check.Edit{Old: old, Now: m})
		}
	}
	for _, old := range b.base.Migrations {
		_, err := os.Stat(old.Up.File) // a baseline may only have made it needless
		if !kept[old] && !old.Repeats && err != nil {
			b.Removed = append(b.Removed, old)
		}
	}
}

// inspect looks for the shipped schema in the plan's own run.
func (b *branch) inspect(applied int, conn *sqlite.Conn) error {
	if applied != b.shippedAt && !b.maySquash(applied) {
		return nil
	}
	objects, err := schema.Read(conn)
	switch now := b.plan.Own(objects); {
	case err != nil:
	case applied == b.shippedAt:
		b.before = &now
	case len(schema.Diff(*b.before, now)) == 0:
		b.Squash = b.plan.Migrations[:applied]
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
	if err := b.image.WriteFile(path); err != nil {
		return nil, err
	}
	squashed, err := cow.Snapshot(conn) // which may be inside a transaction
	if err != nil {
		return nil, err
	}
	defer squashed.Close()
	if conn, err = squashed.Open(b.plan.Hook()); err != nil {
		return nil, err
	}
	defer conn.Close()
	result, err := compare.WithFile(conn, path, *b.before, *b.before, nil)
	return trial.Lost(result.Tables), err
}

// maySquash reports whether the first migrations could stand for all of the base's. New ones may follow a squash.
func (b *branch) maySquash(applied int) bool {
	if b.Squash != nil || len(b.Removed) == 0 || b.before == nil || applied >= len(b.base.Migrations) {
		return false
	}
	// Without a file that takes their place, migrations that only wrote rows were simply removed.
	replaces := slices.ContainsFunc(b.plan.Migrations[:applied], func(m *layout.Migration) bool { return !b.isAsAtBase(m) })
	shippedFollows := slices.ContainsFunc(b.plan.Migrations[applied:], func(m *layout.Migration) bool { return b.base.Shipped(m) != nil })
	return replaces && !shippedFollows
}

// changes is nil if either schema is unknown.
func (b *branch) changes(facts *trial.Facts) []schema.Change {
	after := builtBy(facts)
	if b.before == nil || after == nil {
		return nil
	}
	return schema.Diff(*b.before, *after)
}

// builtBy is the application's part of the finished schema, or nil if the migrations did not get there.
func builtBy(facts *trial.Facts) *schema.Schema {
	if facts.Final == nil || facts.Empty.Failed() {
		return nil
	}
	return new(facts.Plan.Own(facts.Final.Schema))
}
