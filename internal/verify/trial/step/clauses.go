package step

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// TopLevel finds the first of the words outside parentheses, or returns -1.
func TopLevel(code sqltext.Tokens, words ...string) int {
	for i := 0; i < len(code); i++ {
		if code[i].Is(words...) && !code.Match(i-1, "DISTINCT", "FROM") {
			return i
		}
		i += len(code.Group(i))
	}
	return -1
}

// upTo cuts code before the first of the words outside parentheses, and before the end of its own.
func upTo(code sqltext.Tokens, words ...string) sqltext.Tokens {
	for i := 0; i < len(code); i++ {
		if code[i].Is("(") {
			i += len(code.Group(i)) + 1
		} else if code[i].Is(")", ";") || code[i].Is(words...) && !code.At(i-1).Is("DISTINCT") {
			return code[:i]
		}
	}
	return code
}

// Assignment is a column and the expression that it gets.
type Assignment struct {
	Column string // folded
	Value  sqltext.Tokens
}

// Assignments reads the first SET of the code.
func Assignments(code sqltext.Tokens) (assignments []Assignment) {
	set := code.Find("SET")
	if set < 0 {
		return nil
	}
	for _, item := range upTo(code[set+1:], "WHERE", "FROM", "RETURNING").List() {
		equals := max(0, item.Find("="))
		for _, t := range item[:equals] {
			if t.Kind != sqltext.Symbol {
				assignments = append(assignments, Assignment{Column: sqltext.Fold(t.Value()), Value: item[equals+1:]})
			}
		}
	}
	return assignments
}

// Selection is a SELECT that is not compound.
type Selection struct {
	With  sqltext.Tokens   // its common tables
	Items []sqltext.Tokens // without their aliases
	Names []string         // of the items, folded
	From  sqltext.Tokens   // from the word FROM to the end
	Table string           // the first that it reads, folded
}

// SelectionOf reads the outermost SELECT of a statement. It is false for any but a plain one with a FROM.
func SelectionOf(code sqltext.Tokens) (Selection, bool) {
	start := TopLevel(code, "SELECT")
	if start < 0 || TopLevel(code, "UNION", "EXCEPT", "INTERSECT") >= 0 {
		return Selection{}, false
	}
	query := upTo(code[start+1:], "RETURNING")
	if upsert := query.Find("ON", "CONFLICT"); upsert >= 0 {
		query = query[:upsert]
	}
	if query.At(0).Is("DISTINCT", "ALL") {
		query = query[1:]
	}
	from := TopLevel(query, "FROM")
	if from < 0 {
		return Selection{}, false
	}
	s := Selection{From: query[from:], Table: sqltext.Fold(query.At(from + 1).Value())}
	s.With = withClause(code)
	if query.At(from + 2).Is(".") {
		s.Table = sqltext.Fold(query.At(from + 3).Value())
	}
	for _, item := range query[:from].List() {
		s.Names = append(s.Names, sqltext.Fold(item.At(len(item)-1).Value()))
		if item.At(len(item) - 2).Is("AS") {
			item = item[:len(item)-2]
		}
		s.Items = append(s.Items, item)
	}
	return s, true
}

func withClause(code sqltext.Tokens) sqltext.Tokens {
	with := TopLevel(code, "WITH")
	if with < 0 {
		return nil
	}
	return code[with : len(code)-len(afterWith(code[with:]))]
}

// RowsOfUpdate returns the WITH and the FROM of a query for the rows that an UPDATE changes.
func RowsOfUpdate(code sqltext.Tokens) (with, from sqltext.Tokens) {
	update := upTo(afterWith(code), "RETURNING")
	set := TopLevel(update, "SET")
	if set < 0 {
		return nil, nil
	}
	table := update[min(1, set):set]
	if table.At(0).Is("OR") {
		table = table[min(2, len(table)):]
	}
	rest := update[set+len(upTo(update[set:], "FROM", "WHERE")):]
	text := "FROM " + table.String() + " " + rest.String()
	if rest.At(0).Is("FROM") {
		text = "FROM " + table.String() + ", " + rest[1:].String()
	}
	return withClause(code), sqltext.Tokenize(text)
}

