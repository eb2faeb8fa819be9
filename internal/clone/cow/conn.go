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
	uses := c.uses.Or(closed)
	if uses >= closed {
		return nil
	}
	if uses > 0 {
		c.db.spoil()
	}
	c.db.disconnect(c.link)
	return nil
}

// inspect looks in SQL for what the authorizer cannot see.
func (c *Conn) inspect(query string) {
	if c.link.survey.hasFTS4 && setsSearchOption(query) {
		c.db.spoil()
	}
}

// Unwrap returns the driver's own connection, or nil once c is closed.
// Anything may be done to that, so it is never reused.
func (c *Conn) Unwrap() *sqlite3.SQLiteConn {
	if c.enter() != nil {
		return nil
	}
	defer c.leave()
	c.db.spoil()
	return c.link.Driver
}

// ExecContext implements [driver.ExecerContext].
func (c *Conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if err := c.enter(); err != nil {
		return nil, err
	}
	defer c.leave()
	c.inspect(query)
	return c.link.Driver.ExecContext(ctx, query, args)
}

// QueryContext implements [driver.QueryerContext].
func (c *Conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if err := c.enter(); err != nil {
		return nil, err
	}
	c.inspect(query)
	inner, err := c.link.Driver.QueryContext(ctx, query, args)
	if err != nil {
		c.leave()
		return nil, err
	}
	return &rows{SQLiteRows: inner.(*sqlite3.SQLiteRows), use: use{conn: c}}, nil
}

// PrepareContext implements [driver.ConnPrepareContext].
func (c *Conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	if err := c.enter(); err != nil {
		return nil, err
	}
	c.inspect(query)
	inner, err := c.link.Driver.PrepareContext(ctx, query)
	if err != nil {
		c.leave()
		return nil, err
	}
	return &stmt{SQLiteStmt: inner.(*sqlite3.SQLiteStmt), use: use{conn: c}}, nil
}

// BeginTx implements [driver.ConnBeginTx].
func (c *Conn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	if err := c.enter(); err != nil {
		return nil, err
	}
	inner, err := c.link.Driver.BeginTx(ctx, opts)
	if err != nil {
		c.leave()
		return nil, err
	}
	return &tx{inner: inner, use: use{conn: c}}, nil
}

// Prepare implements [driver.Conn].
func (c *Conn) Prepare(query string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), query)
}

// Begin implements [driver.Conn].
func (c *Conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

// use holds a connection back from other tests until it ends.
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
