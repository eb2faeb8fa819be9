package cow

/*
#include <stdlib.h>
#include "cow.h"
*/
import "C"

import (
	"runtime"
	"strings"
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
	reusable bool
	// As C strings: a DELETE of no rows, and a query that opens each FTS5 table but reads none.
	noop, refresh []byte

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
	var fts5 []string
	for _, o := range s {
		if module, _ := o.Module(); module == "fts5" {
			fts5 = append(fts5, "(SELECT 1 FROM sqlite_master AS m CROSS JOIN main."+sqlite.Ident(o.Name)+" WHERE m.rowid = 0)")
		} else if o.IsVirtual() && !schema.IsBuiltin(module) {
			p.reusable = false // a module from an extension may remember anything
		}
	}
	if fts5 != nil {
		p.refresh = []byte("SELECT " + strings.Join(fts5, ", ") + "\x00")
	}
	if err := conn.SetForeignKeys(true); err != nil { // as on the connections that will run it
		return err
	}
	for _, table := range s.Stored() {
		noop := "DELETE FROM main." + sqlite.Ident(table.Name) + " WHERE 0"
		if conn.Compile(noop) == nil {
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

// kept holds the prepared forms of Pool.noop and Pool.refresh, in C's memory.
type kept struct{ noop, refresh *C.sqlite3_stmt }

func (k *kept) free() {
	C.sqlite3_finalize(k.noop)
	C.sqlite3_finalize(k.refresh)
	C.free(unsafe.Pointer(k))
}

func cString(text []byte) *C.char { return (*C.char)(unsafe.Pointer(&text[0])) }

// link is one real connection.
type link struct {
	*sqlite3.SQLiteConn
	store   *store
	db      *C.sqlite3
	file    *C.file
	kept    *kept
	cleanup runtime.Cleanup
}

func (p *Pool) connect(s *store) (*link, error) {
	l := &link{store: s}
	conn, err := sqlite.Open(s.dsn+"&_fk=1", func(c *sqlite3.SQLiteConn) error {
		l.db = (*C.sqlite3)(sqlite.Handle(c))
		l.file = C.cow_adopt(l.db, C.int(len(p.refresh)))
		if p.hook == nil {
			return nil
		}
		return p.hook(c)
	})
	if err != nil {
		return nil, err
	}
	C.cow_watch(l.db, l.file)
	l.SQLiteConn, l.kept = conn.Driver, (*kept)(C.calloc(1, C.size_t(unsafe.Sizeof(kept{}))))
	// The driver closes a leaked connection, but our statements would keep it alive.
	l.cleanup = runtime.AddCleanup(l, (*kept).free, l.kept)
	return l, nil
}

func (l *link) close() {
	l.cleanup.Stop()
	l.kept.free()
	_ = l.Close() // sqlite3_close_v2 fails only on a bad handle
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
