// Package cow gives each test a private database for about the price of a rollback.
//
// A VFS serves a template's pages from one shared image and keeps each
// database's writes aside, in a real write-ahead log in memory. Most of a
// clone's cost is parsing the schema on a new connection, so a [Pool] hands the
// last test's connection to the next, with the log emptied. It does that only
// if the next test cannot tell; in any doubt the connection is closed.
package cow

/*
#include <stdlib.h>
#include "cow.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"sync"
	"unsafe"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

var errMemory = errors.New("out of memory for a copy-on-write database")

var register = sync.OnceValue(func() error {
	if C.cow_register() != 0 {
		return errMemory
	}
	return nil
})

// Image is a database's bytes. They lie outside Go's heap, where they would
// double the collector's target.
type Image struct {
	c      *C.image
	header sqlite.Header // as it was before the image went into WAL mode
}

func newImage(data unsafe.Pointer, size int64, fromSQLite C.int) (*Image, error) {
	if err := register(); err != nil {
		return nil, err
	}
	m := &Image{c: C.cow_image((*C.uchar)(data), C.i64(size), fromSQLite)}
	if m.c == nil {
		return nil, errMemory
	}
	copy(m.header[:], m.bytes())
	return m, nil
}

func (m *Image) bytes() []byte { return unsafe.Slice((*byte)(m.c.data), m.c.size) }

// Load reads a database file that nothing is writing.
func Load(path string) (*Image, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fault.Read(path, err)
	}
	defer f.Close()
	header, err := sqlite.ReadHeader(f)
	if err != nil {
		return nil, err
	}
	size, err := f.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, fault.Read(path, err)
	}
	if err := header.CheckSize(path, size); err != nil {
		return nil, err
	}
	data := C.malloc(C.size_t(size))
	if _, err := f.ReadAt(unsafe.Slice((*byte)(data), size), 0); err != nil {
		C.free(data)
		return nil, fault.Read(path, err)
	}
	return newImage(data, size, 0)
}

// Snapshot copies a connection's database, with the changes of its open transaction.
func Snapshot(conn *sqlite.Conn) (*Image, error) {
	if pages, err := sqlite.Int(conn, "PRAGMA main.page_count"); err != nil {
		return nil, err
	} else if pages == 0 {
		return newImage(nil, 0, 0) // serializing would write a first page, which fixes the page size
	}
	var size C.i64
	data := C.sqlite3_serialize((*C.sqlite3)(sqlite.Handle(conn.Driver)), nil, &size, 0)
	if data == nil {
		return nil, errors.New("cannot copy the database into memory; the limit is 2 GB")
	}
	return newImage(unsafe.Pointer(data), int64(size), 1)
}

// Share returns m for one more owner, who must close it too.
func (m *Image) Share() *Image {
	C.cow_image_retain(m.c)
	return m
}

// Close frees the image once its last owner and database are done with it.
func (m *Image) Close() { C.cow_image_release(m.c) }

// WriteFile writes the database to a new file, in its original journal mode.
func (m *Image) WriteFile(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return fault.Write(path, err)
	}
	_, headerErr := f.Write(m.header[:])
	_, err = f.Write(m.bytes()[len(m.header):])
	return fault.Write(path, errors.Join(headerErr, err, f.Close()))
}

// Open returns a connection to a private copy, which ends with the connection.
func (m *Image) Open(hook sqlite.Hook) (*sqlite.Conn, error) {
	s, err := m.newStore()
	if err != nil {
		return nil, err
	}
	defer s.release()
	return sqlite.Open(s.dsn, hook)
}

// store is Go's hold on one database. Its open connections have their own.
type store struct {
	c       *C.store
	dsn     string
	cleanup runtime.Cleanup
}

func (m *Image) newStore() (*store, error) {
	c := C.cow_store(m.c)
	if c == nil {
		return nil, errMemory
	}
	s := &store{c: c, dsn: fmt.Sprintf("file:%s%d?vfs=%s", C.COW_PREFIX, c.id, C.COW_VFS)}
	s.cleanup = runtime.AddCleanup(s, func(c *C.store) { C.cow_store_release(c) }, c)
	return s, nil
}

func (s *store) release() {
	s.cleanup.Stop()
	C.cow_store_release(s.c)
}
