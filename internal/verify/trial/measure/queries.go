package measure

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// joinsUncorrelated is true of an UPDATE … FROM that never looks at the row that it updates.
func (w *Watch) joinsUncorrelated(write *Write, table *schema.Table) bool {
	code := sqltext.Tokenize(write.Step.SQL)
	from := step.TopLevel(code, "FROM")
	if write.Step.Verb != "update" || from < 0 || !slices.ContainsFunc(write.Value, sqltext.Token.IsName) {
		return false
	}
	return w.isUncorrelated(sqltext.Tokenize("SELECT "+write.Value.String()+" "+code[from:].String()), table)
}

// hasUncorrelated looks at the outermost subqueries of a value.
func (w *Watch) hasUncorrelated(value sqltext.Tokens, outer *schema.Table) bool {
	for i := 0; i < len(value); i++ {
		if !value.Match(i, "(", "SELECT") {
			continue
		}
		if !value.At(i-1).Is("IN", "EXISTS") && w.isUncorrelated(value.Group(i), outer) {
			return true
		}
		i += len(value.Group(i))
	}
	return false
}

// isUncorrelated is true of a query that compiles without the outer row, though it matches on what looks like its column.
func (w *Watch) isUncorrelated(query sqltext.Tokens, outer *schema.Table) bool {
	names := []string{sqltext.Fold(outer.Name)}
	for i, t := range query {
		if sqltext.Fold(t.Value()) == names[0] && query.At(i-1).Is("FROM", "JOIN", ",") {
			names = append(names, aliasAfter(query, i))
		}
	}
	looksOuter := func(first, last int) bool {
		if first == last {
			return outer.Column(query.At(last).Value()) != nil
		}
		return slices.Contains(names, sqltext.Fold(query.At(first).Value()))
	}
	for i, t := range query {
		left, right := i-1, i+1
		if query.At(left - 1).Is(".") {
			left -= 2
		}
		if query.At(right + 1).Is(".") {
			right += 2
		}
		_, leftIsColumn := step.BareColumn(query[max(left, 0):i])
		_, rightIsColumn := step.BareColumn(query[i+1 : min(right+1, len(query))])
		if t.Is("=") && leftIsColumn && rightIsColumn && !query.At(right+1).Is("(") && (looksOuter(left, i-1) || looksOuter(i+1, right)) {
			return w.compilesStrictly(query.String())
		}
	}
	return false
}

// compilesStrictly does not let an outer column in double quotes pass for text.
func (w *Watch) compilesStrictly(query string) (ok bool) {
	w.conn.Strictly(func() { ok = w.conn.Compile(query) == nil })
	return ok
}

func aliasAfter(code sqltext.Tokens, table int) string {
	if code.At(table + 1).Is("AS") {
		table++
	}
	return sqltext.Fold(code.At(table + 1).Value())
}

// noteScans asks the planner whether a statement reads a whole table for each row of another.
func (w *Watch) noteScans(s step.Step) {
	code := sqltext.Tokenize(s.SQL)
	readsOthers := code.Find("SELECT") >= 0 || s.Verb == "update" && code.Find("FROM") >= 0
	if !readsOthers || slices.ContainsFunc(w.scans, func(known Scan) bool { return known.Step.SamePlace(s) }) {
		return
	}
	plan, _ := w.conn.Query("EXPLAIN QUERY PLAN " + s.SQL) // the statement itself will say what is wrong
	looping := map[int64]bool{}                            // the nodes that have a scan below them, so far
	perRow := map[int64]bool{}                             // those that run for each row of a scan
	for _, node := range plan {
		id, parent, detail := node.Int(0), node.Int(1), node.Text(3)
		inLoop := perRow[parent] || looping[parent]
		perRow[id] = inLoop && strings.HasPrefix(detail, "CORRELATED")
		scanned, isScan := strings.CutPrefix(detail, "SCAN ")
		scanned, _, _ = strings.Cut(scanned, " USING ")
		table := w.tableCalled(code, sqltext.Fold(scanned))
		if !isScan || table == nil {
			continue
		}
		if inLoop && code.Find("CROSS") < 0 { // which asks for every pair
			w.scans = append(w.scans, Scan{Step: s, Table: table.Name})
			return
		}
		looping[parent] = true
	}
}

// tableCalled finds an ordinary table by its name, or by its alias in the code.
func (w *Watch) tableCalled(code sqltext.Tokens, name string) *schema.Table {
	for i, t := range code {
		if code.At(i-1).Is("FROM", "JOIN", ",", "UPDATE") && aliasAfter(code, i) == name {
			return w.table(sqltext.Fold(t.Value()))
		}
	}
	if !slices.ContainsFunc(code, func(t sqltext.Token) bool { return sqltext.Fold(t.Value()) == name }) {
		return nil // a foreign key's own lookup
	}
	return w.table(name)
}
