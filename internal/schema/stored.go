package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// TextDiff returns a unified diff from the text of a stored dump to a fresh one,
// or "" when they agree. Line ends and the last newline do not count, since a
// checkout or an editor may change them.
func TextDiff(name, stored, fresh string) string {
	tidy := func(text string) string {
		return strings.Trim(strings.ReplaceAll(text, "\r\n", "\n"), "\n") + "\n"
	}
	return udiff.Unified(name, name+" (regenerated)", tidy(stored), tidy(fresh))
}

// SortConstraints returns a dump with the constraints of each table in order, for comparing.
func SortConstraints(dump string) string {
	var sorted strings.Builder
	for _, st := range sqltext.Split(sqltext.UnixLines(dump), 1) {
		table, isTable := definitionOf(st.SQL).tree.(*ast.CreateTableStmt)
		if !isTable {
			sorted.WriteString(st.SQL + "\n")
			continue
		}
		var constraints []string
		for _, c := range table.Constraints {
			constraints = append(constraints, ast.String(c))
		}
		slices.Sort(constraints)
		rest := *table
		rest.Constraints = nil
		fmt.Fprintln(&sorted, ast.String(&rest), constraints)
	}
	return sorted.String()
}
