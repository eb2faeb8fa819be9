package verify

import (
	"context"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/check"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// verdict is what the checks say of one version of the base's migrations.
type verdict struct {
	failed   bool
	findings []Finding // placed by their Order, since an edit may rename the file
}

// findRepairs marks each edit without which a finding would remain, so that one repair excuses no other edit.
func (b *branch) findRepairs(ctx context.Context, opts Options) error {
	edits := b.Edits
	first := slices.IndexFunc(b.base.Migrations, func(m *layout.Migration) bool {
		return slices.ContainsFunc(edits, func(e check.Edit) bool { return e.Old == m })
	})
	original, err := b.judge(ctx, opts, nil, first)
	if err != nil || len(original.findings) == 0 {
		return err
	}
	edited, err := b.judge(ctx, opts, edits, first)
	if err != nil {
		return err
	}
	removed := original.removedIn(edited)
	if len(removed) == 0 {
		return nil
	}
	if len(edits) == 1 {
		removed[0].credit(&edits[0])
		return nil
	}
	for i := range edits {
		without, err := b.judge(ctx, opts, slices.Concat(edits[:i], edits[i+1:]), first)
		if err != nil {
			return err
		}
		// Edits that only need each other, as two halves of a rename do, repair nothing.
		// But a failure of the base may have hidden what was wrong with this very file.
		own := slices.Index(b.base.Migrations, edits[i].Old)
		for _, f := range without.removedIn(edited) {
			if slices.ContainsFunc(removed, f.isLike) || original.failed && f.Order == own {
				f.credit(&edits[i])
				break
			}
		}
	}
	return nil
}

// credit notes that an edit removes the finding.
func (f Finding) credit(edit *check.Edit) {
	edit.Repairs = f.Check
	edit.Repaired = fault.At(f.File, f.Line, "%s", f.Message)
}

// judge runs the checks. The migrations before the first edited one need no trials of their own.
func (b *branch) judge(ctx context.Context, opts Options, edits []check.Edit, first int) (verdict, error) {
	base := b.base.Migrations
	trials := opts.trials()
	trials.Dumps = false
	trials.Applied = min(b.since+1, len(base))
	trials.Tries = func(m *layout.Migration) bool { return !slices.Contains(base[:first], m) }
	facts, err := b.runBase(ctx, edits, trials)
	if err != nil {
		return verdict{}, err
	}
	// A note is no reason to edit what has shipped, unless it says that some databases cannot get through.
	isNoReason := func(f Finding) bool { return f.Severity == Note && f.Check != "populated" }
	findings := runChecks(&check.Input{Facts: facts, SQLite: opts.SQLite}, opts)
	return verdict{failed: facts.Empty.Failed(), findings: slices.DeleteFunc(findings, isNoReason)}, nil
}

// runBase tries the base's migrations with the edits put in. Without any, it keeps their database.
func (b *branch) runBase(ctx context.Context, edits []check.Edit, opts trial.Options) (*trial.Facts, error) {
	base := b.base.Migrations
	migrations := slices.Clone(base)
	for _, edit := range edits {
		migrations[slices.Index(base, edit.Old)] = edit.Now
	}
	opts.Inspect = func(applied int, conn *sqlite.Conn) (err error) {
		if len(edits) == 0 && applied == len(migrations) {
			b.image, err = cow.Snapshot(conn)
		}
		return err
	}
	facts, err := trial.All(ctx, b.plan.With(migrations), opts)
	switch {
	case err != nil:
		return nil, err
	case facts.Stopped != nil:
		return nil, facts.Stopped
	case len(edits) == 0:
		b.before = builtBy(facts)
	}
	return facts, nil
}

// removedIn returns the findings that another version lacks. It counts them,
// since lines and wording move with any edit, and a fault may move to another file.
func (v verdict) removedIn(other verdict) (removed []Finding) {
	if other.failed && !v.failed {
		return nil // the findings are only hidden
	}
	var repeated []Finding // their words are still there, so they make a poor example
	for _, f := range v.findings {
		if other.count(f.isMatchedBy) >= v.count(f.isMatchedBy) || other.count(f.isLike) >= v.count(f.isLike) {
			continue
		}
		if slices.ContainsFunc(other.findings, func(g Finding) bool { return f.isLike(g) && f.Message == g.Message }) {
			repeated = append(repeated, f)
		} else {
			removed = append(removed, f)
		}
	}
	return append(removed, repeated...)
}

func (v verdict) count(match func(Finding) bool) (n int) {
	for _, f := range v.findings {
		if match(f) {
			n++
		}
	}
	return n
}

// isMatchedBy reports whether other is of the same check, and at least as severe.
func (f Finding) isMatchedBy(other Finding) bool {
	return f.Check == other.Check && rank(other.Severity) <= rank(f.Severity)
}

// isLike is isMatchedBy within one migration.
func (f Finding) isLike(other Finding) bool { return f.Order == other.Order && f.isMatchedBy(other) }
