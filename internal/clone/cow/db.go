//go:build cgo

package cow

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

var errReleased = errors.New("the test that owned this database has ended")

// DB is one test's database.
type DB struct {
	SQL  *sql.DB
	pool *Pool

	mu     sync.Mutex
	store  *store // nil once released
	open   int
	used   bool  // it has had a connection
	parked *link // the last connection, scrubbed; no other is open beside it
}

func (d *DB) connect() (driver.Conn, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.store == nil {
		return nil, errReleased
	}
	l := d.unpark()
	if l == nil {
		var err error
		if l, err = d.pool.connect(d.store); err != nil {
			return nil, err
		}
	}
	d.open++
	d.used = true
	return &Conn{link: l, db: d}, nil
}

func (d *DB) unpark() *link {
	l := d.parked
	d.parked = nil
	if l != nil && !l.refreshFTS5(!d.used) {
		l.close()
		return nil
	}
	return l
}

// spoil rules out the reuse of any connection to this database.
func (d *DB) spoil() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.store != nil {
		d.store.spoil()
	}
}

// disconnect keeps only a last connection. One that lingered beside others
// would hold a lock that the test knows nothing of.
func (d *DB) disconnect(l *link) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.open--
	if d.open == 0 && d.store != nil && l.scrub() {
		d.parked = l
	} else {
		l.close()
	}
}

// Connect opens a connection that the test knows nothing of, and that sees what it has committed.
func (d *DB) Connect() (*sqlite.Conn, error) { return sqlite.Open(d.store.dsn, nil) }

// Save writes what has been committed to a new file.
func (d *DB) Save(path string) error {
	from, err := d.Connect()
	if err != nil {
		return err
	}
	defer from.Close()
	return from.SaveAs(context.Background(), path)
}

// Release ends the database. A connection that is still in use keeps the old
// data to itself, and nothing of it is reused.
func (d *DB) Release() {
	_ = d.SQL.Close() // only our own Close is behind it
	d.release()
}

func (d *DB) release() {
	s, l := d.detach()
	if l != nil && s.reset() && d.pool.push(l) {
		return
	}
	if l != nil {
		l.close()
	}
	s.release()
}

func (d *DB) detach() (*store, *link) {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.store
	l := d.parked
	d.store = nil
	d.parked = nil
	return s, l
}
