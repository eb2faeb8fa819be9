package measure

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// flow is one statement's reading of columns to write a table.
type flow struct {
	target string
	reads  []sqlite.Access
	toCode bool // it is a query, so nobody knows where its values go

	// Of a copy:
	from, filter string // the first table of its query, and what may leave rows out
	rows         int64
}

func (w *Watch) noteFlow(s step.Step, accesses []sqlite.Access) {
	reads := slices.DeleteFunc(accesses, func(a sqlite.Access) bool {
		return a.Action != sqlite.Reads || a.Column == "" || w.isTrigger(a.Trigger)
	})
	f := flow{target: s.Target, reads: reads, toCode: s.Verb == "select"}
	if s.Verb == "insert" && s.Has("SELECT") {
		code := sqltext.Tokenize(s.SQL)
		query, _ := step.SelectionOf(code)
		f.from = query.Table
		f.filter = step.Filter(code)
		f.rows, _ = sqlite.Int(w.conn, "SELECT changes()")
	}
	if len(reads) > 0 && (f.from != "" || len(w.flows) == 0 || !slices.Equal(w.flows[len(w.flows)-1].reads, reads)) {
		w.flows = append(w.flows, f)
	}
}

// isTrigger tells a trigger from a view or a common table, which SQLite names in the same place.
func (w *Watch) isTrigger(name string) bool {
	return name != "" && slices.ContainsFunc(w.schema, func(o schema.Object) bool { return o.Type == "trigger" && o.Name == name })
}

// isCarried reports whether a write to a lasting table has read the column, or any column if that is empty.
func (w *Watch) isCarried(table, column string) bool {
	names := step.Aliases(w.steps, table)
	for _, f := range w.flows {
		_, lasts := w.currentName(f.target)
		for _, a := range f.reads {
			_, existed := w.schema.Find(a.Table)
			viaScratch := !existed && w.reads(a.Table, names)
			if (lasts || f.toCode) && (slices.Contains(names, a.Table) || viaScratch) && (column == "" || a.Column == column) {
				return true
			}
		}
	}
	return false
}

// reads reports whether the target was written from any of the tables.
func (w *Watch) reads(target string, tables []string) bool {
	return slices.ContainsFunc(w.flows, func(f flow) bool {
		return f.target == target && slices.ContainsFunc(f.reads, func(a sqlite.Access) bool { return slices.Contains(tables, a.Table) })
	})
}

// isGone reports whether the migration drops the column, or the table that had it.
func (w *Watch) isGone(table, column string) bool {
	names := step.Aliases(w.steps, table)
	return slices.ContainsFunc(w.steps, func(s step.Step) bool {
		dropped, _ := s.AlteredColumn("DROP")
		return slices.Contains(names, s.Target) && (step.DropsTable(s) || dropped == column)
	})
}

// noteDrop comes before a statement runs, and counts what it is about to drop.
func (w *Watch) noteDrop(s step.Step) {
	column, dropsColumn := s.AlteredColumn("DROP")
	if !dropsColumn && !step.DropsTable(s) {
		return
	}
	table := w.table(s.Target)
	_, existed := w.schema.Find(s.Target)
	_, rebuilt := step.RebuildOf(w.steps, s.Target)
	if table == nil || !existed || rebuilt && !dropsColumn {
		return
	}
	if dropsColumn && (table.Column(column) == nil || table.Column(column).Generated || w.adds(s, column)) {
		return
	}
	rows, _ := w.measure(counter{table: s.Target, column: column})
	if dropsColumn {
		column = table.Column(column).Name
	}
	w.drops = append(w.drops, Drop{Step: s, Table: table.Name, Column: column, Rows: rows, before: table})
}

// adds reports whether the migration itself added a column, before the step that drops it.
func (w *Watch) adds(drop step.Step, column string) bool {
	return slices.ContainsFunc(w.steps[:max(0, slices.Index(w.steps, drop))], func(s step.Step) bool {
		added, _ := s.AlteredColumn("ADD")
		return s.Target == drop.Target && added == column
	})
}

// lastingDrops keeps those whose data went nowhere, and takes one that went elsewhere for a copy.
func (w *Watch) lastingDrops(effects *Effects) {
	for _, d := range w.drops {
		table := sqltext.Fold(d.Table)
		switch {
		case d.Rows == 0:
		case !w.isCarried(table, sqltext.Fold(d.Column)):
			d.Successor = w.successorOf(d)
			effects.Drops = append(effects.Drops, d)
		case d.Column == "":
			effects.Copies = append(effects.Copies, w.moved(d)...)
		}
	}
}

// moved compares a dropped table's rows with those that were copied from it.
func (w *Watch) moved(d Drop) []Copy {
	c := Copy{Drop: d.Step, Table: d.Table, Had: d.Rows, Lost: d.Rows, Moved: true}
	for _, f := range w.flows {
		if f.from == sqltext.Fold(d.Table) {
			c.Lost -= f.rows
			c.Filter = cmp.Or(c.Filter, f.filter)
		}
	}
	if c.Filter == "" {
		return nil
	}
	return []Copy{c}
}

// successorOf returns a new and unfilled column or table that is like the dropped one, or "".
func (w *Watch) successorOf(d Drop) string {
	if d.Column == "" {
		return w.successorTable(d.before)
	}
	candidates := w.unfilledColumns(d)
	squeezed := func(name string) string { return strings.ReplaceAll(sqltext.Fold(name), "_", "") }
	for _, name := range candidates {
		if strings.Contains(squeezed(name), squeezed(d.Column)) || strings.Contains(squeezed(d.Column), squeezed(name)) {
			return name
		}
	}
	hasRivals := slices.ContainsFunc(w.drops, func(other Drop) bool { return other.Table == d.Table && other.Column != d.Column })
	if len(candidates) == 1 && !hasRivals {
		return candidates[0]
	}
	return ""
}

// unfilledColumns returns the new ones of the dropped column's table and type.
func (w *Watch) unfilledColumns(d Drop) (names []string) {
	now := w.table(sqltext.Fold(d.Table))
	if now == nil {
		return nil
	}
	for _, c := range now.Columns {
		name := sqltext.Fold(c.Name)
		isNew := d.before.Column(name) == nil || strings.EqualFold(name, d.Column) || w.adds(d.Step, name)
		isFilled := slices.ContainsFunc(w.writes, func(write *Write) bool { return write.Column == name })
		if isNew && !isFilled && c.Affinity() == d.before.Column(d.Column).Affinity() {
			names = append(names, c.Name)
		}
	}
	return names
}

// successorTable looks for one of the same name, or with most of the same columns.
func (w *Watch) successorTable(dropped *schema.Table) string {
	for _, s := range w.steps {
		if s.Verb != "create table" || w.table(s.Target) == nil {
			continue
		}
		made := w.table(s.Target)
		shared := 0
		for _, c := range made.Columns {
			if dropped.Column(c.Name) != nil {
				shared++
			}
		}
		if s.Target == sqltext.Fold(dropped.Name) || 3*shared > 2*max(len(made.Columns), len(dropped.Columns)) {
			return made.Name
		}
	}
	return ""
}
