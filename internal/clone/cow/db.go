package cow

// #include "cow.h"
import "C"

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// DB is one test's database.
type DB struct {
	SQL  *sql.DB
	pool *Pool

	mu     sync.Mutex
	store  *store // nil once released
	open   int
	parked *link // the last connection, scrubbed; no other is open beside it
}

// Get returns a database with foreign keys on.
func (p *Pool) Get() (*DB, error) {
	d, err := p.take()
	if err == nil {
		d.SQL = sql.OpenDB(sqlite.Connector(d.connect))
	}
	return d, err
}

// Open is like Get, for a database that ends with its Close.
func (p *Pool) Open() (*sql.DB, error) {
	d, err := p.take()
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(sqlite.Owner{Connector: d.connect, Release: d.release}), nil
}

func (p *Pool) take() (*DB, error) {
	d := &DB{pool: p}
	p.mu.Lock()
	if n := len(p.idle); n > 0 {
		d.parked, d.store, p.idle[n-1], p.idle = p.idle[n-1], p.idle[n-1].store, nil, p.idle[:n-1]
	}
	p.mu.Unlock()
	if d.store == nil {
		var err error
		if d.store, err = p.image.newStore(); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (d *DB) connect() (driver.Conn, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.store == nil {
		return nil, errReleased
	}
	l := d.parked
	d.parked = nil
	if l != nil && d.pool.refresh != nil && !d.refreshFTS5(l) {
		l.close()
		l = nil
	}
	if l == nil {
		var err error
		if l, err = d.pool.connect(d.store); err != nil {
			return nil, err
		}
	}
	d.open++
	return &Conn{link: l, db: d}, nil
}

// refreshFTS5 empties a cache that integrity_check would trust. FTS5 drops it
// when a table is opened after a change, and preparing the query fills it.
func (d *DB) refreshFTS5(l *link) bool {
	open := func() bool { return C.cow_run(l.db, cString(d.pool.refresh), &l.kept.refresh) != 0 }
	return (l.kept.refresh != nil || open()) && C.cow_reset(d.store.c, 0) != 0 && open()
}

var errReleased = errors.New("the test that owned this database has ended")

// spoil rules out the reuse of any connection to this database.
func (d *DB) spoil() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.store != nil {
		C.cow_spoil(d.store.c)
	}
}

// disconnect keeps only a last connection. One that lingered beside others
// would hold a lock that the test knows nothing of.
func (d *DB) disconnect(l *link) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.open--
	if d.open == 0 && d.store != nil && d.pool.reusable && C.cow_scrub(d.store.c, l.db, l.file, cString(d.pool.noop), &l.kept.noop) != 0 {
		d.parked = l
	} else {
		l.close()
	}
}

// Save writes what has been committed to a new file.
func (d *DB) Save(path string) error {
	from, err := sqlite.Open(d.store.dsn, nil)
	if err != nil {
		return err
	}
	defer from.Close()
	return from.SaveAs(context.Background(), path)
}

// Snapshot returns what has been committed, in the journal mode that the pool's image came with.
func (d *DB) Snapshot() (*Image, error) {
	from, err := sqlite.Open(d.store.dsn, nil)
	if err != nil {
		return nil, err
	}
	defer from.Close()
	image, err := Snapshot(from)
	if err == nil {
		copy(image.header[modeAt:modeAt+2], d.pool.image.header[modeAt:])
	}
	return image, err
}

// Release ends the database. A connection that is still in use keeps the old
// data to itself, and nothing of it is reused.
func (d *DB) Release() {
	_ = d.SQL.Close() // only our own Close is behind it
	d.release()
}

func (d *DB) release() {
	d.mu.Lock()
	s, l := d.store, d.parked
	d.store, d.parked = nil, nil
	d.mu.Unlock()
	if l != nil && C.cow_reset(s.c, 1) != 0 && d.pool.keep(l) {
		return
	}
	if l != nil {
		l.close()
	}
	s.release()
}
