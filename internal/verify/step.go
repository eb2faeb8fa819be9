package verify

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// step is what a statement does, as far as its first words tell.
type step struct {
	layout.Statement
	verb    string // such as "drop table", "insert" or "rename"
	target  string // folded
	renamed string // the new name, for "rename"
}

func stepsOf(script *layout.Script) (steps []step) {
	for st := range script.Statements() {
		steps = append(steps, stepOf(st))
	}
	return steps
}

func stepOf(st layout.Statement) step {
	code := sqltext.Head(st.SQL, 12)
	if code.At(0).Is("WITH") {
		code = afterWith(sqltext.Tokenize(st.SQL))
	}
	s, i := step{Statement: st, verb: sqltext.Fold(code.At(0).Text)}, 1
	if code.At(0).Is("CREATE", "DROP", "ALTER") {
		for code.At(i).Is("TEMP", "TEMPORARY", "UNIQUE", "VIRTUAL") {
			i++
		}
		s.verb += " " + sqltext.Fold(code.At(i).Text)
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
	s.target = sqltext.Fold(code.At(i).Value())
	if s.verb == "alter table" && code.Match(i+1, "RENAME", "TO") {
		s.verb, s.renamed = "rename", sqltext.Fold(code.At(i+3).Value())
	} else if s.verb == "replace" {
		s.verb = "insert"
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

func (s step) has(word string) bool {
	for t := range sqltext.Code(s.SQL) {
		if t.Is(word) {
			return true
		}
	}
	return false
}

func dropsTable(s step) bool { return s.verb == "drop table" }

// aliases returns a table's name with all that the steps' renames tie to it.
func aliases(steps []step, table string) []string {
	names := []string{sqltext.Fold(table)}
	for i := 0; i < len(names); i++ {
		for _, s := range steps {
			for _, pair := range [][2]string{{s.target, s.renamed}, {s.renamed, s.target}} {
				if s.verb == "rename" && pair[0] == names[i] && !slices.Contains(names, pair[1]) {
					names = append(names, pair[1])
				}
			}
		}
	}
	return names
}

// rebuildOf returns the DROP TABLE of a table that the steps replace while
// meaning to keep its rows: they rename a copy, or select rows back into it. A
// bare DROP and CREATE starts afresh on purpose.
func rebuildOf(steps []step, table string) (step, bool) {
	names := aliases(steps, table)
	drop := slices.IndexFunc(steps, func(s step) bool {
		return dropsTable(s) && s.target == names[0]
	})
	if drop < 0 { // the old table was renamed first; a DROP before that only clears the way
		moved := slices.IndexFunc(steps, func(s step) bool { return s.verb == "rename" && s.target == names[0] })
		if moved < 0 {
			return step{}, false
		}
		drop = moved + slices.IndexFunc(steps[moved:], func(s step) bool { return dropsTable(s) && slices.Contains(names, s.target) })
		return steps[max(drop, moved)], drop > moved
	}
	return steps[drop], len(names) > 1 || slices.ContainsFunc(steps[drop:], func(s step) bool {
		return s.target == names[0] && (s.verb == "insert" || s.verb == "create table") && s.has("SELECT")
	})
}
