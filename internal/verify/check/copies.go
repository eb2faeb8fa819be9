package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

func describeCopy(o *trial.Outcome, c measure.Copy, rows measure.RowSource) (findings []Finding) {
	if c.Lost > 0 {
		findings = describeLostRows(c, rows)
	}
	if len(c.Changes) > 0 {
		findings = append(findings, found(lossOn(rows), describeChanges(c, rows == measure.RealRows)))
	}
	// Django writes each of its rebuilds so, and its user cannot change that.
	if c.SequenceReset && len(c.Changes) == 0 && !layout.IsPython(c.Drop.File) {
		e := at(c.Drop, "the rebuild of %s resets its AUTOINCREMENT, so the ids of its newest deleted rows are used again", c.Table)
		findings = append(findings, found(Note, e.Fix("copy its row in sqlite_sequence to the new table before the DROP")))
	}
	findings = append(findings, describeGrouping(o, c, rows)...)
	for i := range findings {
		findings[i].Cause = "copy of " + c.Table
	}
	return findings
}

func describeGrouping(o *trial.Outcome, c measure.Copy, rows measure.RowSource) []Finding {
	if c.NullKey == "" || handlesNulls(o.Steps, c.NullKey) {
		return nil
	}
	f := describeNullKey(c.Drop, c.Table, c.NullKey, c.NullRows, rows)
	f.Cause = "copy of " + c.Table
	return []Finding{f}
}

func describeLostRows(c measure.Copy, rows measure.RowSource) []Finding {
	what := "rebuild"
	if c.Moved {
		what = "move"
	}
	lost := at(c.Drop, "the %s of %s loses %d of its %s", what, c.Table, c.Lost, fault.Count(int(c.Had), "row"))
	isReal := rows == measure.RealRows
	silently := c.Filter == "JOIN" || c.Filter == "IGNORE" || c.Filter == "REPLACE" && !c.Moved
	severity := Note
	switch {
	case c.Afresh && !isReal:
		return []Finding{found(Note, lost.Fix("the new table demands values that the old rows lack; if they are meant to go, DELETE them first"))}
	case c.Filter == "":
		return []Finding{found(lossOn(rows), lost.Fix("copy every row with INSERT INTO … SELECT before the DROP; if some are meant to go, DELETE them first"))}
	case isReal && (silently || c.Lost == c.Had):
		severity = Warning
	case !isReal && (!silently || c.Moved): // on made-up rows, a WHERE says nothing new
		return nil
	}
	return []Finding{found(severity, lost.Fix("check that the %s of the copy is meant to leave those out; if so, DELETE them first", c.Filter))}
}

func describeChanges(c measure.Copy, counted bool) *fault.Error {
	var omitted, effects []string
	var rows int64
	hint := "list the same columns on both sides of INSERT INTO … (…) SELECT …"
	for _, change := range c.Changes {
		rows = max(rows, change.Rows)
		switch name := change.Before.Name; {
		case change.Holds != "":
			effects = append(effects, "puts the values of "+change.Holds+" into "+name)
		case !change.Copied && change.After.IsRowid:
			effects = append(effects, "renumbers the key "+name)
		case !change.Copied:
			omitted = append(omitted, name)
		case change.Before.Affinity != change.After.Affinity:
			effects = append(effects, fmt.Sprintf("changes values of %s, which is now %s, as '007' to 7", name, change.After.Type))
			hint = "declare it TEXT; if numbers are meant, copy it with CAST"
		default:
			effects = append(effects, "changes the values of "+name)
		}
	}
	if len(omitted) > 0 {
		effects = append(effects, "does not copy "+join(omitted))
	}
	e := at(c.Drop, "the rebuild of %s %s", c.Table, join(effects))
	if counted {
		e.Message += ", in " + fault.Count(int(rows), "row")
	}
	return e.Fix("%s", hint)
}

// demandsMore reports whether no old row could have been copied as it is.
func demandsMore(r measure.Rebuild) bool {
	return slices.ContainsFunc(r.After.Columns, func(c schema.Column) bool {
		return r.Before.Column(c.Name) == nil && c.NotNull && !c.IsRowid && !c.Generated && c.Default == ""
	})
}

// conversions returns the changes that only text of digits shows.
func conversions(m *trial.Migration, usual measure.Copy) (changes []measure.Change) {
	if m.Rows[sample.Digits] == nil {
		return nil
	}
	for _, c := range m.Rows[sample.Digits].Copies {
		for _, change := range c.Changes {
			known := slices.ContainsFunc(usual.Changes, func(other measure.Change) bool { return other.Before.Name == change.Before.Name })
			if c.Table == usual.Table && !known && mayHaveLeadingZeros(change.After) {
				changes = append(changes, change)
			}
		}
	}
	return changes
}

func mayHaveLeadingZeros(c schema.Column) bool {
	declares := func(word string) bool { return strings.Contains(sqltext.Fold(c.Type), word) }
	return !holdsTimes(c.Name, c.Type) && !slices.ContainsFunc([]string{"bool", "json", "uid"}, declares)
}
