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

	mu     sync.Mutex
	real   *sql.Conn // nil after Close
	native *sqlite.Conn
	lost   error // something rolled back the whole transaction
}

// New begins the transaction, waiting for other sandboxes to end.
func New(shared *sql.DB) (*Sandbox, error) {
	held, err := shared.Conn(context.Background())
	if err != nil {
		return nil, err
	}
	s := &Sandbox{writer: make(chan struct{}, 1), real: held}
	err = held.Raw(func(conn any) error {
		if wrapped, ok := conn.(interface{ Unwrap() *sqlite3.SQLiteConn }); ok {
			conn = wrapped.Unwrap()
		}
		own, ok := conn.(*sqlite3.SQLiteConn)
		if !ok {
			return fault.New("a sandbox cannot use a %T", conn).Fix("open the shared database with mattn/go-sqlite3")
		}
		s.native = sqlite.Wrap(own) // ours for as long as we hold it
		return nil
	})
	if err == nil {
		err = s.begin()
	}
	if err != nil {
		return nil, errors.Join(err, held.Close())
	}
	return s, nil
}

func (s *Sandbox) begin() error {
	for deadline := time.Now().Add(turnTimeout); ; time.Sleep(time.Millisecond) {
		e, failed := errors.AsType[*sqlite.Error](s.native.Exec("BEGIN IMMEDIATE"))
		switch {
		case !failed:
			return nil
		case e.Code != sqlite3.ErrBusy:
			return e
		case time.Now().After(deadline):
			return fault.New("the shared database stayed locked for %s", turnTimeout).Fix("end the other sandbox or transaction first; a subtest cannot open a second one")
		}
	}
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
	if s.real == nil {
		return errEnded
	}
	err := work()
	if !s.native.InTransaction() {
		s.lost = fault.New("a statement rolled back the whole sandbox, earlier writes included: %v", err).Fix("test ON CONFLICT ROLLBACK and RAISE(ROLLBACK) on Template.DB")
		if err := s.begin(); err != nil {
			_ = s.real.Close() // err says more
			s.real = nil
			return err
		}
	}
	return err
}

func (s *Sandbox) exec(script string) error {
	return s.do(func() error { return s.native.Exec(script) })
}

// Commit commits the transaction and begins the next.
func (s *Sandbox) Commit() error {
	select {
	case s.writer <- struct{}{}:
		defer func() { <-s.writer }()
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
	if s.real == nil {
		return s.lost
	}
	defer func() { s.real = nil }()
	return errors.Join(s.lost, s.native.Exec("ROLLBACK"), s.real.Close())
}
