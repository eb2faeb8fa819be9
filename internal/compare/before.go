package compare

import (
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Before is the earlier state, within reach of a connection to the later one.
type Before struct {
	*session
	schema schema.Schema
	tables []*side
	// matched has the search indexes that count, and whether each matched its table.
	matched map[string]bool
}

// Keep copies aside the tables that may change, before they do. s is the database's schema.
func Keep(conn *sqlite.Conn, s schema.Schema, mayChange func(table string) bool) (*Before, error) {
	b := read(conn, "main", s, mayChange)
	for _, t := range b.tables {
		b.copyAside(t)
	}
	return b, b.err
}

// WithFile compares the main database with an earlier state in a file. It takes the schemas of both.
// The file must be a scratch one, since it takes a write to test a search index.
func WithFile(conn *sqlite.Conn, path string, before, after schema.Schema, renames schema.Renames) (*Result, error) {
	const database = "sqlsnap_before"
	if err := conn.Attach(path, database); err != nil {
		return nil, err
	}
	defer func() { _ = conn.Exec("DETACH " + database) }() // or it goes with the connection
	b := read(conn, database, before, func(string) bool { return true })
	defer b.Release()
	return b.Compare(after, renames)
}

func read(conn *sqlite.Conn, database string, s schema.Schema, counts func(table string) bool) *Before {
	b := &Before{session: &session{conn: conn}, schema: s, matched: map[string]bool{}}
	for _, o := range s.OfType("table") {
		content, _ := o.Content()
		if content != "" && (counts(o.Name) || counts(content)) {
			b.matched[sqltext.Fold(o.Name)] = matchesContent(conn, database, o)
		}
		if !counts(o.Name) {
			continue
		}
		if t := b.open(database, s, o.Name); t != nil {
			b.tables = append(b.tables, t)
		}
	}
	return b
}

// copyAside declares no types, so that each value stays as it is.
func (b *Before) copyAside(t *side) {
	const maxColumns = 2000 // SQLite's, which leaves the widest table no room for its rowid
	var names []string
	for _, c := range t.Columns {
		names = append(names, sqltext.Ident(c.Name))
	}
	columns := strings.Join(names, ", ")
	kept := b.create("(%s)", columns)
	if t.HasHiddenRowid() && len(names) < maxColumns {
		columns += ", _rowid_"
	}
	b.query("INSERT INTO %s (%s) SELECT %[2]s FROM %s", kept, columns, t.from)
	t.from = kept
	t.identity = []string{"_rowid_"}
}

// Release frees the room that the copies and the work took.
func (b *Before) Release() {
	for _, table := range b.made {
		_ = b.conn.Exec("DROP TABLE IF EXISTS " + table) // what stays goes with the connection
	}
}
