// Package suite holds the tests that every driver must pass. Each driver runs
// them in a package of its own, since several register the same name.
package suite

import (
	"database/sql"
	"errors"
	"testing"
)

// Driver describes one database/sql driver.
type Driver struct {
	Name string
	// WALQuery is the query by which it switches a file to WAL mode on opening.
	WALQuery string
	// IsConstraint tells a constraint error by the driver's own error type.
	IsConstraint func(error) bool
}

func (d Driver) execOn(path, script string) error {
	db, err := sql.Open(d.Name, "file:"+path)
	if err != nil {
		return err
	}
	_, err = db.Exec(script)
	return errors.Join(err, db.Close())
}

func open(tb testing.TB, driver, dsn string) *sql.DB {
	tb.Helper()
	db, err := sql.Open(driver, dsn)
	must(tb, err)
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

func expect(tb testing.TB, db *sql.DB, query, want string) {
	tb.Helper()
	var got string
	must(tb, db.QueryRow(query).Scan(&got))
	if got != want {
		tb.Errorf("%s gave %s, want %s", query, got, want)
	}
}
