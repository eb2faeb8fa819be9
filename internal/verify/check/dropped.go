package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// recentMigrations is how far back the copy of a column may lie, for its drop to be the end of a move.
const recentMigrations = 5

// describeDrops notes the data that the ith migration drops without a copy.
func describeDrops(in *Input, i int, drops []measure.Drop, rows measure.RowSource) (findings []Finding) {
	for _, d := range drops {
		if !in.wasCopiedBefore(i, d) {
			f := found(Note, describeDrop(d, rows))
			f.Cause = "drops"
			findings = append(findings, f)
		}
	}
	return findings
}

func describeDrop(d measure.Drop, rows measure.RowSource) *fault.Error {
	const meant = "copy the data first, unless it is meant to go"
	values := "its values" + inRows(d.Rows, rows)
	switch {
	case d.Column == "" && strings.EqualFold(d.Successor, d.Table):
		return at(d.Step, "%s is dropped and made again, without the %s", d.Table, rowsOf("the old one", d.Rows, rows)).
			Fix("to keep them, make the new table under another name, copy the rows, drop the old one and rename")
	case d.Column == "" && d.Successor != "":
		return at(d.Step, "%s go nowhere, and the new table %s looks like a rename", rowsOf("the dropped "+d.Table, d.Rows, rows), d.Successor).
			Fix("if it is one, write ALTER TABLE %s RENAME TO %s", d.Table, d.Successor)
	case d.Column == "":
		return at(d.Step, "%s go nowhere", rowsOf("the dropped table "+d.Table, d.Rows, rows)).Fix(meant)
	case d.Successor != "" && !strings.EqualFold(d.Successor, d.Column):
		return at(d.Step, "%s.%s is dropped with %s, and the new column %s looks like a rename", d.Table, d.Column, values, d.Successor).
			Fix("if it is one, write ALTER TABLE %s RENAME COLUMN %s TO %s", d.Table, d.Column, d.Successor)
	case step.DropsTable(d.Step):
		return at(d.Step, "the rebuild of %s leaves out the column %s, and %s go nowhere", d.Table, d.Column, values).
			Fix("if it was forgotten, add it to the new table and to the copy")
	}
	return at(d.Step, "%s.%s is dropped, and %s go nowhere", d.Table, d.Column, values).Fix(meant)
}

// wasCopiedBefore reports whether a recent migration read the data to write something else.
func (in *Input) wasCopiedBefore(i int, d measure.Drop) bool {
	table := sqltext.Fold(d.Table)
	for _, m := range in.Empty.Migrations[max(0, i-recentMigrations):max(0, i)] {
		steps := m.Steps
		if usual := m.Rows[sample.Usual]; usual != nil {
			steps = usual.Steps
		}
		for _, s := range steps {
			isRebuild := step.Copies(s) && slices.Contains(step.Aliases(steps, table), s.Target)
			if s.Verb != "update" && s.Verb != "select" && !step.Copies(s) || isRebuild || d.Column == "" && s.Target == table {
				continue
			}
			if mentions := schema.Mentions(s.SQL); mentions[table] && (d.Column == "" || mentions[sqltext.Fold(d.Column)]) {
				return true
			}
		}
	}
	return false
}
