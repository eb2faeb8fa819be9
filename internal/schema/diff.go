package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Diff returns a unified diff from the text of a stored dump to a fresh one,
// or "" when they agree. Line ends and the last newline do not count, since a
// checkout or an editor may change them.
func Diff(name, stored, fresh string) string {
	tidy := func(text string) string {
		return strings.Trim(strings.ReplaceAll(text, "\r\n", "\n"), "\n") + "\n"
	}
	return udiff.Unified(name, name+" (regenerated)", tidy(stored), tidy(fresh))
}

// SortConstraints returns a dump with the constraints of each table in order, for comparing.
func SortConstraints(dump string) string {
	var sorted strings.Builder
	for _, st := range sqltext.Split(sqltext.UnixLines(dump), 1) {
		code := sqltext.Tokenize(st.SQL)
		open := code.Find("(")
		if !code.Match(0, "CREATE", "TABLE") || open < 0 {
			sorted.WriteString(st.SQL + "\n")
			continue
		}
		body := code.Group(open)
		var columns, constraints []string
		for _, item := range body.List() {
			if item.At(0).Is("CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN") {
				constraints = append(constraints, item.String())
			} else {
				columns = append(columns, item.String())
			}
		}
		slices.Sort(constraints)
		fmt.Fprintln(&sorted, code[:open], columns, constraints, code[open+1+len(body):])
	}
	return sorted.String()
}
