// Package suite holds the tests that every driver must pass. Each driver runs
// them in a package of its own, since several register the same name.
package suite

import (
	"database/sql"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
)

// keepsConnections is where testdb.Driver does. Elsewhere each test gets a new one.
const keepsConnections = runtime.GOOS == "linux"

// Driver describes one database/sql driver.
type Driver struct {
	Name string
	// WALQuery is the query by which it switches a file to WAL mode on opening.
	WALQuery string
	// IsConstraint tells a constraint error by the driver's own error type.
	IsConstraint func(error) bool
	// SearchModules are the virtual table modules that this build has.
	SearchModules []string
}

const tables = `
CREATE TABLE history (version INTEGER PRIMARY KEY);
INSERT INTO history VALUES (1);
CREATE TABLE authors (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE);
CREATE TABLE books (
	id INTEGER PRIMARY KEY,
	author INTEGER REFERENCES authors DEFERRABLE INITIALLY DEFERRED,
	title TEXT
);
CREATE INDEX books_author ON books (author);
INSERT INTO authors (name) VALUES ('first');
INSERT INTO books (author, title) VALUES (1, 'opening');
`

// migrate returns a migrator that leaves the file in the given journal mode.
func (d Driver) migrate(journal string) func(string) error {
	script := "PRAGMA journal_mode = " + journal + ";" + tables
	for _, module := range d.SearchModules {
		script += fmt.Sprintf("CREATE VIRTUAL TABLE %[1]s_index USING %[1]s(body);", module)
		script += fmt.Sprintf("INSERT INTO %s_index VALUES ('word1 seed');", module)
	}
	return func(path string) error { return d.execOn(path, script) }
}

func (d Driver) execOn(path, script string) error {
	db, err := sql.Open(d.Name, "file:"+path)
	if err != nil {
		return err
	}
	_, err = db.Exec(script)
	return errors.Join(err, db.Close())
}

// open returns a pool of one connection, so that its state can be asked for.
func open(tb testing.TB, driver, dsn string) *sql.DB {
	tb.Helper()
	db, err := sql.Open(driver, dsn)
	must(tb, err)
	db.SetMaxOpenConns(1)
	return db
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func exec(tb testing.TB, db *sql.DB, script string) {
	tb.Helper()
	_, err := db.Exec(script)
	must(tb, err)
}

// answer gives a query's columns and rows, or its error, as text.
func answer(db *sql.DB, query string) string {
	rows, err := db.Query(query)
	if err != nil {
		return "error: " + err.Error()
	}
	defer rows.Close()
	columns, _ := rows.Columns()
	var text strings.Builder
	fmt.Fprint(&text, columns)
	for rows.Next() {
		values := make([]any, len(columns))
		targets := make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		if err := rows.Scan(targets...); err != nil {
			return "error: " + err.Error()
		}
		fmt.Fprint(&text, values)
	}
	if err := rows.Err(); err != nil {
		return "error: " + err.Error()
	}
	return text.String()
}

func expect(tb testing.TB, db *sql.DB, query, row string) {
	tb.Helper()
	if got := answer(db, query); !strings.HasSuffix(got, "]["+row+"]") {
		tb.Errorf("%s gave %s, want [%s]", query, got, row)
	}
}

// openedDuring counts the new connections that testdb.Driver needed for work.
func openedDuring(work func()) int {
	before := testdb.Reuse().Opened
	work()
	return testdb.Reuse().Opened - before
}
