package examples

import (
	"context"
	"database/sql"
	"os"
	"testing"

	"github.com/pressly/goose/v3"

	"github.com/sqlsnap/sqlsnap/testdb"
)

func migrateTo(db *sql.DB, version int64) error {
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, os.DirFS("migrations"))
	if err != nil {
		return err
	}
	_, err = provider.UpTo(context.Background(), version)
	return err
}

var atVersion1 = testdb.FromFunc(func(path string) error {
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return err
	}
	defer db.Close()
	return migrateTo(db, 1)
})

func TestOldNotesAreNotPinned(t *testing.T) {
	db := atVersion1.DB(t, "sqlite", "")
	if _, err := db.Exec("INSERT INTO notes (body) VALUES ('old')"); err != nil {
		t.Fatal(err)
	}
	if err := migrateTo(db, 2); err != nil {
		t.Fatal(err)
	}
	var pinned bool
	if err := db.QueryRow("SELECT pinned FROM notes").Scan(&pinned); err != nil || pinned {
		t.Fatal(pinned, err)
	}
}
