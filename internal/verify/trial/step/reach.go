package step

import (
	"maps"
	"slices"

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
// name, also through views and triggers, and all below a table that loses rows.
func Reachable(s schema.Schema, steps []Step) []string {
	names := map[string]bool{}
	writes := false
	for _, st := range steps {
		maps.Copy(names, schema.Mentions(st.SQL))
		writes = writes || slices.Contains([]string{"drop table", "delete", "update", "insert"}, st.Verb)
	}
	done := make([]bool, len(s))
	for grew := writes || slices.ContainsFunc(s, func(o schema.Object) bool { return o.Type == "view" }); grew; {
		grew = false
		for i, o := range s {
			switch named := names[sqltext.Fold(o.Table)]; {
			case done[i]:
			case named && (o.Type == "view" || o.Type == "trigger" && writes):
				maps.Copy(names, schema.Mentions(o.SQL))
				done[i] = true
				grew = true
			case !named && writes && o.Type == "table" && slices.ContainsFunc(ParentsOf(o), func(parent string) bool { return names[parent] }):
				names[sqltext.Fold(o.Name)] = true
				done[i] = true
				grew = true
			}
		}
	}
	return Ordinary(s, func(o schema.Object) bool { return names[sqltext.Fold(o.Name)] })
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
