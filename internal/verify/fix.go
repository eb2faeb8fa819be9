package verify

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/verify/mend"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Fixes is the outcome of [Fix].
type Fixes struct {
	Fixed []Fixed `json:"fixed"`
	Left  []Left  `json:"left"`
}

// Fixed is a file that has been mended.
type Fixed struct {
	File   string    `json:"file"`
	Diff   string    `json:"diff"`
	Mended []Finding `json:"mended"` // with their old lines

	text string
}

// Left is something that has not been mended.
type Left struct {
	File    string `json:"file"`
	Message string `json:"message"`
}

// Fix mends the rebuilds of new migrations in their files.
func Fix(ctx context.Context, plan *migrator.Plan, opts Options) (*Fixes, error) {
	if !isMendable(plan) {
		return nil, fault.Usage("--fix edits the SQL files of a migrations directory, and this run has none").Fix("leave out --fix, or give the directory without --exec and --steps")
	}
	if !opts.isNarrowed() {
		return nil, fault.Usage("--fix must know which migrations are new, since it never edits one that may have shipped").
			Fix("add --base REF, as in --base origin/main, or name the last shipped migration with --since")
	}
	report, err := runOnce(ctx, plan, opts)
	if err != nil {
		return nil, err
	}
	fixes, err := propose(ctx, plan, opts, report)
	if err != nil {
		return nil, err
	}
	for _, f := range fixes.Fixed {
		if err := snapshot.WriteText(ctx, f.File, f.text); err != nil {
			return nil, err
		}
	}
	return fixes, nil
}

func isMendable(plan *migrator.Plan) bool { return plan.Options.Exec == "" && plan.Options.Dir != "" }

// offerFix names --fix in place of the advice of each finding that it is known to mend.
func (r *Report) offerFix(ctx context.Context, plan *migrator.Plan, opts Options) {
	fixes, err := propose(ctx, plan, opts, r)
	if err != nil {
		return // the advice is as good as it was
	}
	for _, findings := range [][]Finding{r.Findings, r.Notes} {
		for i, f := range findings {
			if slices.ContainsFunc(fixes.Fixed, func(fixed Fixed) bool { return slices.ContainsFunc(fixed.Mended, f.hasWordsOf) }) {
				findings[i].Hint = "run this again with --fix, which mends the file and shows what it changed"
			}
		}
	}
}

// propose mends in memory. It gives up one file after another, until the rest pass.
func propose(ctx context.Context, plan *migrator.Plan, opts Options, before *Report) (*Fixes, error) {
	refused := map[int]string{} // the reason, by migration
	for {
		mended, results, err := mendAll(ctx, plan, opts, before, refused)
		if err != nil {
			return nil, err
		}
		after := before
		if !slices.Equal(mended.Migrations, plan.Migrations) {
			if after, err = runOnce(ctx, mended, opts); err != nil {
				return nil, err
			}
		}
		if after.Stopped != nil {
			return nil, after.Stopped
		}
		if i, why := objection(results, before, after); why != "" {
			refused[i] = why
			continue
		}
		return describeFixes(plan, results, refused, before, after), nil
	}
}

// mendAll goes in order, since what one migration now keeps, the next may lose.
func mendAll(ctx context.Context, plan *migrator.Plan, opts Options, report *Report, refused map[int]string) (*migrator.Plan, map[int]*mend.Result, error) {
	mended := plan.With(slices.Clone(plan.Migrations))
	results := map[int]*mend.Result{}
	for i, m := range plan.Migrations {
		faults := slices.DeleteFunc(report.all(), func(f Finding) bool { return f.Order != i || !slices.Contains(checksOfRebuilds, f.Check) })
		isSuspect := len(faults) > 0 || !slices.Equal(mended.Migrations, plan.Migrations)
		if !isSuspect || !report.scope.isNew(m) || m.Up.Err != nil || !slices.ContainsFunc(step.All(m.Up), step.DropsTable) {
			continue
		}
		job := mend.Job{Plan: mended, Index: i}
		// A statement that fails may hide a cascade.
		job.Cascades = slices.ContainsFunc(faults, func(f Finding) bool { return f.IfForeignKeys || f.Check == "apply" || f.Check == "populated" })
		job.IsMeant = func(check string, names ...string) bool {
			return !opts.runs(check) || len(ignoreComments(m, check)) > 0 || opts.accepts(Finding{Check: check, about: names})
		}
		result, err := job.Run(ctx)
		if err != nil {
			return nil, nil, err
		}
		results[i] = result
		if refused[i] != "" {
			result.Text = result.Was
		} else if result.Text != result.Was {
			mended.Migrations[i] = result.Migration
		}
	}
	return mended, results, nil
}

