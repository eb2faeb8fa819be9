package verify

import (
	"context"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/check"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// baseTrials runs the base's migrations, with and without a branch's edits.
type baseTrials struct {
	ctx   context.Context
	scope *scope
	opts  Options
	// Of the base as it is; nil if a migration fails:
	schema *schema.Schema
	image  *cow.Image
}

// verdict is what the checks say of one version of the base's migrations.
type verdict struct {
	failed   bool
	findings []placed
}

// placed has the index of a finding's migration, since an edit may rename the file.
type placed struct {
	check.Repaired
	index int
}

// build only learns the base's schema.
func (b *baseTrials) build() error {
	_, err := b.run(nil, trial.Options{Tries: func(*layout.Migration) bool { return false }})
	return err
}

// findRepairs marks each edit without which a finding would remain, so that one repair excuses no other edit.
func (b *baseTrials) findRepairs(edits []check.Edit) error {
	first := slices.IndexFunc(b.scope.base.Migrations, func(m *layout.Migration) bool {
		return slices.ContainsFunc(edits, func(e check.Edit) bool { return e.Old == m })
	})
	original, err := b.judge(nil, first)
	if err != nil || len(original.findings) == 0 {
		return err
	}
	edited, err := b.judge(edits, first)
	if err != nil {
		return err
	}
	removed := original.removedIn(edited)
	if len(removed) == 0 {
		return nil
	}
	if len(edits) == 1 {
		edits[0].Repairs = &removed[0].Repaired
		return nil
	}
	for i := range edits {
		without, err := b.judge(slices.Concat(edits[:i], edits[i+1:]), first)
		if err != nil {
			return err
		}
		// Edits that only need each other, as two halves of a rename do, repair nothing.
		// But a failure of the base may have hidden what was wrong with this very file.
		own := slices.Index(b.scope.base.Migrations, edits[i].Old)
		for _, f := range without.removedIn(edited) {
			if slices.ContainsFunc(removed, f.isLike) || original.failed && f.index == own {
				edits[i].Repairs = &f.Repaired
				break
			}
		}
	}
	return nil
}

// judge runs the checks. The migrations before the first edited one need no trials of their own.
func (b *baseTrials) judge(edits []check.Edit, first int) (verdict, error) {
	base := b.scope.base.Migrations
	opts := b.opts.trials()
	opts.Dumps = false
	opts.Applied = min(b.scope.since+1, len(base))
	opts.Tries = func(m *layout.Migration) bool { return !slices.Contains(base[:first], m) }
	facts, err := b.run(edits, opts)
	if err != nil {
		return verdict{}, err
	}
	v := verdict{failed: facts.Empty.Failed()}
	in := &check.Input{Facts: facts, SQLite: b.opts.SQLite}
	order := orderOf(facts.Plan.Migrations)
	for _, c := range check.All {
		if !b.opts.runs(c.Name) {
			continue
		}
		for _, f := range c.Run(in) {
			index, inMigration := order[f.File]
			if !inMigration {
				index = len(base)
			}
			// A note is no reason to edit what has shipped, unless it says that some databases cannot get through.
			if f.Severity != Note || c.Name == "populated" {
				v.findings = append(v.findings, placed{Repaired: check.Repaired{Finding: f, Check: c.Name}, index: index})
			}
		}
	}
	return v, nil
}

// run tries the base's migrations with the edits put in. Without any, it keeps their database.
func (b *baseTrials) run(edits []check.Edit, opts trial.Options) (*trial.Facts, error) {
	base := b.scope.base.Migrations
	migrations := slices.Clone(base)
	for _, edit := range edits {
		migrations[slices.Index(base, edit.Old)] = edit.Now
	}
	plan := b.scope.plan.With(migrations)
	opts.Inspect = func(applied int, conn *sqlite.Conn) (err error) {
		if len(edits) == 0 && applied == len(migrations) {
			if b.schema, err = schemaOf(plan, conn); err == nil {
				b.image, err = cow.Snapshot(conn)
			}
		}
		return err
	}
	facts, err := trial.All(b.ctx, plan, opts)
	switch {
	case err != nil:
		return nil, err
	case facts.Stopped != nil:
		return nil, facts.Stopped
	case len(edits) == 0 && facts.Empty.Failed():
		b.schema = nil
	}
	return facts, nil
}

// removedIn returns the findings that another version lacks. It counts them,
// since lines and wording move with any edit, and a fault may move to another file.
func (v verdict) removedIn(other verdict) (removed []placed) {
	if other.failed && !v.failed {
		return nil // the findings are only hidden
	}
	var repeated []placed // their words are still there, so they make a poor example
	for _, f := range v.findings {
		if other.count(f.isMatchedBy) >= v.count(f.isMatchedBy) || other.count(f.isLike) >= v.count(f.isLike) {
			continue
		}
		if slices.ContainsFunc(other.findings, func(g placed) bool { return f.isLike(g) && f.Message == g.Message }) {
			repeated = append(repeated, f)
		} else {
			removed = append(removed, f)
		}
	}
	return append(removed, repeated...)
}

func (v verdict) count(match func(placed) bool) (n int) {
	for _, f := range v.findings {
		if match(f) {
			n++
		}
	}
	return n
}

// isMatchedBy reports whether other is of the same check, and at least as severe.
func (f placed) isMatchedBy(other placed) bool {
	return f.Check == other.Check && rank(other.Severity) <= rank(f.Severity)
}

// isLike is isMatchedBy within one migration.
func (f placed) isLike(other placed) bool { return f.index == other.index && f.isMatchedBy(other) }
