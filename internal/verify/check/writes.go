package check

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// describeWrites judges what the INSERTs, UPDATEs and DELETEs of one trial did.
func describeWrites(o *trial.Outcome, rows measure.RowSource) (findings []Finding) {
	var cascades []measure.Write
	for _, w := range o.Writes {
		switch {
		case w.Via == measure.ViaCascade:
			cascades = append(cascades, w)
		case w.Via == measure.ViaReplace:
			e := at(w.Step, "REPLACE deletes %s whose new values collide with another row's", rowsOf(w.Table, w.Rows, rows))
			findings = append(findings, caused(w.Step, found(certainOn(rows), e.Fix("merge or delete the duplicates first, and then update without OR REPLACE"))))
		case w.Via == measure.ViaTrigger:
			findings = append(findings, describeTriggered(w, rows)...)
		case w.NullKey != "" && !handlesNulls(o.Steps, w.NullKey):
			findings = append(findings, describeNullKey(w.Step, w.Table, w.NullKey, w.NullRows, rows))
		case w.Column != "":
			findings = append(findings, describeConversion(w, rows)...)
		}
	}
	return append(findings, describeWriteCascades(o, cascades, rows)...)
}

// certainOn is a warning for real rows, and a note for what only made-up ones show.
func certainOn(rows measure.RowSource) string {
	if rows == measure.RealRows {
		return Warning
	}
	return Note
}

// rowsOf gives a number only where it is one of real rows.
func rowsOf(table string, n int64, rows measure.RowSource) string {
	if rows == measure.RealRows {
		return fault.Count(int(n), "row") + " of " + table
	}
	return "rows of " + table
}

func describeTriggered(w measure.Write, rows measure.RowSource) []Finding {
	var f Finding
	switch {
	case w.Column == "" && w.Table != w.Step.Target:
		e := at(w.Step, "the trigger %s also deletes %s", w.Trigger, rowsOf(w.Table, w.Rows, rows))
		f = found(Note, e.Fix("if they are meant to stay, drop the trigger first and create it again afterwards"))
	case w.Column != "" && w.Collapsed() && w.Step.Verb == "update" && w.Table == w.Step.Target:
		e := at(w.Step, "the trigger %s overwrites %s with one value in the %s that this updates", w.Trigger, w.Column, rowsOf(w.Table, w.Rows, rows))
		f = found(certainOn(rows), e.Fix("drop the trigger before the UPDATE, and create it again afterwards"))
	default:
		return nil
	}
	return []Finding{caused(w.Step, f)}
}

func describeNullKey(s step.Step, table, column string, n int64, rows measure.RowSource) Finding {
	e := at(s, "%s are taken for duplicates and lost because their %s is NULL, though UNIQUE allows any number of NULLs", rowsOf(table, n, rows), column)
	return caused(s, found(Warning, e.Fix("spare the rows where %s IS NULL; if they are duplicates, group by coalesce(%[1]s, '')", column)))
}

// handlesNulls reports whether the migration has thought of NULL in a column.
func handlesNulls(steps []step.Step, column string) bool {
	return slices.ContainsFunc(steps, func(s step.Step) bool {
		code := sqltext.Tokenize(s.SQL)
		for i, t := range code {
			fallsBack := code.At(i-2).Is("COALESCE", "IFNULL") || code.At(i-1).Is(".") && code.At(i-4).Is("COALESCE", "IFNULL")
			tightens := code.Match(i+1, "SET", "NOT", "NULL") || s.Verb == "create table" && code.Match(i+2, "NOT", "NULL")
			if sqltext.Fold(t.Value()) == column && (fallsBack || tightens || code.Match(i+1, "IS", "NULL") && s.Verb == "delete") {
				return true
			}
		}
		return false
	})
}

// describeWriteCascades makes one finding of all that a statement takes from other tables.
func describeWriteCascades(o *trial.Outcome, cascades []measure.Write, rows measure.RowSource) (findings []Finding) {
	for len(cascades) > 0 {
		s := cascades[0].Step
		var deleted, cleared []string
		severity := Note
		for ; len(cascades) > 0 && cascades[0].Step.SamePlace(s); cascades = cascades[1:] {
			w := cascades[0]
			switch {
			case w.Column == "":
				deleted = append(deleted, rowsOf(w.Table, w.Rows, rows))
			case w.Nulled > 0:
				cleared = append(cleared, w.Table+"."+w.Column)
			default:
				continue // the link follows its parent's new key
			}
			if keepsItsRows(o.Steps, s) && !attendsTo(o.Steps, s, w.Table) {
				severity = Warning
			}
		}
		if effects := cascadeEffects(deleted, cleared); effects != "" {
			f := found(severity, describeWriteCascade(s, effects))
			f.IfForeignKeys = true
			findings = append(findings, caused(s, f))
		}
	}
	return findings
}

func describeWriteCascade(s step.Step, effects string) *fault.Error {
	if s.Verb != "delete" {
		return at(s, "with foreign keys on, replacing a row of %s %s", s.Target, effects).
			Fix("REPLACE deletes the old row first; write ON CONFLICT … DO UPDATE, which keeps it")
	}
	return at(s, "with foreign keys on, DELETE FROM %s %s", s.Target, effects).
		Fix("first point the child rows at rows that stay; if they are meant to go, delete them by name first")
}

// keepsItsRows is true of a statement whose rows live on, so that nobody means their children to go.
func keepsItsRows(steps []step.Step, s step.Step) bool {
	later := steps[max(0, slices.Index(steps, s)):]
	seedsAgain := slices.ContainsFunc(later, func(other step.Step) bool { return other.Verb == "insert" && other.Target == s.Target })
	return s.Verb != "delete" || step.Deduplicates(s) || seedsAgain
}

// attendsTo reports whether the migration writes to a child table before s, so that the cascade has only what it left.
func attendsTo(steps []step.Step, s step.Step, child string) bool {
	earlier := steps[:max(0, slices.Index(steps, s))]
	return slices.ContainsFunc(earlier, func(other step.Step) bool { return step.Writes(other) && other.Target == child })
}
