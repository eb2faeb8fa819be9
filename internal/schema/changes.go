package schema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Change is one difference between two shapes.
type Change struct {
	Change string `json:"change"` // added, dropped or changed
	Type   string `json:"type"`   // table, column, constraint, index, trigger or view
	Table  string `json:"table"`
	Name   string `json:"name"`
	Detail string `json:"detail"`
}

// Changes lists what leads from one shape to another, by table. It is never nil.
// A table that comes or goes is one change, with its columns and constraints as the detail.
func Changes(before, after Shape) []Change {
	before, after = before.foldTables(after), after.foldTables(before)
	gone := before.without(after)
	changes := []Change{}
	for _, f := range after.without(before) {
		i := slices.IndexFunc(gone, f.isNamedAs)
		if i < 0 {
			changes = append(changes, f.change("added", f.detail()))
			continue
		}
		changes = append(changes, f.change("changed", f.detailSince(gone[i])))
		gone = slices.Delete(gone, i, i+1)
	}
	for _, f := range gone {
		changes = append(changes, f.change("dropped", f.detail()))
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(sqltext.Fold(a.Table), sqltext.Fold(b.Table)) })
	return changes
}

// foldTables makes one fact of each ordinary table that other lacks.
func (s Shape) foldTables(other Shape) (folded Shape) {
	shared := map[string]bool{}
	for _, f := range other {
		if f.isPart() {
			shared[sqltext.Fold(f.table)] = true
		}
	}
	for _, f := range s {
		if !f.isPart() || shared[sqltext.Fold(f.table)] {
			folded = append(folded, f)
			continue
		}
		table := &folded[len(folded)-1] // its parts follow it
		if table.definition != "" {
			table.definition += ", "
		}
		table.definition += f.asInTable()
	}
	return folded
}

func (s Shape) without(other Shape) (rest Shape) {
	// INT and INTEGER have one affinity, but only a key of the second numbers its rows.
	type identity struct {
		line    string
		isRowid bool
	}
	known := map[identity]bool{}
	for _, f := range other {
		known[identity{line: f.line(), isRowid: f.column.IsRowid}] = true
	}
	for _, f := range s {
		if !known[identity{line: f.line(), isRowid: f.column.IsRowid}] {
			rest = append(rest, f)
		}
	}
	return rest
}

func (f fact) isPart() bool { return f.kind == "column" || f.kind == "constraint" }

func (f fact) isNamedAs(other fact) bool {
	return f.kind == other.kind && sqltext.Fold(f.table) == sqltext.Fold(other.table) && sqltext.Fold(f.name) == sqltext.Fold(other.name)
}

func (f fact) change(verb, detail string) Change {
	return Change{Change: verb, Type: f.kind, Table: f.table, Name: f.name, Detail: detail}
}

// detail gives a column the type that its author wrote, in place of its affinity.
func (f fact) detail() string {
	if f.kind == "column" {
		return strings.TrimSpace(f.column.Type + f.column.clauses())
	}
	return f.definition
}

func (f fact) detailSince(old fact) string {
	is := cmp.Or(f.detail(), "no type")
	was := cmp.Or(old.detail(), "no type")
	if f.column.IsRowid && !old.column.IsRowid {
		is += " (the rowid)"
	}
	if old.column.IsRowid && !f.column.IsRowid {
		was += " (the rowid)"
	}
	return is + "; was " + was
}

func (f fact) asInTable() string {
	if f.kind == "column" {
		return strings.TrimSpace(f.name + " " + f.detail())
	}
	return f.definition
}
