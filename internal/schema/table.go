package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Table is the structure of a table or a view.
type Table struct {
	Object
	Columns      []Column
	ForeignKeys  []ForeignKey
	Uniques      []Unique // with the primary key
	Checks       []sqltext.Tokens
	Strict       bool
	WithoutRowid bool
}

// Column is one column of a [Table].
type Column struct {
	Name      string
	Type      string // as declared
	NotNull   bool
	Default   string // an expression, or empty
	Key       int    // place in the primary key, from 1
	IsRowid   bool
	Generated bool
	Clauses   sqltext.Tokens // its definition, after the name
}

// ForeignKey leads from columns of a table to those of a parent.
type ForeignKey struct {
	Parent             string
	From, To           []string // To is empty for the parent's primary key
	OnUpdate, OnDelete string
}

// Unique is a unique constraint or index.
type Unique struct {
	Name    string
	Columns []string // for an index on expressions, all that it mentions
	Origin  string   // c for CREATE INDEX, u for UNIQUE, pk for PRIMARY KEY
}

// Table reads the structure of the named table or view of s.
func (s Schema) Table(q sqlite.Querier, name string) (*Table, error) {
	o, ok := s.Find(name)
	if !ok {
		o = Object{Type: "table", Name: name} // one of SQLite's own, or none
	}
	t := &Table{Object: o}
	rows, err := q.Query("PRAGMA main.table_xinfo(" + sqltext.Literal(o.Name) + ")")
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("no such table: %s", name)
	}
	for _, row := range rows {
		if hidden := row.Int(6); hidden != 1 {
			t.Columns = append(t.Columns, Column{
				Name: row.Text(1), Type: row.Text(2), NotNull: row.Int(3) != 0,
				Default: row.Text(4), Key: int(row.Int(5)), Generated: hidden > 1,
			})
		}
	}
	if o.Type != "table" || o.IsVirtual() {
		return t, nil
	}
	t.parse()
	if t.ForeignKeys, err = ForeignKeys(q, o.Name); err != nil {
		return nil, err
	}
	return t, t.readUniques(q, s)
}

// parse takes from the table's SQL what no pragma tells.
func (t *Table) parse() {
	code := sqltext.Tokenize(t.SQL)
	open := code.Find("(")
	if open < 0 {
		return
	}
	body := code.Group(open)
	options := code[open+len(body)+1:]
	t.Strict = options.Find("STRICT") >= 0
	t.WithoutRowid = options.Find("WITHOUT") >= 0
	for i, item := range body.List() {
		if i < len(t.Columns) && len(item) > 0 {
			t.Columns[i].Clauses = item[1:]
		}
	}
	for i := range body {
		if body.Match(i, "CHECK", "(") {
			t.Checks = append(t.Checks, body.Group(i+1))
		}
	}
}

// ForeignKeys reads the foreign keys of one table, in order of declaration.
func ForeignKeys(q sqlite.Querier, table string) ([]ForeignKey, error) {
	rows, err := q.Query("PRAGMA main.foreign_key_list(" + sqltext.Literal(table) + ")")
	var keys []ForeignKey
	for _, row := range rows {
		if row.Int(1) == 0 {
			keys = append(keys, ForeignKey{Parent: row.Text(2), OnUpdate: row.Text(5), OnDelete: row.Text(6)})
		}
		key := &keys[len(keys)-1]
		key.From = append(key.From, row.Text(3))
		if row[4] != nil {
			key.To = append(key.To, row.Text(4))
		}
	}
	slices.Reverse(keys)
	return keys, err
}

