package examples

import (
	"database/sql"
	"path/filepath"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb/drivers/examples/store"
)

func newStoreIn(t *testing.T, folder string) *sql.DB {
	app.CopyTo(t, filepath.Join(folder, "notes.db"))
	db, err := store.OpenFolder(folder)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}
