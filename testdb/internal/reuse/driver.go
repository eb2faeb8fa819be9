package reuse

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"io"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
)

const namePrefix = "testdb:"

var (
	registerMu    sync.Mutex
	registered    = map[string]bool{}
	anyRegistered atomic.Bool
)

// Register returns the name of the wrapper for a driver, which may itself be registered later.
func Register(name string) string {
	name = strings.TrimPrefix(name, namePrefix)
	registerMu.Lock()
	defer registerMu.Unlock()
	if !registered[name] {
		sql.Register(namePrefix+name, &wrapper{name: name})
		registered[name] = true
		anyRegistered.Store(true)
	}
	return namePrefix + name
}

type wrapper struct {
	name string

	mu    sync.Mutex
	inner driver.Driver
}

func (w *wrapper) resolve() (driver.Driver, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.inner != nil {
		return w.inner, nil
	}
	db, err := sql.Open(w.name, "") // the only way from a name to its driver; it connects to nothing
	if err != nil {
		return nil, err
	}
	w.inner = db.Driver()
	return w.inner, db.Close()
}

// Open implements [driver.Driver].
func (w *wrapper) Open(dsn string) (driver.Conn, error) {
	c, err := w.OpenConnector(dsn)
	if err != nil {
		return nil, err
	}
	return c.Connect(context.Background())
}

// OpenConnector implements [driver.DriverContext].
func (w *wrapper) OpenConnector(dsn string) (driver.Connector, error) {
	inner, err := w.resolve()
	if err != nil {
		return nil, err
	}
	address := parseAddress(dsn)
	found, ok := lent.Load(address.path)
	if !ok {
		if pool, isCopy := copies.Load(address.path); isCopy {
			pool.(*Pool).unwanted.Store(false)
		}
		return connectorOf(inner, dsn)
	}
	slot := found.(*Slot)
	// A kept connection opens journals by name, long after this test's link has gone.
	lasting := address.at(slot.files.path)
	direct, err := connectorOf(inner, lasting)
	if err != nil {
		return nil, err
	}
	return &connector{Connector: direct, slot: slot, path: address.path, kind: kind{driver: w.name, dsn: lasting}}, nil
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

// connector belongs to one test. Its Driver is the wrapped one, for code that asks its type.
type connector struct {
	driver.Connector
	slot *Slot
	path string
	kind kind
}

// kind tells which connections can stand in for each other.
type kind struct{ driver, dsn string }

func (c *connector) Connect(ctx context.Context) (driver.Conn, error) { return c.slot.connect(ctx, c) }

func (c *connector) Close() error {
	if closer, ok := c.Connector.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// address is a data source name: a path or a file: URI, and a query.
type address struct {
	isURI bool
	path  string
	query string // with its ?
}

func parseAddress(dsn string) address {
	a := address{path: dsn, isURI: strings.HasPrefix(dsn, "file:")}
	if at := strings.IndexByte(dsn, '?'); at >= 0 {
		a.path = dsn[:at]
		a.query = dsn[at:]
	}
	if a.isURI {
		a.path, _ = url.PathUnescape(strings.TrimPrefix(a.path, "file:")) // a bad one matches no slot
	}
	a.path = filepath.Clean(a.path)
	return a
}

// at returns the same name for another file.
func (a address) at(path string) string {
	if a.isURI {
		return URI(path) + a.query
	}
	return path + a.query
}

var uriEscaper = strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23")

// URI returns a file's name in the one form to which every driver lets a query be added.
func URI(path string) string { return "file:" + uriEscaper.Replace(filepath.ToSlash(path)) }
