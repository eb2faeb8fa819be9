// Package ddl writes the SQL that takes one schema to another. It needs only the model, and runs nothing.
//
// A rebuild here is right inside a transaction with foreign keys on, where DROP TABLE cascades and no pragma can
// stop that. It puts aside the rows of the table and of all that descend from it, drops their triggers, empties
// them, makes the table again under its own name and puts everything back. Nothing is renamed, so no view is in its way.
package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Options settle what two schemas leave open.
type Options struct {
	Renames       Script // that have led to the first schema
	Fills         map[schema.Place]string
	FillWithZeros bool // where a column needs a value and has no fill, as in a down
	AllowDrop     bool
	NoAlter       bool // rebuild even where ALTER TABLE seems to do
}

// identity tells an object in both schemas.
type identity struct{ kind, name string }

func identityOf(o schema.Object) identity { return identity{kind: o.Type, name: sqltext.Fold(o.Name)} }

type writer struct {
	Options
	Migration
	from, to schema.Schema
	changes  schema.Changes

	gone, made map[identity]bool // an object that is replaced is both
	rebuilt    map[string]string // the reason, by folded table
	altered    schema.Changes
	family     []*schema.Table // the tables that are emptied or dropped
	counters   []Counter
}

// Write returns the way from one schema to another.
func Write(from, to schema.Schema, opts Options) (*Migration, error) {
	w := &writer{Options: opts, from: from, to: to, changes: schema.DiffAsWritten(from, to)}
	errOfFills := w.settleFills()
	if err := w.sortChanges(); err != nil {
		return nil, err
	}
	if err := w.refuseDrops(); err != nil { // first, since a rename mends both
		return nil, err
	}
	if errOfFills != nil {
		return nil, errOfFills
	}
	w.planCopies()
	w.compose()
	return &w.Migration, nil
}

func (w *writer) isGone(o schema.Object) bool { return w.gone[identityOf(o)] }
func (w *writer) isMade(o schema.Object) bool { return w.made[identityOf(o)] }

// sortChanges decides for each object whether it is altered, or dropped and made anew.
func (w *writer) sortChanges() error {
	w.gone, w.made, w.rebuilt = map[identity]bool{}, map[identity]bool{}, map[string]string{}
	inTable := map[string]schema.Changes{}
	for _, c := range w.changes {
		table := sqltext.Fold(c.Table)
		if c.Type == "column" || c.Type == "constraint" {
			inTable[table] = append(inTable[table], c)
			continue
		}
		if c.Before != nil {
			w.gone[identityOf(c.Before.Object)] = true
		}
		if c.After != nil {
			w.made[identityOf(c.After.Object)] = true
		}
		if c.Type != "table" || c.Change != "changed" {
			continue
		}
		if isUnread(c.Before.Object) || isUnread(c.After.Object) {
			return fault.New("cannot read the definition of %s, so cannot rebuild it", c.Name).Fix("write this change by hand, and try it with `sqlsnap verify`")
		}
		if c.Before.Object.HoldsRows() && c.After.Object.HoldsRows() {
			w.rebuilt[table] = "the definition of a virtual table cannot be altered"
		}
	}
	for _, o := range w.to.Stored() {
		if obstacles := w.obstacles(inTable[sqltext.Fold(o.Name)]); len(obstacles) > 0 {
			w.rebuild(o, "ALTER TABLE cannot "+describe(obstacles))
		}
	}
	w.keepTriggersInOrder()
	w.findFamily()
	w.altered = w.changes.Where(func(c schema.Change) bool { return c.Type == "column" && !w.isDropped(c.Table) })
	return nil
}

// keepTriggersInOrder makes those again that must come after a new one, since the newest of a table fires first.
func (w *writer) keepTriggersInOrder() {
	type occasion struct{ table, event string }
	hasNew := map[occasion]bool{}
	for _, o := range w.to.OfType("trigger") {
		on := occasion{table: sqltext.Fold(o.Table), event: o.Event()}
		if w.isMade(o) {
			hasNew[on] = true
		} else if hasNew[on] {
			w.gone[identityOf(o)] = true
			w.made[identityOf(o)] = true
		}
	}
}

func (w *writer) rebuild(table schema.Object, reason string) {
	w.rebuilt[sqltext.Fold(table.Name)] = reason
	w.gone[identityOf(table)] = true
	w.made[identityOf(table)] = true
}

func isUnread(o schema.Object) bool { return !o.IsVirtual() && len(o.Structure().Columns) == 0 }

func describe(changes schema.Changes) string {
	const named = 3
	verbs := map[string]string{"added": "add", "dropped": "drop", "changed": "change"}
	var deeds []string
	for _, c := range changes[:min(named, len(changes))] {
		what := c.Name
		if c.Type == "column" {
			what = "the column " + c.Name
		}
		deeds = append(deeds, fmt.Sprintf("%s %.60s", verbs[c.Change], what))
	}
	if more := len(changes) - named; more > 0 {
		deeds = append(deeds, "make "+fault.Count(more, "more change"))
	}
	return strings.Join(deeds, ", or ")
}

// planCopies finds the tables whose rows must go aside, in the order in which they come back.
func (w *writer) planCopies() {
	var kept []string
	for _, t := range w.family {
		if !w.isGone(t.Object) || w.rebuilt[sqltext.Fold(t.Name)] != "" {
			kept = append(kept, t.Name)
		}
	}
	for _, into := range w.to.Family(kept...) {
		if !sqltext.Within([]string{into.Name}, kept) {
			continue // it descends from them only in the new schema
		}
		from := withColumns(w.from.Table(into.Name))
		if !w.isMade(into.Object) {
			w.Copies = append(w.Copies, NewCopy(from, from, nil))
		} else {
			w.planRebuild(NewCopy(from, withColumns(into), w.Fills))
		}
		w.noteBrokenKey(w.to, into)
		w.guardNewKeys(into)
	}
}

func (w *writer) planRebuild(c Copy) {
	w.Copies = append(w.Copies, c)
	w.warnOfEmptyColumns(c)
	if c.From.Autoincrement && c.Into.Autoincrement {
		w.counters = append(w.counters, Counter{Table: c.Into.Name})
	}
}

func (w *writer) guardNewKeys(t *schema.Table) {
	for _, key := range t.ForeignKeys {
		if brokenKey(w.to, t) == "" && w.isNewKey(t.Name, key) {
			w.newKeys = append(w.newKeys, hasParents(w.to, t.Name, key))
			w.keyed = slices.Compact(append(w.keyed, t.Name))
		}
	}
}

func (w *writer) noteBrokenKey(s schema.Schema, t *schema.Table) {
	if w.BrokenKey == "" {
		w.BrokenKey = brokenKey(s, t)
	}
}