func (t *Table) readUniques(q sqlite.Querier, s Schema) error {
	indexes, err := q.Query("PRAGMA main.index_list(" + sqltext.Literal(t.Name) + ")")
	if err != nil {
		return err
	}
	for _, index := range indexes {
		if index.Int(2) == 0 {
			continue
		}
		u := Unique{Name: index.Text(1), Origin: index.Text(3)}
		columns, err := q.Query("PRAGMA main.index_info(" + sqltext.Literal(u.Name) + ")")
		if err != nil {
			return err
		}
		for _, column := range columns {
			u.Columns = append(u.Columns, column.Text(2))
		}
		if slices.ContainsFunc(columns, func(c sqlite.Row) bool { return c[2] == nil }) { // an expression has no name
			at := slices.IndexFunc(s, func(o Object) bool { return o.Type == "index" && o.Name == u.Name })
			code := sqltext.Tokenize(s[at].SQL)
			u.Columns = t.ColumnsIn(code.Group(code.Find("(")))
		}
		t.Uniques = append(t.Uniques, u)
	}
	// A primary key without an index is the rowid.
	if key := t.PrimaryKey(); len(key) == 1 && !slices.ContainsFunc(t.Uniques, func(u Unique) bool { return u.Origin == "pk" }) {
		t.Column(key[0]).IsRowid = true
		t.Uniques = append(t.Uniques, Unique{Columns: key, Origin: "pk"})
	}
	return nil
}

// Column returns the named column, or nil.
func (t *Table) Column(name string) *Column {
	for i, c := range t.Columns {
		if len(c.Name) == len(name) && (c.Name == name || sqltext.Fold(c.Name) == sqltext.Fold(name)) {
			return &t.Columns[i]
		}
	}
	return nil
}

// ColumnsIn returns the columns that an expression mentions, each once.
func (t *Table) ColumnsIn(expr sqltext.Tokens) []string {
	var names []string
	for i, token := range expr {
		if c := t.Column(token.Value()); c != nil && token.IsName() && !expr.At(i+1).Is("(", ".") && !slices.Contains(names, c.Name) {
			names = append(names, c.Name)
		}
	}
	return names
}

// PrimaryKey returns the columns of the primary key, in its order.
func (t *Table) PrimaryKey() []string {
	var key []string
	for place := 1; ; place++ {
		i := slices.IndexFunc(t.Columns, func(c Column) bool { return c.Key == place })
		if i < 0 {
			return key
		}
		key = append(key, t.Columns[i].Name)
	}
}

// Writable returns the columns that an INSERT can set.
func (t *Table) Writable() []string {
	var names []string
	for _, c := range t.Columns {
		if !c.Generated {
			names = append(names, c.Name)
		}
	}
	return names
}

// Affinity returns INTEGER, TEXT, BLOB, REAL or NUMERIC, by SQLite's rules.
func (c Column) Affinity() string {
	declared := sqltext.Fold(c.Type)
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(declared, part) })
	}
	switch {
	case has("int"):
		return "INTEGER"
	case has("char", "clob", "text"):
		return "TEXT"
	case has("blob") || c.Type == "":
		return "BLOB"
	case has("real", "floa", "doub"):
		return "REAL"
	}
	return "NUMERIC"
}

// Collation returns the declared collation, or "".
func (c Column) Collation() string {
	for i := 0; i < len(c.Clauses); i++ {
		if c.Clauses[i].Is("COLLATE") {
			return c.Clauses.At(i + 1).Value()
		}
		i += len(c.Clauses.Group(i)) // one in a CHECK is not the column's
	}
	return ""
}

// Expression returns what a generated column is computed from.
func (c Column) Expression() sqltext.Tokens {
	return c.Clauses.Group(c.Clauses.Find("AS", "(") + 1)
}

// DefaultExpression returns the default as an expression, or "" if it is NULL.
func (c Column) DefaultExpression() string {
	code := sqltext.Tokenize(c.Default)
	switch {
	case len(code) == 1 && code[0].Is("NULL"):
		return ""
	case len(code) == 1 && code[0].IsName() && !code[0].Is("TRUE", "FALSE", "CURRENT_TIME", "CURRENT_DATE", "CURRENT_TIMESTAMP"):
		return sqltext.Literal(code[0].Value()) // SQLite takes DEFAULT word for text
	}
	return code.String()
}

// ColumnNames returns the folded names of a table's writable columns, or none if it is missing.
func ColumnNames(q sqlite.Querier, table string) (names []string) {
	rows, _ := q.Query("SELECT lower(name) FROM pragma_table_info(?)", table) // whatever uses the table will say what is wrong
	for _, row := range rows {
		names = append(names, row.Text(0))
	}
	return names
}
