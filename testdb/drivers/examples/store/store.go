// Package store is a small application, for the examples in docs/testdb.md.
package store

import (
	"database/sql"
	"errors"

	_ "modernc.org/sqlite" // the application's own driver
)

// DriverName is a variable so that tests can change it.
var DriverName = "sqlite"

// Open opens and migrates the database.
func Open(path string) (*sql.DB, error) {
	db, err := sql.Open(DriverName, path+"?_pragma=journal_mode(WAL)")
	if err != nil {
		return nil, err
	}
	if _, err := db.Exec("CREATE TABLE IF NOT EXISTS notes (id INTEGER PRIMARY KEY, body TEXT NOT NULL)"); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}
