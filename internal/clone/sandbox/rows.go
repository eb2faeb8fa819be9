package sandbox

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"reflect"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// rows are read in full at once, so that the real connection is free for a
// write while the code still walks through them.
type rows struct {
	names     []string
	typeNames []string
	scanTypes []reflect.Type
	rest      []sqlite.Row
}

func readRows(live *sqlite3.SQLiteRows) (_ *rows, err error) {
	r := &rows{names: live.Columns()}
	for i := range r.names {
		r.typeNames = append(r.typeNames, live.ColumnTypeDatabaseTypeName(i))
		r.scanTypes = append(r.scanTypes, live.ColumnTypeScanType(i))
	}
	r.rest, err = sqlite.Drain(live)
	return r, err
}

func (r *rows) Columns() []string                       { return r.names }
func (r *rows) ColumnTypeDatabaseTypeName(i int) string { return r.typeNames[i] }
func (r *rows) ColumnTypeScanType(i int) reflect.Type   { return r.scanTypes[i] }
func (r *rows) Close() error                            { return nil }

func (r *rows) Next(dest []driver.Value) error {
	if len(r.rest) == 0 {
		return io.EOF
	}
	for i, value := range r.rest[0] {
		dest[i] = value
	}
	r.rest = r.rest[1:]
	return nil
}

type stmt struct {
	conn   *conn
	query  string
	inputs int
}

func (s *stmt) Close() error  { return nil }
func (s *stmt) NumInput() int { return s.inputs }

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.conn.ExecContext(ctx, s.query, args)
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.conn.QueryContext(ctx, s.query, args)
}

// database/sql calls these only on a statement that lacks the two above.
func (s *stmt) Exec([]driver.Value) (driver.Result, error) { return nil, errors.ErrUnsupported }
func (s *stmt) Query([]driver.Value) (driver.Rows, error)  { return nil, errors.ErrUnsupported }
