package sqlsnaptest

import (
	"database/sql"
	"strings"
	"sync"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/clone/sandbox"
	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// Sandbox is a view of a shared database whose changes end with the test.
//
// The code under test uses DB as it would any other. Its transactions become
// savepoints, and deferred foreign keys are checked when they commit. All its
// connections are really one, so one may read what another has not committed.
// Prefer [Template.DB], which has no such gaps.
type Sandbox struct {
	DB    *sql.DB
	inner *sandbox.Sandbox
}

// NewSandbox starts a transaction on shared, which must use the
// mattn/go-sqlite3 driver, and rolls it back when the test ends. Sandboxes on
// one database take turns.
func NewSandbox(tb testing.TB, shared *sql.DB) *Sandbox {
	tb.Helper()
	if holder, ok := holders.Load(shared); ok && outlives(holder.(testing.TB), tb) {
		fatal(tb, fault.New("%s has a sandbox on this database until it ends", holder.(testing.TB).Name()).Fix("use that sandbox, or give this test a Template.DB"))
	}
	inner, err := sandbox.New(shared)
	if err != nil {
		fatal(tb, err)
	}
	holders.Store(shared, tb)
	s := &Sandbox{DB: inner.DB(), inner: inner}
	tb.Cleanup(func() {
		holders.Delete(shared)
		_ = s.DB.Close() // frees only memory
		if err := inner.Close(); err != nil {
			tb.Errorf("sqlsnaptest: %v", err)
		}
	})
	return s
}

// holders maps each shared *sql.DB to the test whose turn it is.
var holders sync.Map

// outlives tells that waiting for the holder would never end.
func outlives(holder, tb testing.TB) bool {
	return holder == tb || strings.HasPrefix(tb.Name(), holder.Name()+"/")
}

// Commit keeps what has been done so far. Later changes are again rolled back.
func (s *Sandbox) Commit() error { return s.inner.Commit() }
