package sqlsnaptest_test

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

var sandboxSteps = []string{
	"INSERT INTO a VALUES (?)", "INSERT INTO b VALUES ($1)", "INSERT OR FAIL INTO a VALUES (?1), (?1)", "DELETE FROM a WHERE id = :n",
	"INSERT INTO a VALUES (?) RETURNING id", "WITH n AS (SELECT replace(?, 1, 2)) SELECT * FROM n",
	"BEGIN; REPLACE INTO a VALUES (?1); COMMIT", "SELECT 1; INSERT INTO b VALUES (?); -- done",
	"BEGIN", "BEGIN IMMEDIATE TRANSACTION", "COMMIT", "END", "ROLLBACK", "BEGIN nonsense", "",
	"SAVEPOINT s", "SAVEPOINT S", "SAVEPOINT t", "RELEASE s", "RELEASE SAVEPOINT t", "ROLLBACK TO s", "ROLLBACK TRANSACTION TO SAVEPOINT t;",
	"PRAGMA user_version = 3", "PRAGMA user_version = 4", "PRAGMA foreign_keys = ON", "PRAGMA recursive_triggers = 1", "PRAGMA case_sensitive_like = 1",
	"CREATE TABLE c(x)", "DROP TABLE c", "SELECT nothing",
}

const sandboxProbe = `SELECT (SELECT group_concat(id) FROM a), (SELECT group_concat(a) FROM b), (SELECT count(*) FROM sqlite_master),
	'a' LIKE 'A', * FROM pragma_user_version, pragma_recursive_triggers`

func outcome(db *sql.DB, statement string, arg int, query bool) string {
	var err error
	var rows []sqlite.Row
	if query {
		rows, err = sqlite.Over{Queryer: db}.Query(statement, arg)
	} else {
		_, err = db.Exec(statement, arg)
	}
	return fmt.Sprintf("%v, %#v, then %s", rows, err, ask(db, sandboxProbe))
}

func TestSandboxBehavesLikeAFile(t *testing.T) {
	shared := small.DB(t)
	shared.SetMaxOpenConns(1) // so that every sandbox gets what the last one left
	for seed := range uint64(150) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 1))
			box := sqlsnaptest.NewSandbox(t, shared).DB
			file := sqlite.Pool(sqlite.URI(small.File(t), "_fk=1"), nil)
			defer file.Close()
			for range 25 {
				statement := sandboxSteps[random.IntN(len(sandboxSteps))]
				arg := random.IntN(4)
				query := random.IntN(3) == 0
				got := outcome(box, statement, arg, query)
				t.Logf("%s: %s", statement, got)
				if want := outcome(file, statement, arg, query); got != want {
					t.Fatalf("but a file gives %s", want)
				}
			}
		})
	}
}

func TestSandboxRefusesWhatItCannotDo(t *testing.T) {
	db := sqlsnaptest.NewSandbox(t, small.DB(t)).DB
	for _, statement := range []string{"PRAGMA foreign_keys = OFF", "PRAGMA journal_mode = DELETE", "PRAGMA max_page_count = 9", "ATTACH '' AS other", "VACUUM"} {
		contains(t, ask(db, statement), "cannot run")
	}
	exec(t, db, "PRAGMA foreign_keys = ON; PRAGMA synchronous = NORMAL")
	expect(t, db, "PRAGMA journal_mode = WAL", "[[wal]]")
}

func TestANestedSandboxFailsAtOnce(t *testing.T) {
	shared := small.DB(t)
	shared.SetMaxOpenConns(1)
	sqlsnaptest.NewSandbox(t, shared)
	t.Run("inner", func(t *testing.T) {
		contains(t, failure(t, func(tb testing.TB) { sqlsnaptest.NewSandbox(tb, shared) }), "has a sandbox on this database")
	})
}
