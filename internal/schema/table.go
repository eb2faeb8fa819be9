package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Table is the structure of a table. Its slices are shared, and must not be changed.
type Table struct {
	Object
	Columns     []Column
	Uniques     []Index // its primary key, its UNIQUE constraints and its unique indexes
	ForeignKeys []ForeignKey
	Checks      []sqltext.Tokens

	Strict, WithoutRowid, Autoincrement bool
}

// Column is one column of a [Table].
type Column struct {
	Name       string
	SQL        string // its whole definition, as written
	Type       string // as declared
	Affinity   string // INTEGER, TEXT, BLOB, REAL or NUMERIC
	NotNull    bool
	OnNull     string // the conflict clause of NOT NULL, or empty
	Default    string // an expression; empty for NULL
	Collation  string // empty for BINARY
	Key        int    // place in the primary key, from 1
	IsRowid    bool
	Generated  bool
	Stored     bool
	Expression sqltext.Tokens // of a generated column
}

// Index is a CREATE INDEX, or a key that a table declares.
type Index struct {
	Name            string // empty for a table's own key
	Unique, Primary bool
	Terms           []Term
	Columns         []string // all that its terms mention
	Where           sqltext.Tokens
	OnConflict      string
}

// Term is a column or an expression of an [Index].
type Term struct {
	IsColumn   bool
	Expression sqltext.Tokens
	Collation  string // empty for the column's own
	Descending bool
}

// IsPlain is true of an index on all rows, and on nothing but columns.
func (x Index) IsPlain() bool {
	return x.Where == nil && !slices.ContainsFunc(x.Terms, func(t Term) bool { return !t.IsColumn })
}

// ForeignKey leads from columns of a table to those of a parent.
type ForeignKey struct {
	Parent             string
	From, To           []string // To is empty for the parent's primary key
	OnUpdate, OnDelete string   // empty for NO ACTION
	Deferred           bool
}

// Table returns the named table, or nil. A view, a virtual table and one that cannot be parsed have no columns.
func (s Schema) Table(name string) *Table {
	o, ok := s.Find(name)
	if !ok {
		return nil
	}
	t := *o.Structure()
	t.Object = o
	t.Uniques = slices.Clone(t.Uniques)
	for _, attached := range s.Attached(name) {
		if index := t.Index(attached); index.Unique {
			t.Uniques = append(t.Uniques, index)
		}
	}
	return &t
}

// Describe is [Schema.Table], but asks SQLite for the columns that the text does not give.
func (s Schema) Describe(q sqlite.Querier, name string) (*Table, error) {
	return s.DescribeIn(q, "main", name)
}

// DescribeIn is [Schema.Describe] for an attached database.
func (s Schema) DescribeIn(q sqlite.Querier, database, name string) (*Table, error) {
	t := s.Table(name)
	if t == nil {
		t = &Table{Object: Object{Type: "table", Name: name}} // one of SQLite's own, or none
	}
	if len(t.Columns) > 0 {
		return t, nil
	}
	rows, err := q.Query(`SELECT name, type, "notnull", dflt_value, pk, hidden FROM pragma_table_xinfo(?, ?) WHERE hidden <> 1`, t.Name, database)
	for _, row := range rows {
		c := Column{Name: row.Text(0), Type: row.Text(1), NotNull: row.Int(2) != 0, Default: row.Text(3), Key: int(row.Int(4)), Generated: row.Int(5) > 1}
		c.Affinity = affinityOf(c.Type)
		t.Columns = append(t.Columns, c)
	}
	if err == nil && len(rows) == 0 {
		err = fmt.Errorf("no such table: %s", name)
	}
	return t, err
}

// Column returns the named column, or nil.
func (t *Table) Column(name string) *Column {
	for i := range t.Columns {
		if sqltext.SameName(t.Columns[i].Name, name) {
			return &t.Columns[i]
		}
	}
	return nil
}

// Has reports whether the table has all these columns.
func (t *Table) Has(columns ...string) bool {
	return !slices.ContainsFunc(columns, func(name string) bool { return t.Column(name) == nil })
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

// IsUnique reports whether the columns include a whole key.
func (t *Table) IsUnique(columns []string) bool {
	return slices.ContainsFunc(t.Uniques, func(key Index) bool { return key.IsPlain() && sqltext.Within(key.Columns, columns) })
}

// HasHiddenRowid is true of a table whose rowid is none of its columns.
func (t *Table) HasHiddenRowid() bool {
	return !t.WithoutRowid && !slices.ContainsFunc(t.Columns, func(c Column) bool { return c.IsRowid })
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

// NeedsValue is true of a column without which an INSERT fails.
func (c Column) NeedsValue() bool { return c.NotNull && !c.IsRowid && !c.Generated && c.Default == "" }

// ParentKey returns the columns that a foreign key refers to. It is empty if only a missing parent could tell.
func (s Schema) ParentKey(key ForeignKey) []string {
	if parent, ok := s.Find(key.Parent); ok && len(key.To) == 0 {
		return parent.Structure().PrimaryKey()
	}
	return key.To
}

// Family returns the named tables and all that descend from them. Parents come first, as far as cycles allow.
func (s Schema) Family(tables ...string) (family []*Table) {
	children := map[string][]string{}
	for _, o := range s.Stored() {
		for _, key := range o.Structure().ForeignKeys {
			children[sqltext.Fold(key.Parent)] = append(children[sqltext.Fold(key.Parent)], o.Name)
		}
	}
	seen := map[string]bool{}
	var visit func(names []string)
	visit = func(names []string) {
		for _, name := range slices.Backward(names) {
			if folded := sqltext.Fold(name); !seen[folded] {
				seen[folded] = true
				visit(children[folded])
				family = append(family, s.Table(name))
			}
		}
	}
	visit(tables)
	slices.Reverse(family)
	return family
}

// ColumnNames returns the folded names of a table's writable columns, or none if it is missing. It may be a temporary one.
func ColumnNames(q sqlite.Querier, table string) (names []string) {
	rows, _ := q.Query("SELECT lower(name) FROM pragma_table_info(?)", table) // whatever uses the table will say what is wrong
	for _, row := range rows {
		names = append(names, row.Text(0))
	}
	return names
}

func affinityOf(declared string) string {
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(sqltext.Fold(declared), part) })
	}
	switch {
	case has("int"):
		return "INTEGER"
	case has("char", "clob", "text"):
		return "TEXT"
	case has("blob") || declared == "":
		return "BLOB"
	case has("real", "floa", "doub"):
		return "REAL"
	}
	return "NUMERIC"
}
