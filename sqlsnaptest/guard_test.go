package sqlsnaptest_test

import (
	"database/sql"
	"os"
	"runtime"
	"testing"

	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

func TestNoRedirectTurnsTheGuardOff(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the command is a shell script")
	}
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("migrations", 0o777))
	db, err := sql.Open("sqlite3", "dev.db")
	must(t, err)
	_, err = db.Exec("PRAGMA journal_mode = WAL; CREATE TABLE t(x)")
	must(t, err)
	must(t, db.Close())
	// A database in WAL mode has a -shm file only while a connection, such as the guard's, is open.
	const command = `test ! -e dev.db-shm && cp dev.* "$SQLSNAP_DB"`
	template := sqlsnaptest.FromDir("migrations", sqlsnaptest.Exec(command), sqlsnaptest.NoRedirect())
	_, err = template.DB(t).Exec("INSERT INTO t VALUES (1)")
	must(t, err)
}
