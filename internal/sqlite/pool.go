package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"

	"github.com/mattn/go-sqlite3"
)

// Connector makes a [driver.Connector] of a function.
type Connector func() (driver.Conn, error)

// Connect implements [driver.Connector].
func (f Connector) Connect(context.Context) (driver.Conn, error) { return f() }

// Driver implements [driver.Connector]. Libraries pick their dialect by its type.
func (Connector) Driver() driver.Driver { return &sqlite3.SQLiteDriver{} }

// Pool opens a *sql.DB on dsn with the driver's own connections.
func Pool(dsn string, hook Hook) *sql.DB {
	d := &sqlite3.SQLiteDriver{ConnectHook: hook}
	return sql.OpenDB(Connector(func() (driver.Conn, error) { return d.Open(dsn) }))
}

// DB returns a *sql.DB whose connections are all c, and whose Close leaves c open.
func (c *Conn) DB() *sql.DB {
	return sql.OpenDB(Connector(func() (driver.Conn, error) { return borrowed{c.Driver}, nil }))
}

type borrowed struct{ *sqlite3.SQLiteConn }

func (borrowed) Close() error { return nil }

// Owner is a Connector with something to free when its *sql.DB is closed.
type Owner struct {
	Connector
	Release func()
}

// Close is called by [sql.DB.Close].
func (o Owner) Close() error {
	o.Release()
	return nil
}

// Queryer is a *sql.DB, *sql.Conn or *sql.Tx.
type Queryer interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// Over makes a [Querier] of a [Queryer].
type Over struct{ Queryer }

// Query implements [Querier].
func (o Over) Query(statement string, args ...any) ([]Row, error) {
	rows, err := o.QueryContext(context.Background(), statement, args...)
	if err != nil {
		return nil, err
	}
	return ScanAll(rows)
}

// ScanAll reads rows to their end and closes them.
func ScanAll(rows *sql.Rows) ([]Row, error) {
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		return nil, err
	}
	var all []Row
	for rows.Next() {
		row := make(Row, len(columns))
		targets := make([]any, len(columns))
		for i := range row {
			targets[i] = &row[i]
		}
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return all, rows.Err()
}
