// Package cow gives each test a private database for about the price of a rollback.
//
// A VFS serves a template's pages from one shared image and keeps each
// database's writes aside, in a real write-ahead log in memory. Most of a
// clone's cost is parsing the schema on a new connection, so a [Pool] hands the
// last test's connection to the next, with the log emptied. It does that only
// if the next test cannot tell; in any doubt the connection is closed.
package cow

/*
#cgo CFLAGS: -I${SRCDIR}/../../sqlite
#include <stdlib.h>
#include "cow.h"
*/
import "C"

import (
	"errors"
	"io"
	"os"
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

type allocator int

const (
	fromMalloc allocator = iota
	fromSQLite
)

func newImage(data unsafe.Pointer, size int64, from allocator) (*Image, error) {
	if err := register(); err != nil {
		return nil, err
	}
	m := &Image{c: C.cow_image((*C.uchar)(data), C.i64(size), C.int(from))}
	if m.c == nil {
		return nil, errMemory
	}
	copy(m.header[:], m.bytes())
	return m, nil
}

func (m *Image) bytes() []byte { return unsafe.Slice((*byte)(m.c.data), m.c.size) }

// modeAt is where a header has two bytes of 1 for a rollback journal, or of 2 for WAL.
const modeAt = 18

func (m *Image) useWAL() { copy(m.bytes()[modeAt:], []byte{2, 2}) }

// InheritMode gives m's files the journal mode of its parent's.
func (m *Image) InheritMode(parent *Image) { copy(m.header[modeAt:modeAt+2], parent.header[modeAt:]) }

// Size is that of the database, in bytes.
func (m *Image) Size() int64 { return int64(m.c.size) }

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
	return newImage(data, size, fromMalloc)
}

// Snapshot copies a connection's database, with the changes of its open transaction.
func Snapshot(conn *sqlite.Conn) (*Image, error) {
	pages, err := sqlite.Int(conn, "PRAGMA main.page_count")
	if err != nil {
		return nil, err
	}
	if pages == 0 {
		return newImage(nil, 0, fromMalloc) // serializing would write a first page, which fixes the page size
	}
	var size C.i64
	data := C.sqlite3_serialize((*C.sqlite3)(sqlite.Handle(conn.Driver)), nil, &size, 0)
	if data == nil {
		return nil, errors.New("cannot copy the database into memory; the limit is 2 GB")
	}
	return newImage(unsafe.Pointer(data), int64(size), fromSQLite)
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
func (m *Image) Open(hook sqlite.Hook) (*sqlite.Conn, error) { return m.open("", hook) }

func (m *Image) open(params string, hook sqlite.Hook) (*sqlite.Conn, error) {
	s, err := m.newStore()
	if err != nil {
		return nil, err
	}
	defer s.release()
	return sqlite.Open(s.dsn+"&"+params, hook)
}
