package probe

import (
	"errors"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Quoted is a word in double quotes that names no column, so that SQLite takes it for text.
type Quoted struct {
	Word string
	Line int
	// AsValue is set where a value stands more often than a column: after =, or in a list of values.
	AsValue bool
	// Columns are those of the tables that its statement names.
	Columns []string
}

// quotedWord returns the word that a strict compilation stumbled on.
func quotedWord(err error) (word string, offset int, ok bool) {
	e, isSQLite := errors.AsType[*sqlite.Error](err)
	if !isSQLite {
		return "", 0, false
	}
	rest, isMissing := strings.CutPrefix(e.Message, `no such column: "`)
	word, _, ok = strings.Cut(rest, `" - should this be a string`)
	return word, e.Offset, isMissing && ok
}

// QuotedWords examines a statement that is about to run. Views and triggers are compiled only on use.
func QuotedWords(conn *sqlite.Conn, s step.Step) (found []Quoted) {
	if !strings.Contains(s.SQL, `"`) || s.Verb == "pragma" {
		return nil
	}
	const atMost = 40 // a seed may quote thousands of values so
	sql := s.SQL
	conn.Strictly(func() {
		for range atMost {
			word, offset, ok := quotedWord(conn.Compile(sql))
			written := sqltext.Ident(word)
			if ok && (offset < 0 || offset > len(sql) || !strings.HasPrefix(sql[offset:], written)) {
				offset = strings.Index(sql, written)
			}
			if !ok || offset < 0 {
				return // in a trigger or a view, if anywhere
			}
			found = append(found, Quoted{Word: word, Line: s.LineAt(min(offset, len(s.SQL))), AsValue: standsAsValue(sql[:offset])})
			sql = sql[:offset] + sqltext.Literal(word) + sql[offset+len(written):]
		}
	})
	if len(found) > 0 {
		columns := columnsNear(conn, s.SQL)
		for i := range found {
			found[i].Columns = columns
		}
	}
	return found
}

// standsAsValue goes by the text before a word.
func standsAsValue(before string) bool {
	code := sqltext.Tokenize(before)
	if code.At(len(code)-1).Is("=", "<", ">", "LIKE", "GLOB", "IS", "THEN", "ELSE", "WHEN", "DEFAULT") {
		return true
	}
	depth := 0
	for i, t := range slices.Backward(code) {
		switch {
		case t.Is(")"):
			depth++
		case t.Is("(") && depth > 0:
			depth--
		case t.Is("("):
			isRow := code.At(i-1).Is(",") && code[:i].Find("VALUES") >= 0
			isFallback := code.At(i-1).Is("COALESCE", "IFNULL", "NULLIF", "REPLACE", "IIF") && i < len(code)-1
			isModifier := code.At(i-1).Is("DATE", "TIME", "DATETIME", "STRFTIME", "UNIXEPOCH", "JULIANDAY") && i < len(code)-1
			return isRow || isFallback || isModifier || code.At(i-1).Is("VALUES", "IN", "RAISE")
		}
	}
	return false
}

// columnsNear returns the columns of the tables that SQL names.
func columnsNear(conn *sqlite.Conn, sql string) (columns []string) {
	mentions := schema.Mentions(sql)
	tables, _ := conn.Query("SELECT lower(name) FROM sqlite_master WHERE type = 'table'") // without them there are no columns
	for _, table := range tables {
		if mentions[table.Text(0)] {
			columns = append(columns, schema.ColumnNames(conn, table.Text(0))...)
		}
	}
	return columns
}

// probeQuoted finds such words in the views and triggers of a finished schema.
func (p *Prober) probeQuoted() {
	p.conn.Strictly(func() {
		p.useAll(func(o schema.Object, err error) {
			word, _, ok := quotedWord(err)
			if before, _, has := strings.Cut(o.SQL, sqltext.Ident(word)); ok && has {
				quoted := &Quoted{Word: word, AsValue: standsAsValue(before), Columns: columnsNear(p.conn, o.SQL)}
				p.note(Problem{Kind: QuotedWord, Type: o.Type, Name: o.Name, Quoted: quoted})
			}
		})
	})
}
