package examples

import (
	"database/sql"
	"path/filepath"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
	"github.com/sqlsnap/sqlsnap/testdb/drivers/examples/store"
)

var inFolder = testdb.FromFunc(func(path string) error {
	db, err := store.OpenFolder(filepath.Dir(path))
	if err != nil {
		return err
	}
	return db.Close()
}, testdb.Name("notes.db")) // the name that OpenFolder gives its file

func newFolderStore(t *testing.T) *sql.DB {
	db, err := store.OpenFolder(filepath.Dir(inFolder.Path(t)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}
