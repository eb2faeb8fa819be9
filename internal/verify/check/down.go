package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func down(in *Input) (findings []Finding) {
	generated := false // a newer down has shown this habit of its generator
	for _, m := range slices.Backward(in.Empty.Migrations) {
		switch r := m.RoundTrip; {
		case r == nil:
		case r.DownErr != nil:
			f := found(Warning, r.DownErr)
			f.Message = "the down fails: " + f.Message
			f.Hint = cmp.Or(batchHint(r.DownErr), f.Hint, "mend the down, or leave it empty if there is no way back")
			if namesItsCopy(m) {
				f.Hint = "the up has renamed that table, so undo the rebuild with another one"
				if generated {
					f.Severity = Note
				}
				generated = true
			}
			findings = append(findings, f)
		case len(r.Difference) > 0:
			findings = append(findings, in.unlessSettled(m, describeDifference(r)))
		case r.UpErr != nil:
			f := found(Warning, r.UpErr)
			f.Message = "after its down, the up fails: " + f.Message
			f.Hint = "make the down remove the rows that the up inserts"
			findings = append(findings, f)
		default:
			findings = append(findings, downOnRows(in, m)...)
		}
	}
	return findings
}

// namesItsCopy reports whether a down fails on the table that its up made only for a rebuild, as Atlas writes them.
func namesItsCopy(m *trial.Migration) bool {
	table, _ := strings.CutPrefix(sqltext.Fold(m.RoundTrip.DownErr.Message), "no such table: ")
	return slices.ContainsFunc(m.Steps, func(s step.Step) bool { return s.Verb == "rename" && s.Target == table })
}

func describeDifference(trip *trial.RoundTrip) Finding {
	changes := slices.Clone(trip.Difference)
	slices.SortStableFunc(changes, func(a, b schema.Change) int { return gravity(b) - gravity(a) })
	e := at(trip.Steps[0], "the down does not restore the schema: %s", state(changes[0]))
	e.Detail = changes.String()
	return found(noteIf(gravity(changes[0]) == 0), e.Fix("make it bring back the - lines and remove the + lines"))
}

// gravity ranks a difference: what is missing breaks the older application, and what is left over breaks the next up.
func gravity(c schema.Change) int {
	const harmless, changed, minorLeftOver, minorMissing, columnLeftOver, dataMissing = 0, 1, 2, 3, 4, 5
	switch {
	case c.Type == "index", c.Type == "table" && c.Before == nil, isForcedByAdd(c):
		return harmless
	case c.Change == "changed":
		return changed
	case c.Before == nil && c.IsOfData():
		return columnLeftOver
	case c.Before == nil:
		return minorLeftOver
	case c.IsOfData():
		return dataMissing
	}
	return minorMissing
}

// isForcedByAdd is true of a column that was NOT NULL without a default, which ADD COLUMN cannot bring back.
func isForcedByAdd(c schema.Change) bool {
	if c.Type != "column" || c.Change != "changed" {
		return false
	}
	was, is := c.Before.Column, c.After.Column
	return was.NeedsValue() && was.Affinity == is.Affinity && was.Collation == is.Collation
}

// downOnRows gives only notes, since a down is mostly run before there are such rows.
func downOnRows(in *Input, m *trial.Migration) (findings []Finding) {
	outcomes := m.RoundTrip.OnRows
	usual := outcomes[sample.Usual]
	if usual == nil {
		return nil
	}
	for _, f := range usual.Failures {
		if _, again := outcomes[sample.JSON].FailureAt(f); again {
			return []Finding{describeFailure(Note, "the down fails on rows that the up allows", f)}
		}
	}
	// What the up has added is meant to go, and so are the rows that the down deletes by name.
	kept := *usual
	kept.Tables = nil
	for _, table := range usual.Tables {
		table.Dropped = nil
		table.SequenceReset = false
		_, isRebuilt := rebuildOf(m.Steps, table.Before.Name)
		_, drop := step.Follow(m.Steps, table.Before.Name)
		if table.Remains && m.Before.Table(table.Before.Name) != nil && (drop < 0 || isRebuilt) {
			kept.Tables = append(kept.Tables, table)
		}
	}
	for _, f := range (&verdict{Outcome: &kept, in: in}).losses() {
		if f.Severity != Note || f.Cause == drops {
			f.Severity = Note
			f.Message = "in the down, " + f.Message
			f.Hint = strings.TrimSuffix(f.Hint, OrFix) // it mends only ups
			findings = append(findings, f)
		}
	}
	return findings
}
