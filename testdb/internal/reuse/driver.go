package reuse

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"net/url"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
)

const namePrefix = "testdb:"

var (
	registerMu sync.Mutex
	registered = map[string]bool{}
	anyWrapper atomic.Bool
)

// Register returns the name of the wrapper for a driver, which may itself be registered later.
func Register(name string) string {
	name = strings.TrimPrefix(name, namePrefix)
	registerMu.Lock()
	defer registerMu.Unlock()
	if !registered[name] {
		sql.Register(namePrefix+name, &wrapper{name: name})
		registered[name] = true
		anyWrapper.Store(true)
	}
	return namePrefix + name
}

// Wrap returns a wrapper for a driver that need not be registered.
func Wrap(inner driver.Driver) driver.Driver {
	anyWrapper.Store(true)
	if wrapped, ok := inner.(*wrapper); ok {
		return wrapped
	}
	return &wrapper{inner: inner}
}

type wrapper struct {
	name string // by which inner is found, if that is nil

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
	own, err := connectorOf(inner, dsn)
	if !ok || err != nil {
		return own, err
	}
	c := &connector{Connector: own, slot: found.(*Slot)}
	c.kind = kind{driver: w.identity(inner), query: address.parameters()}
	if c.slot.spare != nil {
		if c.lasting, err = connectorOf(inner, address.at(c.slot.spare.files.path)); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// identity is the same for two wrappers of one driver. Other values than pointers may not be comparable.
func (w *wrapper) identity(inner driver.Driver) any {
	if reflect.TypeOf(inner).Kind() == reflect.Pointer {
		return inner
	}
	return w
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

// parameters has the prefix too, without which some drivers pass none on to SQLite.
func (a address) parameters() string {
	if a.isURI && a.query != "" {
		return "file:" + a.query
	}
	return a.query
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
