package step

import (
	"maps"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Ordinary returns the names of the chosen tables that are not virtual.
func Ordinary(s schema.Schema, keep func(schema.Object) bool) (names []string) {
	for _, o := range s.OfType("table") {
		if !o.IsVirtual() && keep(o) {
			names = append(names, o.Name)
		}
	}
	return names
}

// Reachable returns the tables whose rows the steps could touch: those they
// name, also through views and triggers, and all below a table that loses or changes rows.
func Reachable(s schema.Schema, steps []Step) []string {
	named := map[string]bool{}
	changed := map[string]bool{}
	for _, st := range steps {
		maps.Copy(named, schema.Mentions(st.SQL))
		if DropsTable(st) || Writes(st) && (st.Verb != "insert" || mayReplace(s, st)) {
			changed[st.Target] = true
		}
	}
	for _, st := range steps {
		if st.Verb == "rename" && changed[st.Renamed] {
			changed[st.Target] = true
		}
	}
	writes := slices.ContainsFunc(steps, Writes) || len(changed) > 0
	done := make([]bool, len(s))
	for grew := true; grew; {
		grew = false
		for i, o := range s {
			switch table := sqltext.Fold(o.Table); {
			case done[i]:
				continue
			case named[table] && o.Type == "view":
				maps.Copy(named, schema.Mentions(o.SQL))
			case named[table] && o.Type == "trigger" && writes:
				maps.Copy(named, schema.Mentions(o.SQL))
				maps.Copy(changed, schema.Mentions(o.SQL))
			case len(changed) > 0 && o.Type == "table" && slices.ContainsFunc(ParentsOf(o), func(parent string) bool { return changed[parent] }):
				named[table] = true
				changed[table] = true
			default:
				continue
			}
			done[i] = true
			grew = true
		}
	}
	return Ordinary(s, func(o schema.Object) bool { return named[sqltext.Fold(o.Name)] })
}

func mayReplace(s schema.Schema, insert Step) bool {
	table, _ := s.Find(insert.Target)
	return Replaces(insert) || ReplacesOnConflict(table)
}

// ReplacesOnConflict reports whether a table's own definition makes a write delete rows.
func ReplacesOnConflict(table schema.Object) bool {
	return strings.Contains(sqltext.Fold(table.SQL), "conflict replace")
}

// ParentsOf returns the folded names of the tables that o refers to.
func ParentsOf(o schema.Object) (parents []string) {
	next := false
	for t := range sqltext.Code(o.SQL) {
		if next {
			parents = append(parents, sqltext.Fold(t.Value()))
		}
		next = t.Is("REFERENCES")
	}
	return parents
}
