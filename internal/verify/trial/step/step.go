// Package step reads what a statement does from its text.
//
// Its first words are read here, since a statement that SQLite refuses has them
// too. All else comes from the parser, once, and is unknown if that refuses it.
package step

import (
	"slices"
	"sync"

	"github.com/sqlc-dev/meyer/ast"
	"github.com/sqlc-dev/meyer/parser"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Step is a statement, and what it does.
type Step struct {
	layout.Statement
	Verb        string // such as "drop table", "insert" or "rename"
	Target      string // folded
	Renamed     string // the new name, for "rename"
	Conflict    string // the folded word after OR, such as "replace"
	Temp        bool
	Conditional bool // by IF EXISTS or IF NOT EXISTS
	// Copies is set if it fills a table from a query.
	Copies bool

	parsed *parsed
}

type parsed struct {
	once sync.Once
	tree ast.Stmt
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
	s := Step{Statement: st, Verb: sqltext.Fold(code.At(0).Text), Temp: code.At(1).Is("TEMP", "TEMPORARY"), parsed: &parsed{}}
	i := 1
	if code.At(0).Is("CREATE", "DROP", "ALTER") {
		for code.At(i).Is("TEMP", "TEMPORARY", "UNIQUE", "VIRTUAL") {
			i++
		}
		s.Verb += " " + sqltext.Fold(code.At(i).Text)
		i++
	}
	if code.At(i).Is("OR") {
		s.Conflict = sqltext.Fold(code.At(i + 1).Text)
		i += 2
	}
	for code.At(i).Is("IF", "NOT", "EXISTS", "INTO", "FROM") {
		s.Conditional = s.Conditional || code.At(i).Is("EXISTS")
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
		s.Conflict = "replace"
	}
	s.Copies = s.Is("insert", "create table") && s.Has("SELECT")
	return s
}

// afterWith skips the common table expressions before a statement's verb.
func afterWith(code sqltext.Tokens) sqltext.Tokens {
	for i := 0; i < len(code); i += 1 + len(code.Group(i)) {
		if code[i].Is("INSERT", "UPDATE", "DELETE", "REPLACE", "SELECT") {
			return code[i:]
		}
	}
	return code
}

// Tree returns the parsed statement, or nil.
func (s Step) Tree() ast.Stmt {
	if s.parsed == nil {
		return nil
	}
	s.parsed.once.Do(func() { s.parsed.tree, _ = parser.ParseStatement(s.SQL) })
	return s.parsed.tree
}

// Text returns an expression of the statement as it is written, or "" for nil.
func (s Step) Text(expr ast.Expr) string {
	if expr == nil {
		return ""
	}
	return s.SQL[expr.Pos():expr.End()]
}

// Is reports whether its verb is one of these.
func (s Step) Is(verbs ...string) bool { return slices.Contains(verbs, s.Verb) }

// Has looks for a keyword.
func (s Step) Has(words ...string) bool {
	for t := range sqltext.Code(s.SQL) {
		if t.Is(words...) {
			return true
		}
	}
	return false
}

// SamePlace reports whether two steps are one statement of a migration. Code may send it with other values each time.
func (s Step) SamePlace(other Step) bool {
	return s.File == other.File && s.Line == other.Line && s.Verb == other.Verb && s.Target == other.Target
}

// DropsTable is true of DROP TABLE.
func DropsTable(s Step) bool { return s.Verb == "drop table" }

// Writes reports whether a statement is an INSERT, an UPDATE or a DELETE.
func Writes(s Step) bool { return s.Is("insert", "update", "delete") }

// Nodes returns the nodes of one type in a tree, the outer ones first.
func Nodes[T ast.Node](root ast.Node) (nodes []T) {
	ast.Walk(root, func(node ast.Node) bool {
		if match, ok := node.(T); ok {
			nodes = append(nodes, match)
		}
		return true
	})
	return nodes
}
