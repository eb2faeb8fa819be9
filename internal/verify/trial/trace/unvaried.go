package trace

import (
	"maps"
	"slices"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// unvaried finds the values that come from a query which seems to match on the row being written, and does not.
func unvaried(conn *sqlite.Conn, s step.Step) (writes []Write) {
	if !s.MayLoop() {
		return nil
	}
	values, outer := s.Assignments(), s.Target
	if s.Copies {
		values, outer = s.Values(conn), s.Source()
	}
	for _, column := range slices.Sorted(maps.Keys(values)) {
		value := values[column]
		var query ast.Node = value.Expr
		alone := "SELECT " + value.SQL
		if update, ok := s.Tree().(*ast.UpdateStmt); ok && len(update.From) > 0 {
			query = update
			alone += " FROM " + s.SQL[update.From[0].Pos():]
		} else if len(step.Nodes[*ast.SubqueryExpr](query)) == 0 {
			continue
		}
		if len(value.Names()) > 0 && matchesOn(query, outer, schema.ColumnNames(conn, outer)) && compilesStrictly(conn, alone) {
			writes = append(writes, Write{Step: s, Table: s.Target, Column: column})
		}
	}
	return writes
}

// matchesOn reports whether a query equates two columns, of which one looks like the outer table's.
func matchesOn(query ast.Node, outer string, columns []string) bool {
	names := []string{outer}
	for _, ref := range step.Nodes[*ast.TableRef](query) {
		if ref.Name != nil && ref.Alias != nil && sqltext.SameName(ref.Name.Name.Name, outer) {
			names = append(names, sqltext.Fold(ref.Alias.Name))
		}
	}
	looksOuter := func(column ast.Expr) bool {
		if qualified, ok := column.(*ast.QualifiedRef); ok {
			return slices.Contains(names, sqltext.Fold(qualified.Parts[0].Name))
		}
		return slices.Contains(columns, step.ColumnOf(column))
	}
	return slices.ContainsFunc(step.Nodes[*ast.BinaryExpr](query), func(e *ast.BinaryExpr) bool {
		return e.Op == ast.OpEq && step.ColumnOf(e.X) != "" && step.ColumnOf(e.Y) != "" && (looksOuter(e.X) || looksOuter(e.Y))
	})
}

// compilesStrictly does not let an outer column in double quotes pass for text.
func compilesStrictly(conn *sqlite.Conn, query string) (ok bool) {
	conn.Strictly(func() { ok = conn.Compile(query) == nil })
	return ok
}
