package ddl

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// While keys are on, DROP TABLE compiles the actions of the table's descendants, even of empty ones.
// It fails if one of those has another parent that is gone already.

func (w *writer) isDropped(table string) bool {
	return w.gone[identity{kind: "table", name: sqltext.Fold(table)}]
}

// isActedOn reports whether a key with an action leads from t into the family, other than to the given tables.
func (w *writer) isActedOn(t *schema.Table, except ...string) bool {
	return slices.ContainsFunc(t.ForeignKeys, func(key schema.ForeignKey) bool {
		acts := key.OnUpdate != "" || key.OnDelete != "" && key.OnDelete != "RESTRICT"
		return acts && w.inFamily(key.Parent) && !sqltext.Within([]string{key.Parent}, except)
	})
}

// findFamily also rebuilds each child that would be left with one parent while another is dropped.
func (w *writer) findFamily() {
	var dropped []string
	for _, o := range w.from.OfType("table").Where(w.isGone) {
		dropped = append(dropped, o.Name)
	}
	w.family = w.from.Family(dropped...)
	parents := slices.DeleteFunc(dropped, func(name string) bool { return !slices.ContainsFunc(w.family, isChildOf(name)) })
	isInTheWay := func(t *schema.Table) bool {
		return !w.isGone(t.Object) && slices.ContainsFunc(t.ForeignKeys, func(key schema.ForeignKey) bool {
			return w.isDropped(key.Parent) && w.isActedOn(t, key.Parent, t.Name)
		})
	}
	for len(parents) > 1 && slices.ContainsFunc(w.family, isInTheWay) {
		child := w.family[slices.IndexFunc(w.family, isInTheWay)]
		w.rebuild(child.Object, "SQLite cannot drop more than one of the tables that it descends from")
	}
}

func isChildOf(parent string) func(*schema.Table) bool {
	return func(t *schema.Table) bool {
		return slices.ContainsFunc(t.ForeignKeys, func(key schema.ForeignKey) bool { return sqltext.SameName(key.Parent, parent) })
	}
}

// dropTables takes children first. Where a cycle has a parent go before its child, a table without foreign keys stands in.
func (w *writer) dropTables() (script Script) {
	var standIns schema.Schema
	for i, t := range slices.Backward(w.family) {
		if !w.isGone(t.Object) {
			continue
		}
		script = append(script, Drop(schema.Schema{t.Object})...)
		isMissedBy := func(child *schema.Table) bool {
			return w.isGone(child.Object) && isChildOf(t.Name)(child) && w.isActedOn(child, t.Name)
		}
		if slices.ContainsFunc(w.family[:i], isMissedBy) {
			script = append(script, Script{standIn(t)}.Under("This stands in until the rest of its cycle is dropped.")...)
			standIns = append(standIns, t.Object)
		}
	}
	return slices.Concat(script, Drop(standIns))
}

func standIn(t *schema.Table) Statement {
	var columns, keys []string
	for _, key := range t.Uniques {
		columns = append(columns, key.Columns...)
		if key.Primary {
			keys = append(keys, "PRIMARY KEY ("+names(key.Columns)+")")
		} else if key.IsPlain() {
			keys = append(keys, "UNIQUE ("+names(key.Columns)+")")
		}
	}
	columns = append(slices.Compact(slices.Sorted(slices.Values(columns))), "_sqlsnap_stand_in")
	return statement("CREATE TABLE %s (%s)", sqlite.Name(t.Name), strings.Join(append([]string{names(columns)}, keys...), ", "))
}
