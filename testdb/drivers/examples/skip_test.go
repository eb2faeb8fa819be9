package examples

import (
	"database/sql"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb/drivers/examples/store"
)

func newStore(t *testing.T) *sql.DB {
	db, err := store.OpenWith(app.Path(t), store.Options{SkipMigrations: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}
