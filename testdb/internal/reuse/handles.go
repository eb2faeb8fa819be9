package reuse

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"reflect"
	"strings"
	"sync/atomic"
)

var errOldDriver = errors.New("the driver lacks the methods that take a context")

// use holds a connection back from other tests until it ends.
type use struct {
	conn  *conn
	ended atomic.Bool
}

func (u *use) end(finish func() error) error {
	if u.ended.Swap(true) {
		return nil
	}
	defer u.conn.leave()
	return finish()
}

type tx struct {
	inner driver.Tx
	use
}

func (t *tx) Commit() error   { return t.end(t.inner.Commit) }
func (t *tx) Rollback() error { return t.end(t.inner.Rollback) }

type innerStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

type stmt struct {
	innerStmt
	names *strings.Replacer
	use
}

func (s *stmt) Close() error { return s.end(s.innerStmt.Close) }

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	if err := s.conn.enter(); err != nil {
		return nil, err
	}
	inner, err := s.innerStmt.QueryContext(ctx, args)
	if err != nil {
		s.conn.leave()
		return nil, err
	}
	return &rows{Rows: inner, names: s.names, use: use{conn: s.conn}}, nil
}

func (s *stmt) CheckNamedValue(value *driver.NamedValue) error {
	if checker, ok := s.innerStmt.(driver.NamedValueChecker); ok {
		return checker.CheckNamedValue(value)
	}
	return s.conn.CheckNamedValue(value)
}

type rows struct {
	driver.Rows
	names *strings.Replacer // nil unless the query was rewritten
	use
}

func (r *rows) Close() error { return r.end(r.Rows.Close) }

func (r *rows) Columns() []string {
	if r.names == nil {
		return r.Rows.Columns()
	}
	var columns []string
	for _, name := range r.Rows.Columns() {
		columns = append(columns, r.names.Replace(name))
	}
	return columns
}

func (r *rows) HasNextResultSet() bool {
	inner, ok := r.Rows.(driver.RowsNextResultSet)
	return ok && inner.HasNextResultSet()
}

func (r *rows) NextResultSet() error {
	if inner, ok := r.Rows.(driver.RowsNextResultSet); ok {
		return inner.NextResultSet()
	}
	return io.EOF
}

func (r *rows) ColumnTypeScanType(i int) reflect.Type {
	if inner, ok := r.Rows.(driver.RowsColumnTypeScanType); ok {
		return inner.ColumnTypeScanType(i)
	}
	return reflect.TypeOf(new(any)).Elem()
}

func (r *rows) ColumnTypeDatabaseTypeName(i int) string {
	if inner, ok := r.Rows.(driver.RowsColumnTypeDatabaseTypeName); ok {
		return inner.ColumnTypeDatabaseTypeName(i)
	}
	return ""
}

func (r *rows) ColumnTypeLength(i int) (length int64, ok bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypeLength); ok {
		return inner.ColumnTypeLength(i)
	}
	return 0, false
}

func (r *rows) ColumnTypeNullable(i int) (nullable, ok bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypeNullable); ok {
		return inner.ColumnTypeNullable(i)
	}
	return false, false
}

func (r *rows) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	if inner, ok := r.Rows.(driver.RowsColumnTypePrecisionScale); ok {
		return inner.ColumnTypePrecisionScale(i)
	}
	return 0, 0, false
}
