package sqltext

import (
	"slices"
	"strings"
)

// Action is what a statement does, and to what. It is read from the first
// words alone, so a statement that SQLite refuses has one too.
type Action struct {
	Verb        string // folded, such as "drop table", "insert" or "rename"
	Target      string // folded
	Renamed     string // the folded new name, for "rename"
	Conflict    string // the folded word after OR, such as "replace"
	Temp        bool   // by TEMP or TEMPORARY
	Conditional bool   // by IF EXISTS or IF NOT EXISTS

	Database string // folded, if the target is written with one
	Spelling string // of the target, without quotes
	Rest     string // the text after the target
}

// ActionOf reads the head of a statement.
func ActionOf(sql string) Action {
	const longest = 12 // more than ALTER TABLE IF EXISTS main.t RENAME TO u
	code := Head(sql, longest)
	if code.At(0).Is("WITH") {
		code = afterWith(Tokenize(sql))
	}
	a := Action{Verb: Fold(code.At(0).Text), Temp: code.At(1).Is("TEMP", "TEMPORARY")}
	i := 1
	if code.At(0).Is("CREATE", "DROP", "ALTER") {
		for code.At(i).Is("TEMP", "TEMPORARY", "UNIQUE", "VIRTUAL") {
			i++
		}
		a.Verb += " " + Fold(code.At(i).Text)
		i++
	}
	if code.At(i).Is("OR") {
		a.Conflict = Fold(code.At(i + 1).Text)
		i += 2
	}
	for code.At(i).Is("IF", "NOT", "EXISTS", "INTO", "FROM") {
		a.Conditional = a.Conditional || code.At(i).Is("EXISTS")
		i++
	}
	if code.At(i + 1).Is(".") {
		a.Database = Fold(code.At(i).Value())
		i += 2
	}
	if i < len(code) {
		a.Spelling = code[i].Value()
		a.Target = Fold(a.Spelling)
		a.Rest = sql[code[i].End():]
	}
	if a.Verb == "alter table" && code.Match(i+1, "RENAME", "TO") {
		a.Verb = "rename"
		a.Renamed = Fold(code.At(i + 3).Value())
	} else if a.Verb == "replace" {
		a.Verb = "insert"
		a.Conflict = "replace"
	}
	return a
}

// afterWith skips the common table expressions before a statement's verb.
func afterWith(code Tokens) Tokens {
	outer := code.Outer()
	verb := slices.IndexFunc(outer, func(t Token) bool { return t.Is("INSERT", "UPDATE", "DELETE", "REPLACE", "SELECT") })
	return outer[max(0, verb):]
}

// Is reports whether its verb is one of these.
func (a Action) Is(verbs ...string) bool { return slices.Contains(verbs, a.Verb) }

// Creates is true of any CREATE.
func (a Action) Creates() bool { return strings.HasPrefix(a.Verb, "create") }

// Drops is true of any DROP.
func (a Action) Drops() bool { return strings.HasPrefix(a.Verb, "drop") }
