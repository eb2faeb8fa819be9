package examples

import (
	"database/sql"
	"os"
	"testing"

	"github.com/pressly/goose/v3"

	"github.com/sqlsnap/sqlsnap/testdb"
)

var migrated = testdb.FromFunc(func(path string) error {
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return err
	}
	defer db.Close()
	if err := goose.SetDialect("sqlite3"); err != nil {
		return err
	}
	return goose.Up(db, "migrations")
}, testdb.Cache("notes", os.DirFS("migrations")))

func TestNoteNeedsBody(t *testing.T) {
	db := migrated.DB(t, "sqlite", "?_pragma=foreign_keys(1)")
	if _, err := db.Exec("INSERT INTO notes (body) VALUES ('hello')"); err != nil {
		t.Fatal(err)
	}
	if _, err := db.Exec("INSERT INTO notes (body) VALUES (NULL)"); err == nil {
		t.Error("a note without a body was stored")
	}
}
