package ddl

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// obstacles returns those of a table's changes that ALTER TABLE cannot make on rows, in SQLite 3.35.
func (w *writer) obstacles(changes schema.Changes) schema.Changes {
	if w.NoAlter {
		return changes
	}
	movable := changes.Where(func(c schema.Change) bool {
		return c.Type == "column" && (c.After == nil || c.Before == nil && w.canAdd(c.Table, *c.After.Column))
	})
	return changes.Without(func(c schema.Change) bool {
		return slices.ContainsFunc(movable, func(column schema.Change) bool { return column == c || carries(column, c) })
	})
}

// carries reports whether a CHECK or a foreign key is written in a column, and so comes or goes with it.
func carries(column, constraint schema.Change) bool {
	own, part := column.After, constraint.After
	if column.After == nil {
		own, part = column.Before, constraint.Before
	}
	if constraint.Change != column.Change || constraint.Type != "constraint" {
		return false
	}
	alone := schema.Object{SQL: "CREATE TABLE t (" + own.Column.SQL + "\n)"}.Structure()
	if key := part.ForeignKey; key != nil {
		return len(alone.ForeignKeys) > 0 && slices.Equal(key.From, []string{own.Name})
	}
	return slices.ContainsFunc(alone.Checks, func(check sqltext.Tokens) bool { return check.String() == part.Check.String() })
}

func (w *writer) canAdd(table string, c schema.Column) bool {
	t := w.to.Table(table)
	refers := slices.ContainsFunc(t.ForeignKeys, func(key schema.ForeignKey) bool { return slices.Contains(key.From, c.Name) })
	switch {
	case w.Fills[schema.At(table, c.Name)] != "", c.Stored, c.NeedsValue():
		return false
	case refers && (c.Default != "" || c.Generated):
		return false
	case w.isUsedByPlace(table) && !endsWithNew(w.from.Table(table), t):
		return false
	}
	return isConstant(c.Default)
}

func isConstant(expr string) bool {
	code := sqltext.Tokenize(strings.TrimLeft(expr, "+-"))
	if len(code) == 2 && code[0].Is("X") { // a blob
		code = code[1:]
	}
	return len(code) == 0 || len(code) == 1 && (code[0].Kind == sqltext.Number || code[0].Kind == sqltext.String || code[0].Is("TRUE", "FALSE"))
}

// endsWithNew reports whether the new columns stand last, where ADD COLUMN puts them.
func endsWithNew(old, t *schema.Table) bool {
	first := slices.IndexFunc(t.Columns, func(c schema.Column) bool { return !old.Has(c.Name) })
	return !slices.ContainsFunc(t.Columns[first:], func(c schema.Column) bool { return old.Has(c.Name) })
}

// isUsedByPlace reports whether a trigger or a view counts on the order of a table's columns.
func (w *writer) isUsedByPlace(table string) bool {
	return slices.ContainsFunc(slices.Concat(w.to.OfType("trigger"), w.to.OfType("view")), func(o schema.Object) bool {
		byPlace := false
		ast.Walk(o.Syntax(), func(node ast.Node) bool {
			switch n := node.(type) {
			case *ast.InsertStmt:
				byPlace = byPlace || len(n.Columns) == 0
			case *ast.ResultColumn:
				_, isStar := n.Expr.(*ast.Star)
				byPlace = byPlace || isStar && (o.Type == "trigger" || strings.HasPrefix(o.Definition(), "("))
			}
			return true
		})
		return byPlace && schema.Mentions(o.SQL)[sqltext.Fold(table)]
	})
}

func addColumns(changes schema.Changes) (script Script) {
	for _, c := range changes {
		if c.Type == "column" && c.Before == nil {
			st := statement("ALTER TABLE %s ADD COLUMN %s", sqlite.Name(c.Table), c.After.Column.SQL)
			st.Tests = []string{c.Table}
			script = append(script, st)
		}
	}
	return script
}

// dropColumns goes backwards, since a generated column mostly stands after those that it reads.
func dropColumns(changes schema.Changes) (script Script) {
	for _, c := range slices.Backward(changes) {
		if c.Type == "column" && c.After == nil {
			script = append(script, removal("ALTER TABLE %s DROP COLUMN %s", sqlite.Name(c.Table), sqlite.Name(c.Name)))
		}
	}
	return script
}
