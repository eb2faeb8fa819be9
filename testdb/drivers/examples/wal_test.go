package examples

import (
	"database/sql"

	"github.com/sqlsnap/sqlsnap/testdb"
)

var built = testdb.FromFile("testdata/notes.db")

var builtInWAL = built.Derive(func(path string) error {
	db, err := sql.Open("sqlite", path)
	if err != nil {
		return err
	}
	defer db.Close()
	_, err = db.Exec("PRAGMA journal_mode = WAL")
	return err
})
