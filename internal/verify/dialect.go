package verify

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// checkDialect lists one statement's foreign constructs. Those that SQLite
// rejects count only if it has not just run the statement.
func (p *pass) checkDialect(st layout.Statement, ran bool) {
	// A long seed that has run is not worth tokenizing.
	if !p.runs("dialect") || ran && len(st.SQL) > 1<<16 && trial.StepOf(st).Verb == "insert" {
		return
	}
	code := sqltext.Tokenize(st.SQL)
	seen := map[string]bool{}
	report := func(t sqltext.Token, what, instead string) {
		if !seen[what] {
			e := at(st, "%s", what).Fix("%s", instead)
			e.Line += strings.Count(st.SQL[:t.Offset], "\n")
			p.add("dialect", Warning, e)
		}
		seen[what] = true
	}
	for _, column := range definitions(code) {
		checkColumn(column, ran, report)
	}
	for i, t := range code {
		if instead := foreignFunctions[sqltext.Fold(t.Text)]; instead != "" && isCall(code, i) && !p.hasFunction(t.Text) {
			report(t, t.Text+"() is a PostgreSQL or MySQL function that SQLite does not have", instead)
		}
		if group := code.Group(i + 1); t.Is("CAST") && group.At(len(group)-2).Is("AS") && group.At(len(group)-1).Is(castsToNumber...) {
			report(t, "CAST(… AS "+group.At(len(group)-1).Text+") gives a number in SQLite: '2024-01-31' becomes 2024", "use date(), datetime() or json(), or cast to TEXT")
		}
		for _, c := range constructs {
			if !ran && c.matches(code, i) {
				report(t, c.name+" is "+c.origin+" syntax", c.instead)
			}
		}
	}
}

// hasFunction asks the engine, since an extension or the application may supply it.
func (p *pass) hasFunction(name string) bool {
	n, _ := sqlite.Int(p.conn, "SELECT count(*) FROM pragma_function_list WHERE name = lower(?)", name)
	return n > 0
}

// isCall tells now() from a table or a common table expression of that name.
func isCall(code sqltext.Tokens, i int) bool {
	after := code.At(i + len(code.Group(i+1)) + 3)
	return code.At(i+1).Is("(") && !code.At(i-1).Is("TABLE", "EXISTS", "INTO", "REFERENCES", "ON", "VIEW", ".") &&
		(!after.Is("AS") || !code.At(i+len(code.Group(i+1))+4).Is("(", "MATERIALIZED", "NOT"))
}

// definitions returns the columns and constraints that a statement defines.
func definitions(code sqltext.Tokens) []sqltext.Tokens {
	table := slices.IndexFunc(code[:min(3, len(code))], func(t sqltext.Token) bool { return t.Is("TABLE") })
	open := code.Find("(")
	switch add := code.Find("ADD"); {
	case table < 0 || code.At(1).Is("VIRTUAL"):
	case code.At(0).Is("CREATE") && open > 0 && code[:open].Find("AS") < 0:
		return code.Group(open).List()
	case code.At(0).Is("ALTER") && add > 0 && code.At(add+1).Is("COLUMN"):
		return []sqltext.Tokens{code[add+2:]}
	case code.At(0).Is("ALTER") && add > 0:
		return []sqltext.Tokens{code[add+1:]}
	}
	return nil
}

// checkColumn looks at a column's type, where SQLite accepts any words at all.
func checkColumn(column sqltext.Tokens, ran bool, report func(t sqltext.Token, what, instead string)) {
	first, open := column.At(0), column.Find("(")
	isKey := first.Is("KEY", "INDEX", "FULLTEXT") || column.Match(0, "UNIQUE", "KEY") || column.Match(0, "UNIQUE", "INDEX")
	if isKey && !ran && open > 0 && open < 4 && column.At(open+1).IsName() {
		report(first, "KEY or INDEX inside a table is MySQL syntax", "write a separate CREATE INDEX, or UNIQUE (columns)")
		return
	}
	if first.Is("CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN") {
		return
	}
	inType := true
	for i := 1; i < len(column); i++ {
		t := column[i]
		inType = inType && !t.Is("CONSTRAINT", "PRIMARY", "NOT", "NULL", "UNIQUE", "CHECK", "DEFAULT", "COLLATE", "REFERENCES", "GENERATED", "AS")
		word := strings.ToUpper(t.Text)
		if column.Match(i, "WITH", "TIME", "ZONE") {
			word, t.Text = "TIMESTAMPTZ", "WITH TIME ZONE"
		}
		switch trap, ok := typeTraps[word]; {
		case t.Is("("):
			i += len(column.Group(i)) + 1
		case ok && (inType && (i > 1 || !trap.follows) || !ran && trap.follows && !column[i-1].Is("REFERENCES", "CONSTRAINT", "DEFAULT", "COLLATE")):
			report(t, t.Text+" on "+first.Value()+" "+trap.what, trap.instead)
		case inType && t.Text == "[]":
			report(t, "the array type of "+first.Value()+" is PostgreSQL syntax; SQLite stores one plain value", "store a JSON array in a TEXT column, or use a child table")
		}
	}
}

// construct is a run of tokens that is a syntax error in SQLite. In a pattern,
// ^ is the start, A|B is either, and ?, ' and # are a name, a string and a number.
type construct struct {
	pattern, name, origin, instead string
}

func (c construct) matches(code sqltext.Tokens, i int) bool {
	pattern, atStart := strings.CutPrefix(c.pattern, "^")
	if atStart && i > 0 {
		return false
	}
	for want := range strings.FieldsSeq(pattern) {
		t, ok := code.At(i), false
		for word := range strings.SplitSeq(want, "|") {
			ok = ok || t.Is(word) || word == "?" && t.IsName() || word == "'" && t.Kind == sqltext.String || word == "#" && t.Kind == sqltext.Number
		}
		if i++; !ok {
			return false
		}
	}
	return true
}
