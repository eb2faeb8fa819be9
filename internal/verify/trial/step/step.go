// Package step reads what a statement does from its text.
package step

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Step is what a statement does, as far as its first words tell.
type Step struct {
	layout.Statement
	Verb    string // such as "drop table", "insert" or "rename"
	Target  string // folded
	Renamed string // the new name, for "rename"
}

// All reads a script.
func All(script *layout.Script) (steps []Step) {
	for st := range script.Statements() {
		steps = append(steps, Of(st))
	}
	return steps
}

// Of reads a statement.
func Of(st layout.Statement) Step {
	code := sqltext.Head(st.SQL, 12)
	if code.At(0).Is("WITH") {
		code = afterWith(sqltext.Tokenize(st.SQL))
	}
	s := Step{Statement: st, Verb: sqltext.Fold(code.At(0).Text)}
	i := 1
	if code.At(0).Is("CREATE", "DROP", "ALTER") {
		for code.At(i).Is("TEMP", "TEMPORARY", "UNIQUE", "VIRTUAL") {
			i++
		}
		s.Verb += " " + sqltext.Fold(code.At(i).Text)
		i++
	}
	if code.At(i).Is("OR") {
		i += 2
	}
	for code.At(i).Is("IF", "NOT", "EXISTS", "INTO", "FROM") {
		i++
	}
	if code.At(i + 1).Is(".") {
		i += 2
	}
	s.Target = sqltext.Fold(code.At(i).Value())
	if s.Verb == "alter table" && code.Match(i+1, "RENAME", "TO") {
		s.Verb = "rename"
		s.Renamed = sqltext.Fold(code.At(i + 3).Value())
	} else if s.Verb == "replace" {
		s.Verb = "insert"
	}
	return s
}

// afterWith skips the common table expressions before a statement's verb.
func afterWith(code sqltext.Tokens) sqltext.Tokens {
	for i := 0; i < len(code); i++ {
		if code[i].Is("(") {
			i += len(code.Group(i)) + 1
		} else if code[i].Is("INSERT", "UPDATE", "DELETE", "REPLACE", "SELECT") {
			return code[i:]
		}
	}
	return code
}

// Has looks for a keyword.
func (s Step) Has(word string) bool {
	for t := range sqltext.Code(s.SQL) {
		if t.Is(word) {
			return true
		}
	}
	return false
}

// DropsTable is true of DROP TABLE.
func DropsTable(s Step) bool { return s.Verb == "drop table" }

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

// RebuildOf returns the DROP TABLE of a table that the steps replace while
// meaning to keep its rows: they rename a copy, or select rows back into it. A
// bare DROP and CREATE starts afresh on purpose.
func RebuildOf(steps []Step, table string) (Step, bool) {
	names := Aliases(steps, table)
	drop := slices.IndexFunc(steps, func(s Step) bool {
		return DropsTable(s) && s.Target == names[0]
	})
	if drop < 0 { // the old table was renamed first; a DROP before that only clears the way
		moved := slices.IndexFunc(steps, func(s Step) bool { return s.Verb == "rename" && s.Target == names[0] })
		if moved < 0 {
			return Step{}, false
		}
		drop = moved + slices.IndexFunc(steps[moved:], func(s Step) bool { return DropsTable(s) && slices.Contains(names, s.Target) })
		return steps[max(drop, moved)], drop > moved
	}
	return steps[drop], len(names) > 1 || slices.ContainsFunc(steps[drop:], func(s Step) bool {
		return s.Target == names[0] && (s.Verb == "insert" || s.Verb == "create table") && s.Has("SELECT")
	})
}

// SamePlace reports whether two steps are one statement of a migration. Code may send it with other values each time.
func (s Step) SamePlace(other Step) bool {
	return s.File == other.File && s.Line == other.Line && s.Verb == other.Verb && s.Target == other.Target
}
