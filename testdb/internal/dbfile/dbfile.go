// Package dbfile reads SQLite's files without SQLite.
// The offsets are from https://sqlite.org/fileformat2.html and https://sqlite.org/walformat.html.
package dbfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	magic = "SQLite format 3\x00"

	pageSizeAt      = 16
	readVersionAt   = 19
	changeCounterAt = 24
	pageCountAt     = 28
	schemaVersionAt = 40
	validForAt      = 92 // the change counter at which the page count was right

	logHeaderSize     = 32
	journalHeaderSize = 28
)

// Sidecars are the endings of SQLite's own files beside a database.
var Sidecars = []string{"-wal", "-shm", "-journal"}

// Header is the start of a database file.
type Header [100]byte

func (h *Header) number(at int) uint32 { return binary.BigEndian.Uint32(h[at:]) }

// InWAL reports whether the database uses a write-ahead log.
func (h *Header) InWAL() bool { return h[readVersionAt] == 2 }

// SchemaVersion is what PRAGMA schema_version gives.
func (h *Header) SchemaVersion() int32 { return int32(h.number(schemaVersionAt)) }

// ChangeCounter rises with each commit through a rollback journal.
func (h *Header) ChangeCounter() uint32 { return h.number(changeCounterAt) }

func (h *Header) hasPageCount() bool { return h.number(validForAt) == h.ChangeCounter() }

func (h *Header) pageSize() int64 {
	size := int64(binary.BigEndian.Uint16(h[pageSizeAt:]))
	if size == 1 {
		return 1 << 16
	}
	return size
}

// Image is a whole database.
type Image []byte

// Header returns a copy of the header.
func (m Image) Header() *Header {
	var h Header
	copy(h[:], m)
	return &h
}

// WriteFile writes the database to path, with its folders. The umask has no say in the mode.
func (m Image) WriteFile(path string, mode fs.FileMode) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := os.WriteFile(path, m, mode); err != nil {
		return err
	}
	return os.Chmod(path, mode)
}

// ErrEmpty is for a file that nothing was ever committed to.
var ErrEmpty = errors.New("is empty; give a migrated database")

// Read returns a database that is whole in its main file. An error reads on from the file's name.
func Read(path string) (Image, error) {
	path, err := filepath.EvalSymlinks(path) // the log lies beside the real file
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	if hasCommitsInLog(path) {
		return nil, errors.New("still has commits in its write-ahead log (-wal); close every connection to it first")
	}
	if !allZero(start(path+"-journal", journalHeaderSize)) {
		return nil, errors.New("has an unfinished transaction (-journal); commit it and close every connection first")
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	if err := Image(content).check(); err != nil {
		return nil, err
	}
	return content, nil
}

func (m Image) check() error {
	if len(m) == 0 {
		return ErrEmpty
	}
	h := m.Header()
	if !bytes.HasPrefix(m, []byte(magic)) || h.pageSize() == 0 {
		return errors.New("is not a SQLite database; give one that is not encrypted")
	}
	size := int64(len(m))
	if size%h.pageSize() != 0 || h.hasPageCount() && size < int64(h.number(pageCountAt))*h.pageSize() {
		return errors.New("is cut short; make it again")
	}
	return nil
}

func hasCommitsInLog(path string) bool {
	log, err := os.Stat(path + "-wal")
	if err != nil || log.Size() <= logHeaderSize {
		return false
	}
	// A checkpoint leaves its frames in the log, and says so in the index.
	var index Index
	copy(index[:], start(path+"-shm", len(index)))
	return index == Index{} || !index.isCheckpointed()
}

// start returns up to n first bytes of a file that may not exist.
func start(path string, n int) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	buffer := make([]byte, n)
	n, _ = io.ReadFull(file, buffer)
	return buffer[:n]
}

func allZero(b []byte) bool { return bytes.Count(b, []byte{0}) == len(b) }
