package testdb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"io"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
)

const driverPrefix = "testdb:"

var (
	registered sync.Map // each name that Driver was given, to its *sync.Once
	inUse      sync.Map // the paths of running tests
)

// Driver returns the name of a database/sql driver that passes everything to the
// named one, and counts the connections that it opens on a [Template.Path].
//
// On such a path [database/sql.Conn.Raw] gets a wrapper, whose method
// Unwrap() driver.Conn gives the driver's own connection.
//
// Deprecated: It no longer makes a test faster. Use the driver's own name.
func Driver(name string) string {
	name = strings.TrimPrefix(name, driverPrefix)
	once, _ := registered.LoadOrStore(name, new(sync.Once))
	once.(*sync.Once).Do(func() { sql.Register(driverPrefix+name, &wrapper{name: name}) })
	return driverPrefix + name
}

// Wrap returns what [Driver] registers, for code that has its own connector or
// wraps the driver again.
//
// Deprecated: It no longer makes a test faster. Use the driver itself.
func Wrap(inner driver.Driver) driver.Driver {
	if wrapped, ok := inner.(*wrapper); ok {
		return wrapped
	}
	return &wrapper{inner: inner}
}

type wrapper struct {
	inner driver.Driver
	name  string // if inner is nil; that driver may be registered after this one
}

// Open implements [driver.Driver].
func (w *wrapper) Open(dsn string) (driver.Conn, error) {
	connector, err := w.OpenConnector(dsn)
	if err != nil {
		return nil, err
	}
	return connector.Connect(context.Background())
}

// OpenConnector implements [driver.DriverContext].
func (w *wrapper) OpenConnector(dsn string) (driver.Connector, error) {
	inner, err := w.resolve()
	if err != nil {
		return nil, err
	}
	own, err := connectorOf(inner, dsn)
	if err != nil {
		return nil, err
	}
	if _, ok := inUse.Load(pathIn(dsn)); !ok {
		return own, nil
	}
	return countingConnector{own}, nil
}

func (w *wrapper) resolve() (driver.Driver, error) {
	if w.inner != nil {
		return w.inner, nil
	}
	db, err := sql.Open(w.name, "") // the only way from a name to its driver; it connects to nothing
	if err != nil {
		return nil, err
	}
	return db.Driver(), db.Close()
}

// pathIn takes a path or a file: URI, with or without a query.
func pathIn(dsn string) string {
	path, _, _ := strings.Cut(dsn, "?")
	if strings.HasPrefix(path, "file:") {
		path, _ = url.PathUnescape(strings.TrimPrefix(path, "file:")) // a bad one is no test's path
	}
	return filepath.Clean(path)
}

func connectorOf(d driver.Driver, dsn string) (driver.Connector, error) {
	if modern, ok := d.(driver.DriverContext); ok {
		return modern.OpenConnector(dsn)
	}
	return plainConnector{driver: d, dsn: dsn}, nil
}

type plainConnector struct {
	driver driver.Driver
	dsn    string
}

func (c plainConnector) Connect(context.Context) (driver.Conn, error) { return c.driver.Open(c.dsn) }
func (c plainConnector) Driver() driver.Driver                        { return c.driver }

// countingConnector's Driver is the wrapped one, for code that asks its type.
type countingConnector struct{ driver.Connector }

func (c countingConnector) Connect(ctx context.Context) (driver.Conn, error) {
	own, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	opened.Add(1)
	return withUnwrap(own), nil
}

// Close is called by database/sql when the pool closes.
func (c countingConnector) Close() error {
	if closer, ok := c.Connector.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}
