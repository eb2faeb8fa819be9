package reuse

import (
	"context"
	"database/sql/driver"
	"errors"
	"sync"
)

// conn is what database/sql gets in place of the driver's connection. Once
// closed it is dead for good, so no handle that is kept can reach a later test.
// An optional method that the driver lacks does what database/sql would do.
type conn struct {
	slot    *Slot
	session *session

	mu     sync.Mutex
	uses   int // calls, statements, rows and transactions under way
	closed bool
}

func (c *conn) enter() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return driver.ErrBadConn
	}
	c.uses++
	return nil
}

func (c *conn) leave() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.uses--
}

// revoke closes c for its user, unless it is in use or closed already.
func (c *conn) revoke() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed || c.uses > 0 {
		return false
	}
	c.closed = true
	return true
}

func (c *conn) Close() error {
	c.mu.Lock()
	wasClosed := c.closed
	inUse := c.uses > 0
	c.closed = true
	c.mu.Unlock()
	if wasClosed {
		return nil
	}
	if inUse {
		return c.release(errors.New("a connection was closed while in use"))
	}
	return c.release(nil)
}

// release keeps the driver's connection if nothing stands against that, and otherwise closes it.
func (c *conn) release(obstacle error) error {
	if obstacle == nil && c.slot.isShown() {
		obstacle = c.session.scrub()
	}
	if c.slot.park(c, obstacle) {
		return nil
	}
	return c.session.inner.Close()
}

// Unwrap returns the driver's own connection, or nil once c is closed.
// Anything may be done to that, so it is not kept.
func (c *conn) Unwrap() driver.Conn {
	if c.enter() != nil {
		return nil
	}
	defer c.leave()
	c.slot.refuse(errors.New("a connection was unwrapped"))
	return c.session.inner
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if err := c.enter(); err != nil {
		return nil, err
	}
	defer c.leave()
	query, _ = c.inspect(query)
	return c.session.inner.ExecContext(ctx, query, args)
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	queryer, ok := c.session.inner.(driver.QueryerContext)
	if !ok {
		return nil, driver.ErrSkip
	}
	if err := c.enter(); err != nil {
		return nil, err
	}
	query, names := c.inspect(query)
	inner, err := queryer.QueryContext(ctx, query, args)
	if err != nil {
		c.leave()
		return nil, err
	}
	return &rows{Rows: inner, names: names, use: use{conn: c}}, nil
}

func (c *conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	if err := c.enter(); err != nil {
		return nil, err
	}
	query, names := c.inspect(query)
	inner, err := c.session.inner.PrepareContext(ctx, query)
	if err != nil {
		c.leave()
		return nil, err
	}
	full, ok := inner.(innerStmt)
	if !ok {
		c.slot.refuse(errOldDriver)
		return inner, nil
	}
	return &stmt{innerStmt: full, names: names, use: use{conn: c}}, nil
}

func (c *conn) Prepare(query string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), query)
}

func (c *conn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if err := c.enter(); err != nil {
		return nil, err
	}
	if options.ReadOnly && c.session.admitted {
		// Some drivers set this themselves, and a failed commit can leave it on.
		if err := c.session.noteChange("query_only"); err != nil {
			c.slot.refuse(err)
		}
	}
	inner, err := c.session.inner.BeginTx(ctx, options)
	if err != nil {
		c.leave()
		return nil, err
	}
	return &tx{inner: inner, use: use{conn: c}}, nil
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) Ping(ctx context.Context) error {
	if err := c.enter(); err != nil {
		return err
	}
	defer c.leave()
	if pinger, ok := c.session.inner.(driver.Pinger); ok {
		return pinger.Ping(ctx)
	}
	return nil
}

// withOptionalMethods adds ResetSession and IsValid only where the driver has them.
// Their presence decides whether database/sql keeps the connection of a cancelled transaction.
func (c *conn) withOptionalMethods() driver.Conn {
	_, resets := c.session.inner.(driver.SessionResetter)
	_, validates := c.session.inner.(driver.Validator)
	switch {
	case resets && validates:
		return struct {
			*conn
			resetter
			validator
		}{c, resetter{of: c}, validator{of: c}}
	case resets:
		return struct {
			*conn
			resetter
		}{c, resetter{of: c}}
	case validates:
		return struct {
			*conn
			validator
		}{c, validator{of: c}}
	}
	return c
}

type resetter struct{ of *conn }

func (r resetter) ResetSession(ctx context.Context) error {
	if err := r.of.enter(); err != nil {
		return err
	}
	defer r.of.leave()
	return r.of.session.inner.(driver.SessionResetter).ResetSession(ctx)
}

type validator struct{ of *conn }

func (v validator) IsValid() bool {
	if v.of.enter() != nil {
		return false
	}
	defer v.of.leave()
	return v.of.session.inner.(driver.Validator).IsValid()
}

func (c *conn) CheckNamedValue(value *driver.NamedValue) error {
	if checker, ok := c.session.inner.(driver.NamedValueChecker); ok {
		return checker.CheckNamedValue(value)
	}
	return driver.ErrSkip
}
