package sqlsnaptest

import (
	"database/sql"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/clone/sandbox"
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
	inner, err := sandbox.New(shared)
	if err != nil {
		fatal(tb, err)
	}
	s := &Sandbox{inner.DB(), inner}
	tb.Cleanup(func() {
		_ = s.DB.Close() // frees only memory
		if err := inner.Close(); err != nil {
			tb.Errorf("sqlsnaptest: %v", err)
		}
	})
	return s
}

// Commit keeps what has been done so far. Later changes are again rolled back.
func (s *Sandbox) Commit() error { return s.inner.Commit() }