// Filter returns the word by which a copy may leave rows out, or "". One that
// does so silently comes before one that names the rows.
func Filter(code sqltext.Tokens) string {
	switch {
	case hasInnerJoin(code):
		return "JOIN"
	case code.Find("OR", "IGNORE") >= 0, code.Find("DO", "NOTHING") >= 0:
		return "IGNORE"
	case code.At(0).Is("REPLACE"), code.Find("OR", "REPLACE") >= 0:
		return "REPLACE"
	}
	for _, word := range []string{"WHERE", "LIMIT", "DISTINCT", "GROUP", "EXCEPT", "CONFLICT", "JOIN"} {
		if code.Find(word) >= 0 {
			return word
		}
	}
	return ""
}

// hasInnerJoin passes over subqueries that give a value, since those lose no row.
func hasInnerJoin(code sqltext.Tokens) bool {
	from := TopLevel(code, "FROM")
	if from < 0 {
		return false
	}
	tables := upTo(code[from:], "WHERE", "GROUP", "ORDER", "LIMIT", "UNION", "CONFLICT")
	for i, t := range tables {
		if t.Is("JOIN") && !tables.At(i-1).Is("LEFT", "FULL", "OUTER") {
			return true
		}
	}
	return TopLevel(tables, ",") >= 0
}

// GroupedColumns returns the folded names that stand bare after GROUP BY or PARTITION BY.
func GroupedColumns(code sqltext.Tokens) (columns []string) {
	for i, t := range code {
		if !t.Is("BY") || !code.At(i-1).Is("GROUP", "PARTITION") {
			continue
		}
		for _, item := range upTo(code[i+1:], "HAVING", "ORDER", "LIMIT").List() {
			if item.At(0).Is("LOWER", "UPPER", "TRIM") { // which keep NULL
				item = item.Group(1)
			}
			if name, isBare := BareColumn(upTo(item, "COLLATE")); isBare && !slices.Contains(columns, name) {
				columns = append(columns, name)
			}
		}
	}
	return columns
}

// BareColumn reads name, table.name and either with an alias.
func BareColumn(item sqltext.Tokens) (string, bool) {
	if item.At(1).Is(".") {
		item = item[2:]
	}
	isBare := len(item) == 1 || len(item) == 3 && item[1].Is("AS")
	isName := item.At(0).IsName() && !item.At(0).Is("NULL", "TRUE", "FALSE", "CURRENT_TIMESTAMP", "CURRENT_DATE", "CURRENT_TIME")
	return sqltext.Fold(item.At(0).Value()), isBare && isName
}

// AlteredColumn returns the folded column that an ALTER TABLE names after the action, such as ADD or DROP.
func (s Step) AlteredColumn(action string) (string, bool) {
	if s.Verb != "alter table" {
		return "", false
	}
	code := sqltext.Head(s.SQL, 9)
	at := 3
	if code.At(at).Is(".") {
		at += 2
	}
	if !code.At(at).Is(action) || code.At(at+1).Is("CONSTRAINT", "CHECK") {
		return "", false
	}
	if code.At(at + 1).Is("COLUMN") {
		at++
	}
	return sqltext.Fold(code.At(at + 1).Value()), true
}

// Writes reports whether a statement is an INSERT, an UPDATE or a DELETE.
func Writes(s Step) bool { return s.Verb == "insert" || s.Verb == "update" || s.Verb == "delete" }

// Copies reports whether a statement fills a table from a query.
func Copies(s Step) bool { return (s.Verb == "insert" || s.Verb == "create table") && s.Has("SELECT") }

// Replaces reports whether a statement resolves conflicts by deleting rows.
func Replaces(s Step) bool {
	code := sqltext.Head(s.SQL, 3)
	if code.At(0).Is("WITH") {
		code = afterWith(sqltext.Tokenize(s.SQL))
	}
	return code.At(0).Is("REPLACE") || code.Match(1, "OR", "REPLACE")
}

// Deduplicates reports whether a DELETE chooses its rows by comparing them with others of their table.
func Deduplicates(s Step) bool {
	if s.Verb != "delete" {
		return false
	}
	code := sqltext.Tokenize(s.SQL)
	readings := 0
	for i, t := range code {
		if sqltext.Fold(t.Value()) == s.Target && code.At(i-1).Is("FROM", "JOIN", ",") && !code.At(i+1).Is(".") {
			readings++
		}
	}
	picksOne := slices.ContainsFunc(code, func(t sqltext.Token) bool { return t.Is("GROUP", "PARTITION", "MIN", "MAX", "<", ">") })
	return readings > 1 && picksOne
}
