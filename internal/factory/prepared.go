package factory

import (
	"context"
	"database/sql/driver"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Prepared is a connection that compiles each statement once. Compiling an
// INSERT with its triggers and foreign keys costs far more than running it.
type Prepared struct {
	conn       *sqlite.Conn
	statements map[string]driver.Stmt
}

// Prepare wraps conn. Close the result before conn.
func Prepare(conn *sqlite.Conn) *Prepared {
	return &Prepared{conn: conn, statements: map[string]driver.Stmt{}}
}

// Query implements [sqlite.Querier].
func (p *Prepared) Query(statement string, args ...any) ([]sqlite.Row, error) {
	if strings.HasPrefix(statement, "PRAGMA") { // which may take effect only as it is compiled
		return p.conn.Query(statement, args...)
	}
	compiled, err := p.compile(statement)
	if err != nil {
		return nil, err
	}
	values := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		values[i] = driver.NamedValue{Ordinal: i + 1, Value: asBound(arg)}
	}
	rows, err := compiled.(driver.StmtQueryContext).QueryContext(context.Background(), values)
	if err != nil {
		return nil, err
	}
	return sqlite.Drain(rows)
}

func (p *Prepared) compile(statement string) (driver.Stmt, error) {
	if compiled, ok := p.statements[statement]; ok {
		return compiled, nil
	}
	compiled, err := p.conn.Driver.Prepare(statement)
	if err == nil {
		p.statements[statement] = compiled
	}
	return compiled, err
}

// Close frees the statements, and leaves the connection open.
func (p *Prepared) Close() {
	for _, compiled := range p.statements {
		_ = compiled.Close() // it repeats the statement's last error
	}
}
