package examples

import (
	"database/sql"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
)

func TestRecipesGiveEachTestItsOwnDatabase(t *testing.T) {
	built := testdb.FromFile("testdata/notes.db")
	for name, open := range map[string]func(*testing.T) *sql.DB{
		"skipping the migrator":             newStore,
		"a constructor that takes a folder": newFolderStore,
		"a helper with its own folder":      func(t *testing.T) *sql.DB { return newStoreIn(t, t.TempDir()) },
		"a built file":                      func(t *testing.T) *sql.DB { return built.DB(t, "sqlite", "") },
	} {
		for range 2 {
			t.Run(name, func(t *testing.T) {
				if _, err := open(t).Exec("INSERT INTO notes (id, body) VALUES (1, 'hello')"); err != nil {
					t.Fatal(err)
				}
			})
		}
	}
}
