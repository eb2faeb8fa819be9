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
	rows, err := Make(db, table, 1, func(int) Row { return given })
	if err != nil {
		tb.Helper() // only here, since it walks the stack
		fatal(tb, err)
	}
	return rows[0]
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
	if rows, err := insertAll(db, factory.Hasty, table, all); err == nil {
		return rows, nil
	}
	return insertAll(db, factory.OnDemand, table, all)
}

func insertAll(db Queryer, newFactory func(sqlite.Querier) *factory.Factory, table string, given []Row) ([]Row, error) {
	stored := make([]Row, len(given))
	err := atomically(db, func(q sqlite.Querier) (err error) {
		f := newFactory(q)
		for i := range given {
			if stored[i], err = f.Insert(table, given[i]); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return stored, nil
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

// bracket is the statements around work that is done whole or not at all.
type bracket struct {
	begin, commit string
	undo          []string
}

var (
	// This takes the write lock first: a transaction that reads and then writes
	// does not wait for another writer, it fails.
	transaction = bracket{begin: "BEGIN IMMEDIATE", commit: "COMMIT", undo: []string{"ROLLBACK"}}
	savepoint   = bracket{begin: "SAVEPOINT sqlsnaptest", commit: "RELEASE sqlsnaptest", undo: []string{"ROLLBACK TO sqlsnaptest", "RELEASE sqlsnaptest"}}
)

type pool interface {
	Conn(context.Context) (*sql.Conn, error)
}

func atomically(db Queryer, work func(sqlite.Querier) error) error {
	p, isPool := db.(pool)
	if !isPool {
		return savepoint.around(sqlite.Over{Queryer: db}, work)
	}
	conn, err := p.Conn(context.Background())
	if err != nil {
		return err
	}
	defer conn.Close()
	return transaction.around(sqlite.Over{Queryer: conn}, work)
}

func (b bracket) around(q sqlite.Querier, work func(sqlite.Querier) error) error {
	if _, err := q.Query(b.begin); err != nil {
		return err
	}
	err := work(q)
	if err == nil {
		_, err = q.Query(b.commit)
	}
	if err != nil {
		for _, statement := range b.undo {
			_, _ = q.Query(statement) // fails only if a trigger has rolled back already
		}
	}
	return err
}
