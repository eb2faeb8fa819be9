package examples

import (
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
	"github.com/sqlsnap/sqlsnap/testdb/drivers/examples/store"
)

var app = testdb.FromFunc(func(path string) error { // runs once
	db, err := store.Open(path) // your own constructor and migrator
	if err != nil {
		return err
	}
	return db.Close()
})

func TestAddNote(t *testing.T) {
	db, err := store.Open(app.Path(t)) // this test's own file, already migrated
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if _, err := db.Exec("INSERT INTO notes (id, body) VALUES (1, 'hello')"); err != nil {
		t.Fatal(err)
	}
}
