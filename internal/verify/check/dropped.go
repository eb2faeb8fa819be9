package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/trace"
)

const copyFirst = "copy the data first, unless it is meant to go"

// judgeDropped is for the columns that are gone from rows which live on.
func (l *loss) judgeDropped() {
	for _, d := range l.Dropped {
		var heirs []compare.Heir
		var last trace.Write
		for _, heir := range d.Heirs {
			if w := l.writeOf(heir.Name); slices.Contains(w.Value.Names(), sqltext.Fold(d.Name)) {
				heirs = append(heirs, heir)
				last = w
			}
		}
		// Where several columns share its values, or a WHERE chooses among them, no one of those must have them all.
		isPartial := len(heirs) == 1 && last.Step.Verb == "update" && last.Rows < l.Had-l.Gone && heirs[0].Nulled > 0
		if len(heirs) == 1 && !isPartial {
			l.judgeConversion(last, d.Name, heirs[0].Tally)
		}
		place := l.Drop
		if writes := l.WritesTo(d.Name); len(writes) > 0 {
			place = writes[len(writes)-1].Step
		}
		switch {
		case d.MovedTo != "" || d.IsRowid || l.wasCopiedBefore(d.Name):
		case isPartial && (l.isReal() || last.Value.Column != ""):
			l.describePartialCopy(place, d, heirs[0].Name, heirs[0].Nulled)
		case d.PartlyIn != "" && l.Verbatim[sqltext.Fold(d.Name)]:
			l.describePartialCopy(place, d, d.PartlyIn, d.Missing)
		case !l.Carried[sqltext.Fold(d.Name)] && len(heirs) == 0:
			l.naming(func() { l.describeDrop(place, d) }, l.name+"."+d.Name)
		}
	}
}

func (l *loss) describePartialCopy(s step.Step, d compare.Dropped, home string, missing int64) {
	l.sayOfDrop(l.onReal(Warning, Note), at(s, "%s.%s is dropped, but its copy in %s leaves out some values%s", l.name, d.Name, home, l.inRows(missing)).
		Fix("copy them all, or first set those that are meant to go to NULL"))
}

// judgeUnread is for a table whose rows were converted past recognition. What no statement has read is surely gone.
func (l *loss) judgeUnread() {
	if l.After != nil || len(l.Carried) == 0 {
		return
	}
	var unread []string
	for _, c := range l.Before.Columns {
		name := sqltext.Fold(c.Name)
		if !l.Carried[name] && c.Key == 0 && !c.Generated && l.LostNulls[name] < l.Lost {
			unread = append(unread, c.Name)
		}
	}
	if len(unread) > 0 {
		l.sayOfDrop(Note, l.ofCopy("leaves out %s, whose values go nowhere", join(unread)).Fix(copyFirst))
	}
}

// writeOf returns the statement that gives a column its values, or a zero one.
func (l *loss) writeOf(column string) trace.Write {
	if writes := l.WritesTo(column); len(writes) > 0 {
		return writes[0]
	}
	w, _ := l.Copied(column)
	return w
}

// drops is the cause of all that a migration drops outright.
const drops = "drops"

func (l *loss) sayOfDrop(severity string, e *fault.Error) {
	l.findings = append(l.findings, because(drops, found(severity, e)))
}

func (l *loss) describeDrop(s step.Step, d compare.Dropped) {
	values := "its values" + l.inRows(d.Rows)
	misquoted := slices.IndexFunc(d.Heirs, func(heir compare.Heir) bool {
		return heir.Collapsed && quotesName(l.writeOf(heir.Name).Value.Expr, d.Name)
	})
	switch successor := l.successorOf(d); {
	case misquoted >= 0:
		l.sayOfDrop(Warning, at(s, "%s.%s is dropped with %s, and %s gets only the text '%[2]s'", l.name, d.Name, values, d.Heirs[misquoted].Name).
			Fix("write %s without single quotes", d.Name))
	case successor != "":
		l.sayOfDrop(Note, at(s, "%s.%s is dropped with %s, and the new column %s looks like a rename", l.name, d.Name, values, successor).
			Fix("if it is one, write ALTER TABLE %s RENAME COLUMN %s TO %s instead", l.name, d.Name, successor))
	case step.DropsTable(s):
		l.sayOfDrop(Note, l.ofCopy("leaves out the column %s, and %s go nowhere", d.Name, values).Fix("if it was forgotten, add it to the new table and to the copy"))
	default:
		l.sayOfDrop(Note, at(s, "%s.%s is dropped, and %s go nowhere", l.name, d.Name, values).Fix(copyFirst))
	}
}

// successorOf returns a new and unfilled column that is like the dropped one, or "".
func (l *loss) successorOf(d compare.Dropped) string {
	squeezed := func(name string) string { return strings.ReplaceAll(sqltext.Fold(name), "_", "") }
	unfilled := slices.DeleteFunc(slices.Clone(d.Heirs), func(heir compare.Heir) bool {
		return heir.Affinity != d.Affinity || len(l.writeOf(heir.Name).Value.Names()) > 0
	})
	for _, heir := range unfilled {
		isLike := strings.Contains(squeezed(heir.Name), squeezed(d.Name)) || strings.Contains(squeezed(d.Name), squeezed(heir.Name))
		if isLike || len(unfilled) == 1 && len(l.Dropped) == 1 {
			return heir.Name
		}
	}
	return ""
}

// recentMigrations is how far back the copy of a column may lie, for its drop to be the end of a move.
const recentMigrations = 5

// wasCopiedBefore reports whether a recent migration read the table, or its column, to write something else.
func (l *loss) wasCopiedBefore(column string) bool {
	table := sqltext.Fold(l.name)
	for _, m := range l.in.Empty.Migrations[max(0, l.order-recentMigrations):max(0, l.order)] {
		steps := m.StepsOnRows()
		for _, s := range steps {
			isRebuild := s.Copies && slices.Contains(step.Aliases(steps, table), s.Target)
			if !s.Is("update", "select") && !s.Copies || isRebuild || column == "" && s.Target == table {
				continue
			}
			if mentions := schema.Mentions(s.SQL); mentions[table] && (column == "" || mentions[sqltext.Fold(column)]) {
				return true
			}
		}
	}
	return false
}
