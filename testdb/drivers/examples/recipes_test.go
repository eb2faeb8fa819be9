package examples

import (
	"database/sql"
	"runtime"
	"testing"

	"github.com/XSAM/otelsql"

	"github.com/sqlsnap/sqlsnap/testdb"
	"github.com/sqlsnap/sqlsnap/testdb/drivers/examples/store"
)

func TestRecipesGiveEachTestItsOwnDatabase(t *testing.T) {
	for _, recipe := range []struct {
		name  string
		keeps bool // its connection, for the next test
		open  func(*testing.T) *sql.DB
	}{
		{"skipping the migrator", true, newStore},
		{"a constructor that takes a folder", true, newFolderStore},
		{"a helper with its own folder", false, func(t *testing.T) *sql.DB { return newStoreIn(t, t.TempDir()) }},
		{"GORM's DriverName", true, poolOfGORM},
		{"otelsql over Wrap", true, newTraced},
		{"otelsql over Driver", false, tracedByName},
		{"a file put into WAL mode", true, storeOn(builtInWAL)},
		{"a file in another journal mode", false, storeOn(built)},
	} {
		t.Run(recipe.name, func(t *testing.T) {
			addFirstNote := func(t *testing.T) {
				if _, err := recipe.open(t).Exec("INSERT INTO notes (id, body) VALUES (1, 'hello')"); err != nil {
					t.Fatal(err)
				}
			}
			t.Run("first", addFirstNote)
			before := testdb.Reuse()
			t.Run("second", addFirstNote)
			after := testdb.Reuse()
			kept := after.Reused > before.Reused && after.Opened == before.Opened
			if want := recipe.keeps && runtime.GOOS == "linux"; kept != want {
				t.Errorf("connection kept: %t, want %t\n%s", kept, want, after)
			}
		})
	}
}

func poolOfGORM(t *testing.T) *sql.DB {
	pool, err := newGORM(t).DB()
	if err != nil {
		t.Fatal(err)
	}
	return pool
}

func tracedByName(t *testing.T) *sql.DB {
	db, err := otelsql.Open(testdb.Driver("sqlite"), app.Path(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

func storeOn(template *testdb.Template) func(*testing.T) *sql.DB {
	return func(t *testing.T) *sql.DB {
		db, err := store.Open(template.Path(t))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { db.Close() })
		return db
	}
}
