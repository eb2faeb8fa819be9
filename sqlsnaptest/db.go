package sqlsnaptest

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"runtime"
	"testing"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/clone"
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
		path := b.testFile(tb, b.backUp)
		db := sqlite.Pool(b.plainDSN(path), b.setup.Hook)
		tb.Cleanup(func() { _ = db.Close() })
		return db
	}
	db, err := b.pool.Get()
	if err != nil {
		fatal(tb, err)
	}
	tb.Cleanup(func() {
		defer db.Release()
		if tb.Failed() {
			keep(tb, db.Save)
		}
	})
	return db.SQL
}

// File returns the path of the test's own copy, for another driver or process.
// It lies in memory-backed storage where there is room, and is removed when the
// test ends. If the test fails, it is saved to a file whose path is logged.
func (t *Template) File(tb testing.TB) string {
	tb.Helper()
	b, err := t.built(tb)
	if err != nil {
		fatal(tb, err)
	}
	defer runtime.KeepAlive(b)
	return b.testFile(tb, b.pool.Image().WriteFile)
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
	path, remove, err := b.newFile(b.backUp)
	if err != nil {
		return nil, err
	}
	hooked := &sqlite3.SQLiteDriver{ConnectHook: b.setup.Hook}
	connect := func() (driver.Conn, error) { return hooked.Open(b.plainDSN(path)) }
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

func (b *built) newFile(write func(path string) error) (path string, remove func(), err error) {
	path, remove, err = snapshot.ScratchInMemory(b.pool.Image().Size())
	if err != nil {
		return "", nil, err
	}
	if err := write(path); err != nil {
		remove()
		return "", nil, err
	}
	return path, remove, nil
}

func (b *built) testFile(tb testing.TB, write func(path string) error) string {
	tb.Helper()
	path, remove, err := b.newFile(write)
	if err != nil {
		fatal(tb, err)
	}
	tb.Cleanup(func() {
		defer remove()
		if tb.Failed() {
			keep(tb, func(kept string) error { return clone.File(context.Background(), path, kept) })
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

// plainDSN has the user's parameters first, since the driver takes the first of a name.
func (b *built) plainDSN(path string) string {
	return sqlite.URI(path, b.setup.Params, "_journal_mode=WAL", "_synchronous=OFF")
}

// keep saves a failed test's database on disk.
func keep(tb testing.TB, save func(path string) error) {
	path, _, err := snapshot.Scratch()
	if err == nil {
		err = save(path)
	}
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
