// Package schema is the one model of a database's schema.
//
// [Read] takes the catalog's text. All structure is parsed from that text, once
// for each definition, so a [Schema] outlives its connection. A definition that
// the parser refuses has no structure, and is compared by its words.
package schema

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Object is a row of sqlite_master.
type Object struct {
	Type   string // table, index, view or trigger
	Name   string
	Table  string // that an index or a trigger belongs to; else Name
	SQL    string
	Shadow bool // a table that a virtual table made for itself
}

// Schema is a database's objects in order of creation, without SQLite's own.
type Schema []Object

// Read returns the schema of the main database.
func Read(q sqlite.Querier) (Schema, error) {
	// LIKE 'sqlite_%' would also match a user's table sqlite1.
	return read(q, "name NOT GLOB 'sqlite_*'")
}

// ReadTable returns one table or view, with its indexes and triggers.
func ReadTable(q sqlite.Querier, name string) (Schema, error) {
	return read(q, "tbl_name = "+sqltext.Literal(name)+" COLLATE NOCASE")
}

func read(q sqlite.Querier, where string) (Schema, error) {
	rows, err := q.Query("SELECT type, name, tbl_name, sql FROM main.sqlite_master WHERE sql NOT NULL AND " + where + " ORDER BY rowid")
	if err != nil {
		return nil, err
	}
	s := make(Schema, len(rows))
	for i, row := range rows {
		s[i] = Object{Type: row.Text(0), Name: row.Text(1), Table: row.Text(2), SQL: row.Text(3)}
	}
	s.markShadows(q)
	return s, nil
}

// IsVirtual reports whether o is a virtual table.
func (o Object) IsVirtual() bool { return strings.HasPrefix(o.SQL, "CREATE VIRTUAL TABLE") }

// Module returns a virtual table's module, in lower case, and its arguments.
func (o Object) Module() (string, sqltext.Tokens) {
	if !o.IsVirtual() {
		return "", nil
	}
	code := sqltext.Tokenize(o.SQL)
	using := code.Find("USING")
	return sqltext.Fold(code.At(using + 1).Value()), code.Group(using + 2)
}

// Content returns the content= option of a full-text table.
func (o Object) Content() (table string, ok bool) {
	_, args := o.Module()
	at := args.Find("CONTENT", "=")
	if at < 0 {
		return "", false
	}
	return args.At(at + 2).Value(), true
}

// HoldsRows is true of an ordinary table, and of a search table or an R*Tree that has the only copy of its data.
func (o Object) HoldsRows() bool {
	if !o.IsVirtual() {
		return o.Type == "table" && !o.Shadow
	}
	module, _ := o.Module()
	_, external := o.Content()
	return len(shadows[module]) > 0 && !external
}

// Find returns the table or view of that name.
func (s Schema) Find(name string) (Object, bool) {
	for i := range s {
		if o := &s[i]; sqltext.SameName(o.Name, name) && (o.Type == "table" || o.Type == "view") {
			return *o, true
		}
	}
	return Object{}, false
}

// OfType returns the objects of one type, less shadow tables.
func (s Schema) OfType(kind string) Schema {
	return s.Where(func(o Object) bool { return o.Type == kind && !o.Shadow })
}

// Attached returns the indexes and triggers of a table.
func (s Schema) Attached(table string) (attached Schema) {
	for i := range s { // by index, since copying each object costs more than comparing it
		if o := &s[i]; sqltext.SameName(o.Table, table) && (o.Type == "index" || o.Type == "trigger") {
			attached = append(attached, *o)
		}
	}
	return attached
}

// WritersOf returns the triggers that mention a table.
func (s Schema) WritersOf(table string) Schema {
	return s.Where(func(o Object) bool { return o.Type == "trigger" && Mentions(o.SQL)[sqltext.Fold(table)] })
}

// Stored returns the tables that hold rows: shadow tables, but no virtual ones.
func (s Schema) Stored() Schema {
	return s.Where(func(o Object) bool { return o.Type == "table" && !o.IsVirtual() })
}

// Without drops the named tables, with their indexes and triggers.
func (s Schema) Without(tables ...string) Schema {
	return s.Where(func(o Object) bool {
		return !slices.ContainsFunc(tables, func(name string) bool { return strings.EqualFold(name, o.Table) })
	})
}

// Where returns the objects that match.
func (s Schema) Where(keep func(Object) bool) Schema {
	var kept Schema
	for _, o := range s {
		if keep(o) {
			kept = append(kept, o)
		}
	}
	return kept
}

// Mentions returns the folded form of every word in sql that could be a name.
func Mentions(sql string) map[string]bool {
	names := map[string]bool{}
	for t := range sqltext.Code(sql) {
		if t.IsName() || t.Kind == sqltext.String { // SQLite takes 'name' where a name must stand
			names[sqltext.Fold(t.Value())] = true
		}
	}
	return names
}
