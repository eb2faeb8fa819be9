package sqlsnaptest

import (
	"context"
	"database/sql"
	"fmt"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Row holds values by column name. A stored row has nil, int64, float64,
// string and []byte values, as SQLite keeps them.
type Row = map[string]any

// Queryer is a *sql.DB, *sql.Conn or *sql.Tx.
type Queryer interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// Insert adds a valid row to any table and returns it as stored. The given
// values, which may be nil, are used as they are. Defaults stay, and the rest
// is made up to satisfy NOT NULL, UNIQUE, simple CHECKs and foreign keys, with
// new parent rows where needed. If that cannot be done, the test fails with
// the name of the obstacle.
func Insert(tb testing.TB, db Queryer, table string, given Row) Row {
	tb.Helper()
	return InsertN(tb, db, table, 1, func(int) Row { return given })[0]
}

// InsertN is [Insert] for n rows. given gets 0 to n-1, and may be nil.
func InsertN(tb testing.TB, db Queryer, table string, n int, given func(i int) Row) []Row {
	tb.Helper()
	rows, err := Make(db, table, n, given)
	if err != nil {
		fatal(tb, err)
	}
	return rows
}

// Make is [InsertN] with an error, for the set-up of [Template.Derive]. It adds all rows or none.
func Make(db Queryer, table string, n int, given func(i int) Row) (rows []Row, err error) {
	all := make([]Row, max(n, 0))
	for i := 0; i < n && given != nil; i++ {
		all[i] = given(i) // before the write lock, since it may insert rows itself
	}
	err = atomically(db, func(q sqlite.Querier) error {
		f, err := factory.New(q)
		for i := 0; i < n && err == nil; i++ {
			all[i], err = f.Insert(table, all[i])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

// Load inserts the rows just as they are given, all or none, and makes nothing up.
func Load(tb testing.TB, db Queryer, table string, rows ...Row) {
	tb.Helper()
	err := atomically(db, func(q sqlite.Querier) error {
		for i, row := range rows {
			columns, values := factory.Columns(row)
			if _, err := q.Query(factory.InsertSQL(table, columns), values...); err != nil {
				return fmt.Errorf("row %d for %s: %w", i, table, err)
			}
		}
		return nil
	})
	if err != nil {
		fatal(tb, err)
	}
}

// atomically takes the write lock first where it can: a transaction that
// reads and then writes does not wait for another writer, it fails.
func atomically(db Queryer, work func(sqlite.Querier) error) error {
	begin, commit, undo := "SAVEPOINT sqlsnaptest", "RELEASE sqlsnaptest", []string{"ROLLBACK TO sqlsnaptest", "RELEASE sqlsnaptest"}
	if pool, ok := db.(interface {
		Conn(context.Context) (*sql.Conn, error)
	}); ok {
		conn, err := pool.Conn(context.Background())
		if err != nil {
			return err
		}
		defer conn.Close()
		db, begin, commit, undo = conn, "BEGIN IMMEDIATE", "COMMIT", []string{"ROLLBACK"}
	}
	q := sqlite.Over{Queryer: db}
	if _, err := q.Query(begin); err != nil {
		return err
	}
	err := work(q)
	if err == nil {
		_, err = q.Query(commit)
	}
	for i := 0; err != nil && i < len(undo); i++ {
		_, _ = q.Query(undo[i]) // fails only if a trigger has rolled back already
	}
	return err
}
