package examples

import (
	"database/sql"
	"testing"

	"github.com/XSAM/otelsql"

	"github.com/sqlsnap/sqlsnap/testdb"
)

func init() {
	db, err := sql.Open("sqlite", "") // connects to nothing; it only finds the registered driver
	if err != nil {
		panic(err)
	}
	defer db.Close()
	sql.Register("traced", otelsql.WrapDriver(testdb.Wrap(db.Driver())))
}

func newTraced(t *testing.T) *sql.DB {
	db, err := sql.Open("traced", app.Path(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}
