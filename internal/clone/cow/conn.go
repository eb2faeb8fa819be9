//go:build cgo

package cow

import (
	"context"
	"database/sql/driver"
	"sync/atomic"

	"github.com/mattn/go-sqlite3"
)

// Conn is what database/sql gets in place of the driver's connection. Once
// closed it is dead for good, so a handle that someone kept through Conn.Raw
// cannot reach the next test's database.
type Conn struct {
	link *link
	db   *DB
	uses atomic.Int64 // calls, statements, rows and transactions under way, plus closed
}

const closed = 1 << 62

func (c *Conn) enter() error {
	if c.uses.Add(1) >= closed {
		return driver.ErrBadConn
	}
	return nil
}

func (c *Conn) leave() { c.uses.Add(-1) }

// Close implements [driver.Conn].
func (c *Conn) Close() error {
	if uses := c.uses.Or(closed); uses < closed {
		if uses > 0 {
			c.db.spoil()
		}
		c.db.disconnect(c.link)
	}
	return nil
}

// Unwrap returns the driver's own connection, or nil once c is closed.
// Anything may be done to that, so it is never reused.
func (c *Conn) Unwrap() *sqlite3.SQLiteConn {
	if c.enter() != nil {
		return nil
	}
	defer c.leave()
	c.db.spoil()
	return c.link.SQLiteConn
}

// ExecContext implements [driver.ExecerContext].
func (c *Conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if err := c.enter(); err != nil {
		return nil, err
	}
	defer c.leave()
	return c.link.ExecContext(ctx, query, args)
}

// QueryContext implements [driver.QueryerContext].
func (c *Conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	return c.rows(func() (driver.Rows, error) { return c.link.QueryContext(ctx, query, args) })
}

// PrepareContext implements [driver.ConnPrepareContext].
func (c *Conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	inner, err := begin(c, func() (driver.Stmt, error) { return c.link.PrepareContext(ctx, query) })
	if err != nil {
		return nil, err
	}
	return &stmt{inner.(*sqlite3.SQLiteStmt), use{conn: c}}, nil
}

// BeginTx implements [driver.ConnBeginTx].
func (c *Conn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	inner, err := begin(c, func() (driver.Tx, error) { return c.link.BeginTx(ctx, opts) })
	if err != nil {
		return nil, err
	}
	return &tx{inner, use{conn: c}}, nil
}

// Prepare implements [driver.Conn].
func (c *Conn) Prepare(query string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), query)
}

// Begin implements [driver.Conn].
func (c *Conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

// begin starts a use of c that lasts until its result is closed.
func begin[T any](c *Conn, start func() (T, error)) (result T, err error) {
	if err = c.enter(); err == nil {
		if result, err = start(); err != nil {
			c.leave()
		}
	}
	return result, err
}

func (c *Conn) rows(query func() (driver.Rows, error)) (driver.Rows, error) {
	inner, err := begin(c, query)
	if err != nil {
		return nil, err
	}
	return &rows{inner.(*sqlite3.SQLiteRows), use{conn: c}}, nil
}

type use struct {
	conn  *Conn
	ended atomic.Bool
}

func (u *use) end(finish func() error) error {
	if u.ended.Swap(true) {
		return nil
	}
	defer u.conn.leave()
	return finish()
}

type rows struct {
	*sqlite3.SQLiteRows
	use
}

func (r *rows) Close() error { return r.end(r.SQLiteRows.Close) }

type stmt struct {
	*sqlite3.SQLiteStmt
	use
}

func (s *stmt) Close() error { return s.end(s.SQLiteStmt.Close) }

type tx struct {
	inner driver.Tx
	use
}

func (t *tx) Commit() error   { return t.end(t.inner.Commit) }
func (t *tx) Rollback() error { return t.end(t.inner.Rollback) }
