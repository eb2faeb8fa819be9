package sqlsnaptest

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"runtime"
	"testing"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// DB returns the test's own database, with foreign keys on. It is gone when
// the test ends; if the test fails, it is saved to a file whose path is logged.
func (t *Template) DB(tb testing.TB) *sql.DB {
	b, err := t.built(tb)
	if err != nil {
		tb.Helper() // only here, since it walks the stack
		fatal(tb, err)
	}
	defer runtime.KeepAlive(b)
	if t.plain {
		tb.Helper()
		path := scratch(tb, b.backUp)
		db := sqlite.Pool(plainDSN(path), b.hook)
		tb.Cleanup(func() { _ = db.Close() })
		return db
	}
	db, err := b.pool.Get()
	if err != nil {
		fatal(tb, err)
	}
	tb.Cleanup(func() {
		defer db.Release()
		if !tb.Failed() {
			return
		}
		path, _, err := snapshot.Scratch()
		if err == nil {
			err = db.Save(path)
		}
		logKept(tb, path, err)
	})
	return db.SQL
}

// File returns the path of the test's own copy, for another driver or process.
// It is removed when the test ends, unless the test fails.
func (t *Template) File(tb testing.TB) string {
	tb.Helper()
	b, err := t.built(tb)
	if err != nil {
		fatal(tb, err)
	}
	defer runtime.KeepAlive(b)
	return scratch(tb, b.pool.Image().WriteFile)
}

// Open is [Template.DB] for use outside a test, as in TestMain. The database
// is gone when it is closed.
func (t *Template) Open() (*sql.DB, error) {
	b, err := t.build()
	if err != nil {
		return nil, err
	}
	defer runtime.KeepAlive(b)
	if !t.plain {
		return b.pool.Open()
	}
	path, remove, err := snapshot.Scratch()
	if err != nil {
		return nil, err
	}
	if err := b.backUp(path); err != nil {
		remove()
		return nil, err
	}
	connect := func() (driver.Conn, error) { return (&sqlite3.SQLiteDriver{ConnectHook: b.hook}).Open(plainDSN(path)) }
	return sql.OpenDB(sqlite.Owner{Connector: connect, Release: remove}), nil
}

func (t *Template) built(tb testing.TB) (*built, error) {
	b, err := t.build()
	if err != nil {
		return nil, err
	}
	t.warn.Do(func() {
		for _, w := range b.warnings {
			tb.Logf("sqlsnaptest: warning: %v", w)
		}
	})
	return b, nil
}

func scratch(tb testing.TB, write func(path string) error) string {
	tb.Helper()
	path, remove, err := snapshot.Scratch()
	if err != nil {
		fatal(tb, err)
	}
	if err := write(path); err != nil {
		remove()
		fatal(tb, err)
	}
	tb.Cleanup(func() {
		if tb.Failed() {
			logKept(tb, path, nil)
		} else {
			remove()
		}
	})
	return path
}

func (b *built) backUp(path string) error {
	from, err := b.pool.Image().Open(nil)
	if err != nil {
		return err
	}
	defer from.Close()
	return from.SaveAs(context.Background(), path)
}

func plainDSN(path string) string { return sqlite.URI(path, "_fk=1", "_journal=WAL", "_sync=OFF") }

func logKept(tb testing.TB, path string, err error) {
	if err != nil {
		tb.Logf("sqlsnaptest: cannot save this test's database: %v", err)
	} else {
		tb.Logf("sqlsnaptest: this test's database is saved at %s", path)
	}
}

func fatal(tb testing.TB, err error) {
	tb.Helper()
	tb.Fatalf("sqlsnaptest: %v", err)
}
