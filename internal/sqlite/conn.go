// Package sqlite opens connections, and alone declares SQLite's C interface.
package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"
	"unsafe"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Memory is the DSN of a private in-memory database.
const Memory = ":memory:"

// Hook prepares a new connection: it loads extensions or registers functions.
type Hook func(*sqlite3.SQLiteConn) error

// Conn is one connection, for one goroutine at a time. Migrations need that
// and no pool, since pragmas and transactions belong to a connection.
type Conn struct {
	Driver  *sqlite3.SQLiteConn
	Work    Work // of the last Exec
	handle  unsafe.Pointer
	unwatch func()

	deniesAttach bool
}

// URI is the DSN of the file at path, whatever characters its name has.
func URI(path string, params ...string) string {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	path = "/" + strings.TrimPrefix(filepath.ToSlash(path), "/") // C:/ needs the slash too
	return (&url.URL{Scheme: "file", Path: path, RawQuery: strings.Join(params, "&")}).String()
}

// Open connects to dsn. The hook may be nil.
func Open(dsn string, hook Hook) (*Conn, error) {
	conn, err := (&sqlite3.SQLiteDriver{ConnectHook: hook}).Open(dsn)
	if err != nil {
		return nil, err
	}
	return Wrap(conn.(*sqlite3.SQLiteConn)), nil
}

// Wrap adds Conn's methods to an open driver connection.
func Wrap(c *sqlite3.SQLiteConn) *Conn { return &Conn{Driver: c, handle: Handle(c)} }

// Close rolls back an open transaction and closes the connection.
func (c *Conn) Close() {
	if c.unwatch != nil {
		c.unwatch()
		c.unwatch = nil
	}
	_ = c.Driver.Close() // sqlite3_close_v2 fails only on a bad handle
	c.handle = nil
}

// InTransaction reports whether a transaction is open.
func (c *Conn) InTransaction() bool { return !c.Driver.AutoCommit() }

// SetForeignKeys turns enforcement on or off. It does nothing inside a transaction.
func (c *Conn) SetForeignKeys(on bool) error {
	return c.Exec("PRAGMA foreign_keys = " + strconv.FormatBool(on))
}

// Row holds nil, int64, float64, string or []byte values. The driver turns a
// bare column declared as a date or a boolean into a Go type: select +column.
type Row []any

// Text returns column i, or "" unless it holds text.
func (r Row) Text(i int) string {
	s, _ := r[i].(string)
	return s
}

// Int returns column i, or 0 unless it holds an integer.
func (r Row) Int(i int) int64 {
	n, _ := r[i].(int64)
	return n
}

// Querier runs one statement and returns all its rows.
type Querier interface {
	Query(statement string, args ...any) ([]Row, error)
}

// Query implements [Querier].
func (c *Conn) Query(statement string, args ...any) ([]Row, error) {
	values := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		value, err := driver.DefaultParameterConverter.ConvertValue(arg)
		if err != nil {
			return nil, err
		}
		values[i] = driver.NamedValue{Ordinal: i + 1, Value: value}
	}
	rows, err := c.Driver.QueryContext(context.Background(), statement, values)
	if err != nil {
		return nil, err
	}
	return Drain(rows)
}

// Drain reads rows to their end and closes them.
func Drain(rows driver.Rows) ([]Row, error) {
	var all []Row
	values := make([]driver.Value, len(rows.Columns()))
	for {
		if err := rows.Next(values); errors.Is(err, io.EOF) {
			return all, rows.Close()
		} else if err != nil {
			_ = rows.Close() // repeats err
			return nil, err
		}
		row := make(Row, len(values))
		for i, value := range values {
			row[i] = value
		}
		all = append(all, row)
	}
}

// Int returns the first column of a query's first row, or 0 without a row.
func Int(q Querier, statement string, args ...any) (int64, error) {
	rows, err := q.Query(statement, args...)
	if err != nil || len(rows) == 0 {
		return 0, err
	}
	return rows[0].Int(0), nil
}

// Name quotes a name only if it needs that, for SQL that people read.
func Name(name string) string {
	if code := sqltext.Head(name, 2); len(code) != 1 || code[0].Kind != sqltext.Word || code[0].Text != name || name[0] == '$' || IsKeyword(name) {
		return sqltext.Ident(name)
	}
	return name
}
