package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// dialect lists foreign constructs. Those that SQLite rejects count only in a statement that has not run.
func dialect(in *Input) (findings []Finding) {
	for _, m := range in.Empty.Migrations {
		for i, s := range m.Steps {
			ran := i < len(m.Results) && (m.Results[i].Err == nil || m.Results[i].StoodIn)
			findings = append(findings, foreignIn(in, s, ran)...)
		}
		if m.Down != nil {
			ran := m.RoundTrip != nil && m.RoundTrip.DownErr == nil
			for _, s := range step.All(m.Down) {
				for _, f := range foreignIn(in, s, ran) {
					if m.RoundTrip != nil && !ran { // the down check has said that it fails
						f.Severity = Note
					}
					findings = append(findings, f)
				}
			}
		}
	}
	return findings
}

// isLongSeed is true of a statement that is not worth tokenizing once it has run.
func isLongSeed(s step.Step) bool { return s.Verb == "insert" && len(s.SQL) > 1<<16 }

func foreignIn(in *Input, s step.Step, ran bool) (findings []Finding) {
	if ran && isLongSeed(s) {
		return nil
	}
	code := sqltext.Tokenize(s.SQL)
	report := func(severity string, t sqltext.Token, what, instead string) {
		if instead == useRebuild && layout.IsPython(s.File) {
			instead = useBatch
		}
		if !slices.ContainsFunc(findings, func(f Finding) bool { return f.Message == what }) {
			f := caused(s, found(severity, at(s, "%s", what).Fix("%s", instead)))
			f.Line = s.LineAt(t.Offset)
			f.Engine = engineIn(what)
			findings = append(findings, f)
		}
	}
	for _, column := range definitions(code) {
		checkColumn(column, ran, report)
	}
	for i, t := range code {
		name := sqltext.Fold(t.Text)
		if instead := foreignFunctions[name]; instead != "" && isCall(code, i) && !in.Functions[name] {
			report(Warning, t, t.Text+"() is a PostgreSQL or MySQL function that SQLite does not have", instead)
		}
		if t.Is("CAST") {
			if group := code.Group(i + 1); group.At(len(group)-2).Is("AS") && group.At(len(group)-1).Is(castsToNumber...) {
				report(Warning, t, "CAST(… AS "+group.At(len(group)-1).Text+") gives a number in SQLite: '2024-01-31' becomes 2024", "use date(), datetime() or json(), or cast to TEXT")
			}
		}
		for _, c := range constructs {
			if !ran && matches(c.pattern, code, i) {
				report(Warning, t, c.name+" is "+c.origin+" syntax", c.instead)
			}
		}
	}
	return findings
}

func engineIn(message string) string {
	for _, engine := range []string{either, postgres, mysql} {
		if strings.Contains(message, engine) {
			return engine
		}
	}
	return ""
}

// EngineOf names the other database that a directory seems to be written for, or is empty.
func EngineOf(in *Input) string {
	votes := map[string]int{}
	foreign := map[string]bool{}
	for _, f := range dialect(in) {
		if f.Engine != "" {
			votes[f.Engine]++
			foreign[f.File] = true
		}
	}
	if len(foreign) == 0 || !in.Empty.Failed() {
		return ""
	}
	first := in.Empty.Migrations[0]
	if (first.Clean() || !foreign[first.Up.File]) && 2*len(foreign) <= len(in.Empty.Migrations) {
		return "" // one slip in a directory that began as SQLite's
	}
	switch {
	case votes[mysql] > votes[postgres]:
		return mysql
	case votes[postgres] > votes[mysql]:
		return postgres
	}
	return either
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
func checkColumn(column sqltext.Tokens, ran bool, report func(severity string, t sqltext.Token, what, instead string)) {
	first := column.At(0)
	open := column.Find("(")
	isKey := first.Is("KEY", "INDEX", "FULLTEXT") || column.Match(0, "UNIQUE", "KEY") || column.Match(0, "UNIQUE", "INDEX")
	if isKey && !ran && open > 0 && open < 4 && column.At(open+1).IsName() {
		report(Warning, first, "KEY or INDEX inside a table is MySQL syntax", "write a separate CREATE INDEX, or UNIQUE (columns)")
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
			word = "TIMESTAMPTZ"
			t.Text = "WITH TIME ZONE"
		}
		switch trap, ok := typeTraps[word]; {
		case t.Is("("):
			i += len(column.Group(i)) + 1
		case ok && (inType && (i > 1 || !trap.follows) || !ran && trap.follows && !column[i-1].Is("REFERENCES", "CONSTRAINT", "DEFAULT", "COLLATE")):
			report(severityOfType(word, column), t, t.Text+" on "+first.Value()+" "+trap.what, trap.instead)
		case inType && t.Text == "[]":
			report(Warning, t, "the array type of "+first.Value()+" is PostgreSQL syntax; SQLite stores one plain value", "store a JSON array in a TEXT column, or use a child table")
		}
	}
}

// severityOfType spares BYTEA, whose affinity leaves blobs alone, unless its default shows that it holds text or numbers.
func severityOfType(word string, column sqltext.Tokens) string {
	i := column.Find("DEFAULT")
	holdsOthers := matches("DEFAULT '|#|-", column, i) || matches("DEFAULT ( '|#|-", column, i)
	return noteIf(word == "BYTEA" && !holdsOthers)
}

// construct is a run of tokens that is a syntax error in SQLite. In a pattern,
// ^ is the start, A|B is either, and ?, ' and # are a name, a string and a number.
type construct struct {
	pattern, name, origin, instead string
}

func matches(pattern string, code sqltext.Tokens, i int) bool {
	pattern, atStart := strings.CutPrefix(pattern, "^")
	if atStart && i > 0 {
		return false
	}
	for want := range strings.FieldsSeq(pattern) {
		t := code.At(i)
		ok := false
		for word := range strings.SplitSeq(want, "|") {
			ok = ok || t.Is(word) || word == "?" && t.IsName() || word == "'" && t.Kind == sqltext.String || word == "#" && t.Kind == sqltext.Number
		}
		if !ok {
			return false
		}
		i++
	}
	return true
}
