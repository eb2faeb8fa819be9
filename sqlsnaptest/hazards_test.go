package sqlsnaptest_test

import (
	"database/sql"
	"testing"

	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

// These tests show two bugs that pass inside a rolled-back transaction and fail on a clone.

func begin(t *testing.T, db *sql.DB) *sql.Tx {
	tx, err := db.Begin()
	must(t, err)
	t.Cleanup(func() { _ = tx.Rollback() })
	return tx
}

func TestHazardDeferredConstraint(t *testing.T) {
	const lineWithoutInvoice = "INSERT INTO invoice_lines (invoice_id, description, amount_cents) VALUES (404, 'Season fee', 9000)"

	t.Run("a rolled-back transaction hides it", func(t *testing.T) {
		expect(t, begin(t, club.DB(t)), lineWithoutInvoice, "[]")
	})
	t.Run("a clone reveals it", func(t *testing.T) {
		tx := begin(t, club.DB(t))
		exec(t, tx, lineWithoutInvoice)
		contains(t, tx.Commit(), "FOREIGN KEY constraint failed")
	})
}

func TestHazardWriteConflict(t *testing.T) {
	// A request reads, another writes meanwhile, and then the first writes.
	interleave := func(first, second sqlsnaptest.Queryer) string {
		ask(first, "SELECT count(*) FROM venues")
		ask(second, "INSERT INTO venues (name) VALUES ('Park')")
		return ask(first, "INSERT INTO venues (name) VALUES ('Hill')")
	}

	t.Run("a rolled-back transaction hides it", func(t *testing.T) {
		shared := begin(t, club.DB(t))
		if got := interleave(shared, shared); got != "[]" {
			t.Error(got)
		}
	})
	t.Run("a clone reveals it", func(t *testing.T) {
		db := club.DB(t)
		contains(t, interleave(begin(t, db), db), "database is locked")
	})
}
