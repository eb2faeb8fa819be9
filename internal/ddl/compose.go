package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Drop returns the statements that drop objects.
func Drop(objects schema.Schema) (script Script) {
	for _, o := range objects {
		script = append(script, removal("DROP %s %s", strings.ToUpper(o.Type), sqlite.Name(o.Name)))
	}
	return script
}

// Create returns the statements that make objects, as their author wrote them.
func Create(objects schema.Schema) (script Script) {
	for _, o := range objects {
		script = append(script, Statement{SQL: o.SQL, Tests: []string{o.Table}})
	}
	return script
}

// Empty returns the statement that deletes a table's rows.
func Empty(table string) Statement { return removal("DELETE FROM %s", sqlite.Name(table)) }

func (w *writer) inFamily(table string) bool { return indexOf(w.family, table) >= 0 }

// goesWithItsTable is true of an index or a trigger whose table or view is dropped.
func (w *writer) goesWithItsTable(o schema.Object) bool {
	return w.isDropped(o.Table) || w.gone[identity{kind: "view", name: sqltext.Fold(o.Table)}]
}

func (w *writer) compose() {
	oldIndexes, dropOldIndexes := BackIndexes(w.from, w.family, "old")
	dropOldIndexes = slices.DeleteFunc(dropOldIndexes, func(st Statement) bool { return w.isDropped(st.Tests[0]) })
	w.body = slices.Concat(w.Renames, w.putAside(), oldIndexes.Under(indexReason), w.remove(), dropOldIndexes, w.build())
	if len(w.family) > 0 {
		w.cleanUp = append(w.cleanUp, ResumeKeys)
	}
	w.isFragile = len(w.Copies) > 0 || len(w.made) > 0 && len(w.gone) > 0 || len(w.Renames) > 0 && len(w.body) > 1
	w.shadows = len(w.to.Stored().Where(w.comesWithVirtualTable))
}

// comesWithVirtualTable leaves out a table _stat, which FTS3 makes only later.
func (w *writer) comesWithVirtualTable(o schema.Object) bool {
	if !o.Shadow || strings.HasSuffix(o.Name, "_stat") {
		return false
	}
	owner := o.Name[:max(0, strings.LastIndex(o.Name, "_"))]
	return w.isMade(schema.Object{Type: "table", Name: owner})
}

const indexReason = "These keep SQLite from scanning a table once for each row."

func (w *writer) putAside() Script {
	if len(w.family) == 0 {
		return nil
	}
	var saves Script
	for _, c := range w.Copies {
		saves = append(saves, c.Save())
		w.cleanUp = append(w.cleanUp, c.Discard())
		w.isComplete = append(w.isComplete, c.isComplete())
	}
	for _, c := range w.counters {
		saves = append(saves, c.Save())
		w.cleanUp = append(w.cleanUp, c.Discard())
		w.isComplete = append(w.isComplete, c.isComplete())
	}
	comment := "Put the rows aside."
	if len(w.Copies) > len(w.rebuilt) {
		comment = "Put the rows aside, with the child rows that DROP TABLE would delete while foreign keys are on."
	}
	return slices.Concat(Script{DeferKeys}, saves.Under(comment))
}

// remove takes triggers first, so that none fires, and indexes last, since foreign keys need some.
func (w *writer) remove() Script {
	triggers := w.from.OfType("trigger").Where(func(o schema.Object) bool { return w.isGone(o) || w.inFamily(o.Table) })
	indexes := w.from.OfType("index").Where(func(o schema.Object) bool { return w.isGone(o) && !w.goesWithItsTable(o) })
	var deletes Script
	for _, t := range slices.Backward(w.family) {
		isChild := slices.ContainsFunc(t.ForeignKeys, func(key schema.ForeignKey) bool {
			return w.inFamily(key.Parent) && !sqltext.SameName(key.Parent, t.Name)
		})
		if isChild && len(w.Copies) > 0 {
			deletes = append(deletes, Empty(t.Name))
			w.noteBrokenKey(w.from, t)
		}
	}
	script := slices.Concat(Drop(triggers), Drop(w.from.OfType("view").Where(w.isGone)), deletes, w.dropTables(), Drop(indexes))
	return script.Under("Remove what goes, or is in the way.")
}

// build makes triggers after the rows are back, and drops columns last, when SQLite finds every view in order.
func (w *writer) build() Script {
	tables := w.to.OfType("table").Where(w.isMade)
	indexes := w.to.OfType("index").Where(func(o schema.Object) bool { return w.isMade(o) || w.goesWithItsTable(o) })
	views := w.to.OfType("view").Where(w.isMade)
	triggers := w.to.OfType("trigger").Where(func(o schema.Object) bool { return w.isMade(o) || w.inFamily(o.Table) || w.goesWithItsTable(o) })
	var create Script
	for _, o := range slices.Concat(tables.Stored(), tables.Where(schema.Object.IsVirtual)) { // FTS4 reads the columns of its content
		create = append(create, Create(schema.Schema{o}).Under(w.reasonFor(o))...)
	}
	return slices.Concat(
		addColumns(w.altered).Under("Add columns."),
		create,
		Create(indexes).Under("Make the indexes."),
		w.putBack(),
		Create(views).Under("Make the views."),
		w.fillSearch(),
		Create(triggers).Under("Make the triggers."),
		dropColumns(w.altered).Under("Drop columns."),
	)
}

func (w *writer) reasonFor(table schema.Object) string {
	if reason := w.rebuilt[sqltext.Fold(table.Name)]; reason != "" {
		return fmt.Sprintf("Rebuild %s, since %s.", table.Name, reason)
	}
	return "Make " + table.Name + "."
}

func (w *writer) putBack() Script {
	var tables []*schema.Table
	var restores Script
	for _, c := range w.Copies {
		tables = append(tables, c.Into)
		restores = append(restores, c.Restore())
	}
	for _, c := range w.counters {
		restores = append(restores, c.Restore())
	}
	indexes, dropIndexes := BackIndexes(w.to, tables, "new")
	return slices.Concat(indexes.Under(indexReason), restores.Under("Put the rows back."), dropIndexes)
}
