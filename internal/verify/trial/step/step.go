// Package step reads what a statement does from its text.
//
// Its first words are read as tokens, since a statement that SQLite refuses has
// them too. All else comes from the parser, once, and is unknown if that refuses it.
package step

import (
	"sync"

	"github.com/sqlc-dev/meyer/ast"
	"github.com/sqlc-dev/meyer/parser"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Step is a statement, and what it does.
type Step struct {
	layout.Statement
	sqltext.Action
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
	s := Step{Statement: st, Action: sqltext.ActionOf(st.SQL), parsed: &parsed{}}
	s.Copies = s.Is("insert", "create table") && s.Has("SELECT")
	return s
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
