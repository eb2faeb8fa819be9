package interop

import (
	"database/sql"
	"errors"
	"testing"

	atlas "ariga.io/atlas/sql/migrate"
	atlassqlite "ariga.io/atlas/sql/sqlite"
)

func TestAnEmptyDatabaseStartsAtTheLastCheckpointOfAtlas(t *testing.T) {
	for name, head := range map[string]string{
		"as Atlas writes it": "-- atlas:checkpoint\n\n",
		"with a tag":         "-- atlas:checkpoint v2\n\n",
		"after a directive":  "-- atlas:txmode none\n-- atlas:checkpoint\n\n",
		"no blank line":      "-- atlas:checkpoint\n",
		"no space":           "--atlas:checkpoint\n\n",
		"a longer word":      "-- atlas:checkpoints\n\n",
		"after a statement":  "SELECT 1;\n-- atlas:checkpoint\n\n",
	} {
		t.Run(name, func(t *testing.T) {
			root := project(t, files{
				"1_a.sql": "CREATE TABLE a (x);\n", "2_checkpoint.sql": "-- atlas:checkpoint\n\nCREATE TABLE b (x);\n",
				"3_checkpoint.sql": head + "CREATE TABLE c (x);\n", "4_d.sql": "CREATE TABLE d (x);\n",
			})
			migrateWithAtlas(t, root)
			buildsAlike(t, root, "", "")
		})
	}
}

func migrateWithAtlas(t *testing.T, root string) {
	dir, err := atlas.NewLocalDir(root + "/migrations")
	must(t, err)
	sum, err := dir.Checksum()
	must(t, err)
	must(t, atlas.WriteSumFile(dir, sum))
	db, err := sql.Open("sqlite3", root+"/theirs.db")
	must(t, err)
	driver, err := atlassqlite.Open(db)
	must(t, err)
	executor, err := atlas.NewExecutor(driver, dir, atlas.NopRevisionReadWriter{})
	must(t, err)
	must(t, errors.Join(executor.ExecuteN(t.Context(), 0), db.Close()))
}