// checksOfRebuilds are those by which a faulty rebuild shows.
var checksOfRebuilds = []string{"apply", "integrity", "broken-object", "populated", "data-loss", "search-index", "lost-object", "ignored-pragma"}

func (r *Report) all() []Finding { return slices.Concat(r.Findings, r.Notes) }

// objection returns an edited migration that must stay as it is, and why. The reason is empty if there is none.
func objection(results map[int]*mend.Result, before, after *Report) (index int, why string) {
	edited := slices.DeleteFunc(slices.Sorted(maps.Keys(results)), func(i int) bool { return results[i].Text == results[i].Was })
	if len(edited) == 0 {
		return 0, ""
	}
	for _, f := range after.all() {
		if !before.explains(f) {
			behind, _ := slices.BinarySearch(edited, f.Order+1)
			return edited[max(0, behind-1)], fmt.Sprintf("its edits would bring a new finding: %s [%s]", f.Message, f.Check)
		}
	}
	for _, i := range edited {
		passesOn := i > edited[0] && results[i].Recreates // what an earlier migration had lost until now
		if len(before.goneIn(after, i)) == 0 && !passesOn {
			return i, "its edits would remove no finding"
		}
	}
	return 0, ""
}

// explains reports whether a finding of the mended files is none of the mending's doing.
func (r *Report) explains(f Finding) bool {
	return f.Check == "drift" || slices.ContainsFunc(r.all(), func(old Finding) bool { // a stored dump lacks the indexes that are kept now
		isRemainder := f.Order == old.Order && f.Check == old.Check && f.Severity == old.Severity && f.Cause != "" && f.Cause == old.Cause
		wasHidden := f.Severity == Note && (old.Check == "apply" || old.Check == "populated" && f.Order == old.Order)
		wasFaultyDown := f.Check == "down" && (old.Check == "apply" || old.Check == "down" && f.Order == old.Order)
		return f.hasWordsOf(old) || isRemainder || wasHidden || wasFaultyDown
	})
}

// goneIn returns the findings of one migration that another report lacks.
func (r *Report) goneIn(other *Report, order int) []Finding {
	return slices.DeleteFunc(r.all(), func(f Finding) bool {
		return f.Order != order || !slices.Contains(checksOfRebuilds, f.Check) || slices.ContainsFunc(other.all(), f.hasWordsOf)
	})
}

// hasWordsOf leaves out the line, which any edit moves.
func (f Finding) hasWordsOf(other Finding) bool {
	return f.Order == other.Order && f.Check == other.Check && f.Message == other.Message
}

func describeFixes(plan *migrator.Plan, results map[int]*mend.Result, refused map[int]string, before, after *Report) *Fixes {
	fixes := &Fixes{Fixed: []Fixed{}, Left: []Left{}}
	for _, i := range slices.Sorted(maps.Keys(results)) {
		result, file := results[i], plan.Migrations[i].Up.File
		if result.Text != result.Was {
			diff := udiff.Unified(file, file+" (mended)", result.Was, result.Text)
			mended := append([]Finding{}, before.goneIn(after, i)...)
			fixes.Fixed = append(fixes.Fixed, Fixed{File: file, Diff: strings.ReplaceAll(diff, "\r\n", "\n"), Mended: mended, text: result.Text})
		}
		if refused[i] != "" {
			result.Left = append(result.Left, "the file as it is: "+refused[i])
		}
		if result.Text != result.Was || slices.ContainsFunc(after.all(), func(f Finding) bool { return f.Order == i }) {
			for _, why := range result.Left {
				fixes.Left = append(fixes.Left, Left{File: file, Message: "left " + why})
			}
		}
	}
	return fixes
}
