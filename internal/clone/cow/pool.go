package cow

/*
#include <stdlib.h>
#include "cow.h"
*/
import "C"

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"runtime"
	"sync"
	"unsafe"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// maxIdle bounds the memory that a burst of parallel tests leaves behind.
const maxIdle = 32

// modeAt is where a header has two bytes of 1 for a rollback journal, or of 2 for WAL.
const modeAt = 18

// Pool hands out databases that all start as one image.
type Pool struct {
	image    *Image
	hook     sqlite.Hook
	noop     []byte // a DELETE of no rows, as a C string
	reusable bool
	fts5     C.int

	mu     sync.Mutex
	idle   []*link
	closed bool
}

// NewPool takes over the image, and puts it into WAL mode. The hook may be nil.
func NewPool(image *Image, hook sqlite.Hook) (*Pool, error) {
	copy(image.bytes()[modeAt:], []byte{2, 2})
	p := &Pool{image: image, hook: hook, noop: []byte{0}, reusable: true}
	if err := p.inspect(); err != nil {
		image.Close()
		return nil, err
	}
	return p, nil
}

func (p *Pool) inspect() error {
	conn, err := p.image.Open(p.hook)
	if err != nil {
		return err
	}
	defer conn.Close()
	s, err := schema.Read(conn)
	if err != nil {
		return err
	}
	for _, o := range s {
		if module, _ := o.Module(); module == "fts5" {
			p.fts5 = 1
		} else if o.IsVirtual() && !schema.IsBuiltin(module) {
			p.reusable = false // a module from an extension may remember anything
		}
	}
	for _, table := range s.Stored() {
		noop := "DELETE FROM main." + sqlite.Ident(table.Name) + " WHERE 0"
		if conn.SetForeignKeys(true) == nil && conn.Compile(noop) == nil {
			p.noop = append([]byte(noop), 0)
			break
		}
	}
	return nil
}

// Image is the state in which each database starts.
func (p *Pool) Image() *Image { return p.image }

// Close frees the pool. Databases in use keep working.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range p.idle {
		l.close()
		l.store.release()
	}
	p.idle, p.closed = nil, true
	p.image.Close()
}

// link is one real connection.
type link struct {
	*sqlite3.SQLiteConn
	store   *store
	db      *C.sqlite3
	file    *C.file
	noop    **C.sqlite3_stmt
	cleanup runtime.Cleanup
}

func (p *Pool) connect(s *store) (*link, error) {
	l := &link{store: s}
	conn, err := sqlite.Open(s.dsn+"&_fk=1", func(c *sqlite3.SQLiteConn) error {
		l.db = (*C.sqlite3)(sqlite.Handle(c))
		l.file = C.cow_adopt(l.db, p.fts5)
		if p.hook == nil {
			return nil
		}
		return p.hook(c)
	})
	if err != nil {
		return nil, err
	}
	C.cow_watch(l.db, l.file)
	l.SQLiteConn, l.noop = conn.Driver, (**C.sqlite3_stmt)(C.calloc(1, C.size_t(unsafe.Sizeof(l.noop))))
	// The driver closes a leaked connection, but our statement would keep it alive.
	l.cleanup = runtime.AddCleanup(l, finalize, l.noop)
	return l, nil
}

func finalize(stmt **C.sqlite3_stmt) {
	C.sqlite3_finalize(*stmt)
	C.free(unsafe.Pointer(stmt))
}

func (l *link) close() {
	l.cleanup.Stop()
	finalize(l.noop)
	_ = l.Close() // sqlite3_close_v2 fails only on a bad handle
}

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
	l := d.parked
	if d.store == nil {
		return nil, errReleased
	} else if l == nil {
		var err error
		if l, err = d.pool.connect(d.store); err != nil {
			return nil, err
		}
	}
	d.parked = nil
	d.open++
	return &Conn{link: l, db: d}, nil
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
	if d.open == 0 && d.store != nil && d.pool.reusable && C.cow_scrub(d.store.c, l.db, l.file, (*C.char)(unsafe.Pointer(&d.pool.noop[0])), l.noop) != 0 {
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
	if l != nil && C.cow_reset(s.c) != 0 && d.pool.keep(l) {
		return
	}
	if l != nil {
		l.close()
	}
	s.release()
}

func (p *Pool) keep(l *link) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.idle) == maxIdle {
		return false
	}
	p.idle = append(p.idle, l)
	return true
}
