package ddl

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Copy takes a table's rows aside, and puts them back. It uses ordinary tables, since D1 has no temporary ones.
type Copy struct {
	From, Into *schema.Table
	Columns    []string // of Into, with a name for the rowid if that is hidden
	Values     []string // an expression on From for each
}

// NewCopy gives each column its namesake's value. fills are for new columns, and for NULLs that are no longer allowed.
func NewCopy(from, into *schema.Table, fills map[schema.Place]string) Copy {
	c := Copy{From: from, Into: into}
	rowid := rowidOf(from)
	if hidden := rowidOf(into); into.HasHiddenRowid() && rowid != "" && hidden != "" {
		c.add(hidden, rowid)
	}
	for _, column := range into.Columns {
		old := from.Column(column.Name)
		fill := fills[schema.At(into.Name, column.Name)]
		forNull := cmp.Or(fill, column.Default)
		switch {
		case column.Generated:
		case old != nil && becomesRequired(*old, column) && forNull != "":
			c.add(column.Name, fmt.Sprintf("coalesce(%s, %s)", c.read(old.Name), forNull))
		case old != nil:
			c.add(column.Name, c.read(old.Name))
		case fill != "":
			c.add(column.Name, fill)
		case column.IsRowid && rowid != "":
			c.add(column.Name, rowid)
		}
	}
	if len(c.Columns) == 0 { // the rows live on, though none of their values does
		first := into.Column(into.Writable()[0])
		c.add(first.Name, cmp.Or(first.Default, "NULL"))
	}
	return c
}

// read names the table too, where SQLite would take a missing column in double quotes for text.
func (c Copy) read(column string) string {
	if name := sqlite.Name(column); name != column {
		return sqlite.Name(c.From.Name) + "." + name
	}
	return column
}

func (c *Copy) add(column, value string) {
	c.Columns = append(c.Columns, column)
	c.Values = append(c.Values, value)
}

func becomesRequired(was, now schema.Column) bool { return now.NotNull && !was.NotNull && !was.IsRowid }

// rowidOf returns a name for the rowid that no column has taken, or "".
func rowidOf(t *schema.Table) string {
	for _, name := range []string{"rowid", "_rowid_", "oid"} {
		if !t.WithoutRowid && !t.Has(name) {
			return name
		}
	}
	return ""
}

func (c Copy) aside() string { return sqlite.Name("_sqlsnap_rows_" + c.From.Name) }

// Save works out the new values too, while the tables that they may read still have their rows.
func (c Copy) Save() Statement {
	var items []string
	for i, value := range c.Values {
		if name := c.Columns[i]; value != c.read(name) || !c.From.Has(name) {
			value += " AS " + sqlite.Name(name)
		}
		items = append(items, value)
	}
	return statement("CREATE TABLE %s AS\n  SELECT %s FROM %s", c.aside(), strings.Join(items, ", "), sqlite.Name(c.From.Name))
}

// Restore puts the rows into the empty table.
func (c Copy) Restore() Statement {
	verb := "INSERT"
	if hasConflictClause(c.Into) { // by which rows would vanish without an error
		verb = "INSERT OR ABORT"
	}
	columns := names(c.Columns)
	st := statement("%s INTO %s (%s)\n  SELECT %[3]s FROM %s", verb, sqlite.Name(c.Into.Name), columns, c.aside())
	for _, column := range c.Into.Columns {
		if old := c.From.Column(column.Name); column.IsRowid && old != nil && !old.IsRowid && !old.NotNull {
			st.SQL += " ORDER BY " + sqlite.Name(column.Name) + " NULLS LAST" // or a NULL would take the number of a later row
		}
	}
	st.Tests = []string{c.Into.Name}
	return st
}

// Discard drops what Save has made.
func (c Copy) Discard() Statement { return statement("DROP TABLE %s", c.aside()) }

func (c Copy) isComplete() string {
	setsValues := func(key schema.ForeignKey) bool { return strings.HasPrefix(key.OnDelete, "SET") }
	if c.From == c.Into && slices.ContainsFunc(c.From.ForeignKeys, setsValues) { // had it not been emptied, it would have as many rows
		return fmt.Sprintf("NOT EXISTS (SELECT * FROM %s EXCEPT SELECT %s FROM %s)", c.aside(), names(c.Columns), sqlite.Name(c.Into.Name))
	}
	return fmt.Sprintf("(SELECT count(*) FROM %s) = (SELECT count(*) FROM %s)", sqlite.Name(c.Into.Name), c.aside())
}

func hasConflictClause(t *schema.Table) bool {
	return slices.ContainsFunc(t.Uniques, func(key schema.Index) bool { return key.OnConflict != "" }) ||
		slices.ContainsFunc(t.Columns, func(c schema.Column) bool { return c.OnNull != "" })
}

// Counter keeps the AUTOINCREMENT of a table, which DROP TABLE forgets.
type Counter struct{ Table string }

func (c Counter) aside() string { return sqlite.Name("_sqlsnap_counter_" + c.Table) }

func (c Counter) row() string { return "name = " + sqltext.Literal(c.Table) + " COLLATE NOCASE" }

// Save comes before the DROP.
func (c Counter) Save() Statement {
	return statement("CREATE TABLE %s AS\n  SELECT seq FROM sqlite_sequence WHERE %s", c.aside(), c.row())
}

// Restore comes after the rows are back. Even an INSERT of none has given the table a counter.
func (c Counter) Restore() Statement {
	return statement("UPDATE sqlite_sequence SET seq = (SELECT seq FROM %s)\n  WHERE %s AND seq < (SELECT seq FROM %[1]s)", c.aside(), c.row())
}

// Discard drops what Save has made.
func (c Counter) Discard() Statement { return statement("DROP TABLE %s", c.aside()) }

func (c Counter) isComplete() string {
	return fmt.Sprintf("NOT EXISTS (SELECT 1 FROM %s WHERE seq > (SELECT seq FROM sqlite_sequence WHERE %s))", c.aside(), c.row())
}

func names(all []string) string {
	var quoted []string
	for _, name := range all {
		quoted = append(quoted, sqlite.Name(name))
	}
	return strings.Join(quoted, ", ")
}
