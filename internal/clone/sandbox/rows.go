package sandbox

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"reflect"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// rows are read in full at once, so that the real connection is free for a
// write while the code still walks through them.
type rows struct {
	types []*sql.ColumnType
	rest  []sqlite.Row
}

func (r *rows) read(source *sql.Rows) (err error) {
	r.types, _ = source.ColumnTypes() // ScanAll reports the same fault
	r.rest, err = sqlite.ScanAll(source)
	return err
}

func (r *rows) Columns() []string {
	names := make([]string, len(r.types))
	for i, t := range r.types {
		names[i] = t.Name()
	}
	return names
}

func (r *rows) ColumnTypeDatabaseTypeName(i int) string { return r.types[i].DatabaseTypeName() }
func (r *rows) ColumnTypeScanType(i int) reflect.Type   { return r.types[i].ScanType() }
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
	conn  *conn
	query string
}

func (s *stmt) Close() error  { return nil }
func (s *stmt) NumInput() int { return -1 }

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.conn.ExecContext(ctx, s.query, args)
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.conn.QueryContext(ctx, s.query, args)
}

// database/sql calls these only on a statement that lacks the two above.
func (s *stmt) Exec([]driver.Value) (driver.Result, error) { return nil, errors.ErrUnsupported }
func (s *stmt) Query([]driver.Value) (driver.Rows, error)  { return nil, errors.ErrUnsupported }
