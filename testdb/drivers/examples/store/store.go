// Package store is a small application, for the examples in docs/testdb.md.
package store

import (
	"database/sql"
	"path/filepath"

	_ "modernc.org/sqlite" // the application's own driver
)

// Open opens and migrates the database.
func Open(path string) (*sql.DB, error) { return OpenWith(path, Options{}) }

// OpenFolder opens the database notes.db in a folder.
func OpenFolder(folder string) (*sql.DB, error) { return Open(filepath.Join(folder, "notes.db")) }

func migrate(db *sql.DB) error {
	_, err := db.Exec("CREATE TABLE IF NOT EXISTS notes (id INTEGER PRIMARY KEY, body TEXT NOT NULL)")
	return err
}
