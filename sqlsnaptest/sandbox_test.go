package sqlsnaptest_test

import (
	"database/sql"
	"errors"
	"sync"
	"testing"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

var small = sqlsnaptest.FromSQL(`CREATE TABLE a(id INTEGER PRIMARY KEY); CREATE TABLE b(a REFERENCES a DEFERRABLE INITIALLY DEFERRED)`)

func end(tx *sql.Tx, commit bool) error {
	if commit {
		return tx.Commit()
	}
	return tx.Rollback()
}

func TestSandboxRollsBackAllButWhatIsCommitted(t *testing.T) {
	shared, test := small.DB(t), &scope{TB: t}
	box := sqlsnaptest.NewSandbox(test, shared)
	exec(t, box.DB, "INSERT INTO a VALUES (?)", 1)
	expect(t, shared, "SELECT id FROM a", "[]")
	must(t, box.Commit())

	for id, commit := range map[int]bool{2: true, 3: false} {
		tx, err := box.DB.Begin()
		must(t, err)
		statement, err := tx.Prepare("INSERT INTO a VALUES (?)")
		must(t, err)
		defer statement.Close()
		_, err = statement.Exec(id)
		must(t, err)
		must(t, end(tx, commit))
	}
	exec(t, box.DB, "BEGIN; INSERT INTO a VALUES (?); COMMIT; BEGIN IMMEDIATE; INSERT INTO a VALUES (?); ROLLBACK", 4, 5)
	exec(t, box.DB, "SAVEPOINT s; INSERT INTO a VALUES (6); ROLLBACK TO s; INSERT INTO a VALUES (7); RELEASE s")
	sqlsnaptest.Insert(t, box.DB, "a", nil)
	contains(t, ask(box.DB, "COMMIT"), "no transaction is active")
	expect(t, box.DB, "SELECT id FROM a", "[[1] [2] [4] [7] [8]]")

	test.end()
	expect(t, shared, "SELECT id FROM a", "[[1]]")
	contains(t, ask(box.DB, "SELECT 1"), "closed")
}

func TestSandboxChecksDeferredKeysAtEachCommit(t *testing.T) {
	db := sqlsnaptest.NewSandbox(t, small.DB(t)).DB
	tx, err := db.Begin()
	must(t, err)
	exec(t, tx, "INSERT INTO b VALUES (1)")
	if e, ok := errors.AsType[sqlite3.Error](tx.Commit()); !ok || e.ExtendedCode != sqlite3.ErrConstraintForeignKey {
		t.Errorf("the commit gave %v", e)
	}
	contains(t, ask(db, "INSERT INTO b VALUES (2)"), "FOREIGN KEY constraint failed")
	exec(t, db, "BEGIN; INSERT INTO b VALUES (3); INSERT INTO a VALUES (3); COMMIT")
	expect(t, db, "SELECT a FROM b", "[[3]]")
}

func TestSandboxKeepsConcurrentTransactionsApart(t *testing.T) {
	db := sqlsnaptest.NewSandbox(t, small.DB(t)).DB
	rows, err := db.Query("SELECT 1 UNION ALL SELECT 2")
	must(t, err)
	defer rows.Close()
	var group sync.WaitGroup
	for id := range 20 {
		group.Go(func() {
			tx, err := db.Begin()
			if err == nil {
				_, err = tx.Exec("INSERT INTO a VALUES (?)", id)
				err = errors.Join(err, end(tx, id%2 == 0))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	must(t, rows.Err())
	expect(t, db, "SELECT count(*), sum(id % 2) FROM a", "[[10 0]]")
}

func TestSandboxesTakeTurns(t *testing.T) {
	shared := small.DB(t)
	for range 4 {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			db := sqlsnaptest.NewSandbox(t, shared).DB
			exec(t, db, "INSERT INTO a VALUES (1)")
			expect(t, db, "SELECT id FROM a", "[[1]]")
		})
	}
}

func TestNothingEscapesAfterAStatementEndsTheSandbox(t *testing.T) {
	shared := small.DB(t)
	contains(t, failure(t, func(tb testing.TB) {
		db := sqlsnaptest.NewSandbox(tb, shared).DB
		contains(t, ask(db, "INSERT OR ROLLBACK INTO a VALUES (1), (1)"), "UNIQUE")
		exec(t, db, "INSERT INTO a VALUES (2)")
	}), "rolled back the whole sandbox")
	expect(t, shared, "SELECT id FROM a", "[]")
}
