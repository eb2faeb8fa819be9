package check

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/trace"
)

// judgeRows shares the rows that are gone among the statements that deleted some. The rest are the copy's.
func (l *loss) judgeRows() {
	left := l.Gone
	deletes := l.WritesTo("")
	isCopied := len(l.Route) > 0 || l.Drop.Verb != ""
	for i, w := range deletes {
		if i == len(deletes)-1 && !isCopied { // not every deleted row is counted
			w.Rows = left
		}
		if w.Rows = min(w.Rows, left); w.Rows > 0 {
			left -= w.Rows
			l.judgeDelete(w)
		}
	}
	switch left = min(left, l.Lost); {
	case left == 0:
	case len(l.Route) > 0:
		l.judgeCopiedRows(left)
	case l.Drop.Verb != "" || !l.Remains:
		l.judgeDroppedRows(left)
	default:
		l.sayOfCopy(l.onReal(Error, Warning), l.loses(left).Fix("look for a DELETE, a REPLACE, or a parent that is dropped while foreign keys are on"))
	}
	// Django writes each of its rebuilds so, and its user cannot change that.
	if l.SequenceReset && len(l.Changed) == 0 && l.Gone < l.Had && !layout.IsPython(l.Drop.File) {
		l.sayOfCopy(Note, l.ofCopy("resets its AUTOINCREMENT, so the ids of its newest deleted rows are used again").
			Fix("%s", mendable(l.Drop.File, "before the DROP, give the new table the old one's seq in sqlite_sequence")))
	}
}

func (l *loss) loses(n int64) *fault.Error {
	return l.ofCopy("loses %d of its %s", n, fault.Count(int(l.Had), "row"))
}

func (l *loss) judgeDelete(w trace.Write) {
	switch rows := l.rowsOf(l.name, w.Rows); {
	case w.Via == trace.ViaCascade:
		w.Table = l.name
		l.cascades = append(l.cascades, w)
	case w.Via == trace.ViaReplace && w.Step.Verb == "update": // what an INSERT replaces, it has named by its key
		l.say(l.onReal(Warning, Note), w.Step, at(w.Step, "REPLACE deletes %s whose new values collide with another row's", rows).
			Fix("merge or delete the duplicates first, and then update without OR REPLACE"))
	case w.Via == trace.ViaTrigger && w.Table != w.Step.Target:
		l.say(Note, w.Step, at(w.Step, "the trigger %s also deletes %s", w.Trigger, rows).
			Fix("if they are meant to stay, drop the trigger first and create it again afterwards"))
	case w.Via == trace.Named && l.Rebuilt && len(l.Route) == 0 && !l.Seeded && !w.Step.Has("WHERE"):
		l.say(l.onReal(Error, Warning), w.Step, at(w.Step, "%s are saved and deleted, but never put back", rows).
			Fix("copy them back with INSERT INTO %s SELECT … before the saved ones are dropped", l.name))
	case w.Via == trace.Named:
		l.judgeGrouping(w.Step)
	}
}

func (l *loss) judgeCopiedRows(n int64) {
	for _, f := range l.Route {
		l.judgeGrouping(f.Step)
	}
	filter := l.Filter()
	if n == l.Had || filter == "" { // rows that were converted past recognition have arrived all the same
		n = min(n, l.Had-l.Arrived())
	}
	isMove := l.isMove()
	isSilent := filter == "JOIN" || filter == "IGNORE" || filter == "REPLACE"
	severity := Note
	switch {
	case n <= 0:
		return
	case filter == "":
		l.sayOfCopy(l.onReal(Error, Warning), l.loses(n).Fix(copyAll))
		return
	case l.isReal() && (isSilent || n == l.Had):
		severity = Warning
	case !l.isReal() && (!isSilent || isMove): // on made-up rows, a WHERE says nothing new
		return
	}
	l.sayOfCopy(severity, l.loses(n).Fix("change the %s of the copy so that it takes every row; if those are meant to go, DELETE them first", filter))
}

const copyAll = "copy every row with INSERT INTO … SELECT before the DROP; if some are meant to go, DELETE them first"

// judgeDroppedRows is for a table that is dropped with no copy back into it.
func (l *loss) judgeDroppedRows(n int64) {
	demandsMore := l.After != nil && slices.ContainsFunc(l.After.Columns, func(c schema.Column) bool { return c.NeedsValue() && !l.Before.Has(c.Name) })
	successor := l.Schema.Successor(l.Before, l.Earlier)
	switch rows := l.rowsOf("the dropped table "+l.name, n); {
	case l.Remains && l.Rebuilt && demandsMore && !l.isReal():
		l.sayOfCopy(Note, l.loses(n).Fix("the new table demands values that the old rows lack; if they are meant to go, DELETE them first"))
	case l.Remains && l.Rebuilt:
		l.sayOfCopy(l.onReal(Error, Warning), l.loses(n).Fix(copyAll))
	case len(l.Carried) > 0 && !l.Remains || l.wasCopiedBefore(""):
	case l.Remains:
		l.sayOfDrop(l.onReal(Warning, Note), at(l.Drop, "%s is dropped and made again, without the %s", l.name, l.rowsOf("the old one", n)).
			Fix("to keep them, "+useRebuild))
	case successor != "":
		l.sayOfDrop(Note, at(l.Drop, "%s go nowhere, and the new table %s looks like a rename", rows, successor).
			Fix("if it is one, write ALTER TABLE %s RENAME TO %s instead", l.name, successor))
	default:
		l.sayOfDrop(Note, at(l.Drop, "%s go nowhere", rows).Fix(copyFirst))
	}
}

// judgeGrouping finds the rows that a statement has taken for duplicates because of a NULL.
func (l *loss) judgeGrouping(s step.Step) {
	for _, column := range s.Grouped() {
		if l.After == nil || !l.After.Has(column) || l.After.Column(column).NotNull || len(l.WritesTo(column)) > 0 || handlesNulls(l.Steps, column) {
			continue
		}
		n := l.LostNulls[column]
		if !l.Before.Has(column) && l.After.Column(column).Default == "" && s.Verb == "delete" {
			n = l.Lost
		}
		if n > 0 {
			l.say(Warning, s, at(s, "%s are taken for duplicates and lost because their %s is NULL, though UNIQUE allows any number of NULLs", l.rowsOf(l.name, n), column).
				Fix("spare the rows where %s IS NULL; if they are duplicates, group by coalesce(%[1]s, '')", column))
			return
		}
	}
}

// handlesNulls reports whether the migration has thought of NULL in a column.
func handlesNulls(steps []step.Step, column string) bool {
	return slices.ContainsFunc(steps, func(s step.Step) bool {
		code := sqltext.Tokenize(s.SQL).Unqualified()
		for i, t := range code {
			fallsBack := code.At(i-2).Is("COALESCE", "IFNULL")
			selects := code.Match(i+1, "IS", "NULL") && s.Verb == "delete" || code.Match(i+1, "IS", "NOT", "NULL") && s.Copies
			if sqltext.Fold(t.Value()) == column && (fallsBack || selects) {
				return true
			}
		}
		return false
	})
}
