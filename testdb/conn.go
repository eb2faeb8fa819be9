package testdb

import (
	"context"
	"database/sql/driver"
)

// modernConn is what the connections of all current SQLite drivers can do.
type modernConn interface {
	driver.Conn
	driver.ConnPrepareContext
	driver.ConnBeginTx
	driver.ExecerContext
}

// conn exists only to give a connection the method Unwrap. Statements, rows and
// transactions are the driver's own. An optional method that the driver lacks
// does what database/sql would do.
type conn struct{ modernConn }

// withUnwrap adds ResetSession and IsValid only where the driver has them. Their
// presence decides whether database/sql keeps the connection of a cancelled transaction.
func withUnwrap(own driver.Conn) driver.Conn {
	modern, ok := own.(modernConn)
	if !ok {
		return own
	}
	c := &conn{modern}
	resetter, resets := own.(driver.SessionResetter)
	validator, validates := own.(driver.Validator)
	switch {
	case resets && validates:
		return struct {
			*conn
			driver.SessionResetter
			driver.Validator
		}{c, resetter, validator}
	case resets:
		return struct {
			*conn
			driver.SessionResetter
		}{c, resetter}
	case validates:
		return struct {
			*conn
			driver.Validator
		}{c, validator}
	}
	return c
}

func (c *conn) Unwrap() driver.Conn { return c.modernConn }

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if queryer, ok := c.modernConn.(driver.QueryerContext); ok {
		return queryer.QueryContext(ctx, query, args)
	}
	return nil, driver.ErrSkip
}

func (c *conn) CheckNamedValue(value *driver.NamedValue) error {
	if checker, ok := c.modernConn.(driver.NamedValueChecker); ok {
		return checker.CheckNamedValue(value)
	}
	return driver.ErrSkip
}

func (c *conn) Ping(ctx context.Context) error {
	if pinger, ok := c.modernConn.(driver.Pinger); ok {
		return pinger.Ping(ctx)
	}
	return nil
}
