package step

import (
	"cmp"
	"slices"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Aliases returns a table's name with all that the steps' renames tie to it.
func Aliases(steps []Step, table string) []string {
	names := []string{sqltext.Fold(table)}
	for i := 0; i < len(names); i++ {
		for _, s := range steps {
			for _, pair := range [][2]string{{s.Target, s.Renamed}, {s.Renamed, s.Target}} {
				if s.Verb == "rename" && pair[0] == names[i] && !slices.Contains(names, pair[1]) {
					names = append(names, pair[1])
				}
			}
		}
	}
	return names
}

// Follow returns a table's last name, and the index of the step that drops it or else -1.
// After a drop it follows whatever takes the table's first name.
func Follow(steps []Step, table string) (name string, drop int) {
	name, drop = sqltext.Fold(table), -1
	for i, s := range steps {
		if s.Target == name && s.Verb == "rename" {
			name = s.Renamed
		} else if s.Target == name && DropsTable(s) {
			name = sqltext.Fold(table)
			if drop < 0 {
				drop = i
			}
		}
	}
	return name, drop
}

// Renames returns those that the steps make of a schema's tables and columns.
func Renames(s schema.Schema, steps []Step) schema.Renames {
	steps = slices.DeleteFunc(slices.Clone(steps), func(s Step) bool { return !s.Is("rename", "alter table", "drop table", "create table") })
	renames := schema.Renames{}
	survivors := map[string]bool{}
	for _, o := range s.OfType("table") {
		if name, drop := Follow(steps, o.Name); drop < 0 {
			survivors[name] = true
		}
	}
	for _, o := range s.OfType("table") {
		own := sqltext.Fold(o.Name)
		isRemade := slices.ContainsFunc(steps, func(s Step) bool { return s.Verb == "create table" && s.Target == own || s.Renamed == own })
		switch name, drop := Follow(steps, own); {
		case drop >= 0 && survivors[name]:
			renames[schema.At(own, "")] = ""
		case name != own && (drop >= 0 || survivors[own] || !isRemade): // or else it is only put aside
			renames[schema.At(own, "")] = name
		}
		followColumns(steps, own, renames)
	}
	return renames
}

func followColumns(steps []Step, table string, renames schema.Renames) {
	names := Aliases(steps, table)
	first := map[string]string{} // the old name of each column that has been renamed, by its present one
	for _, s := range steps {
		if !slices.Contains(names, s.Target) {
			continue
		}
		if column, renamed := s.Altered(ast.AlterRenameColumn); renamed != "" {
			first[renamed] = cmp.Or(first[column], column)
			delete(first, column)
		}
		dropped, _ := s.Altered(ast.AlterDropColumn)
		delete(first, dropped)
	}
	for name, old := range first {
		renames[schema.At(table, old)] = name
	}
}
