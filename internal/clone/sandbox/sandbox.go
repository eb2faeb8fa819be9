// Package sandbox makes one open transaction look like a whole database.
//
// Every connection of its *sql.DB leads to the same real one. Their
// transactions are savepoints, and as savepoints cannot overlap, one
// connection at a time holds the right to write, as in SQLite itself.
package sandbox

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

const (
	turnTimeout = time.Minute
	busyTimeout = 5 * time.Second // the driver's default
)

var errEnded = errors.New("the sandbox has ended")

// Sandbox is the real connection and its transaction.
type Sandbox struct {
	writer chan struct{} // holds a value while a connection has a savepoint

	mu       sync.Mutex
	held     *sql.Conn // nil after Close
	native   *sqlite.Conn
	lost     error             // something rolled back the whole transaction
	original map[string]string // the pragmas that were set, as they were before
}

// New begins the transaction, waiting for other sandboxes to end.
func New(shared *sql.DB) (*Sandbox, error) {
	turn, cancel := context.WithTimeout(context.Background(), turnTimeout)
	defer cancel()
	held, err := shared.Conn(turn)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, noTurn()
	}
	if err != nil {
		return nil, err
	}
	s := &Sandbox{writer: make(chan struct{}, 1), held: held, original: map[string]string{}}
	err = held.Raw(s.adopt)
	if err == nil {
		err = s.begin()
	}
	if err != nil {
		return nil, errors.Join(err, held.Close())
	}
	return s, nil
}

func noTurn() error {
	return fault.New("the shared database stayed in use for %s", turnTimeout).Fix("end the other sandbox or transaction first")
}

// adopt keeps the driver's connection, which is ours for as long as we hold it.
func (s *Sandbox) adopt(conn any) error {
	switch wrapper := conn.(type) {
	case interface{ Unwrap() *sqlite3.SQLiteConn }:
		conn = wrapper.Unwrap()
	case interface{ Unwrap() driver.Conn }:
		conn = wrapper.Unwrap()
	}
	own, ok := conn.(*sqlite3.SQLiteConn)
	if !ok {
		return fault.New("a sandbox cannot use a %T", conn).Fix("open the shared database with mattn/go-sqlite3")
	}
	s.native = sqlite.Wrap(own)
	return nil
}

func (s *Sandbox) begin() error {
	deadline := time.Now().Add(turnTimeout)
	for time.Now().Before(deadline) {
		err := s.native.Exec("BEGIN IMMEDIATE")
		if e, ok := errors.AsType[*sqlite.Error](err); !ok || e.Code != sqlite3.ErrBusy {
			return err
		}
		time.Sleep(time.Millisecond)
	}
	return noTurn()
}

// DB returns a new pool of connections into the sandbox.
func (s *Sandbox) DB() *sql.DB {
	return sql.OpenDB(sqlite.Connector(func() (driver.Conn, error) { return &conn{box: s}, nil }))
}

// do runs work alone on the real connection. If OR ROLLBACK or a trigger ends
// the transaction, it begins another, or later writes would reach the shared data.
func (s *Sandbox) do(work func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.held == nil {
		return errEnded
	}
	err := work()
	if s.native.InTransaction() {
		return err
	}
	s.lost = fault.New("a statement rolled back the whole sandbox, earlier writes included: %v", err).Fix("test ON CONFLICT ROLLBACK and RAISE(ROLLBACK) on Template.DB")
	if failed := s.begin(); failed != nil {
		return errors.Join(failed, s.giveBack())
	}
	return err
}

func (s *Sandbox) exec(script string) error {
	return s.do(func() error { return s.native.Exec(script) })
}

func (s *Sandbox) takeWriter(ctx context.Context) error {
	select {
	case s.writer <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(busyTimeout):
		return sqlite3.Error{Code: sqlite3.ErrBusy, ExtendedCode: sqlite3.ErrNoExtended(sqlite3.ErrBusy)}
	}
}

func (s *Sandbox) releaseWriter() { <-s.writer }

// Commit commits the transaction and begins the next.
func (s *Sandbox) Commit() error {
	select {
	case s.writer <- struct{}{}:
		defer s.releaseWriter()
	default:
		return errors.New("cannot commit the sandbox while a transaction in it has uncommitted writes")
	}
	return s.do(func() error {
		if err := s.native.Exec("COMMIT"); err != nil {
			return fmt.Errorf("cannot commit the sandbox: %w", err)
		}
		return s.begin()
	})
}

// Close rolls everything back.
func (s *Sandbox) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.held == nil {
		return s.lost
	}
	rollback := s.native.Exec("ROLLBACK")
	return errors.Join(s.lost, rollback, s.giveBack())
}

func (s *Sandbox) giveBack() error {
	restored := s.putBackPragmas()
	closed := s.held.Close()
	s.held = nil
	return errors.Join(restored, closed)
}
