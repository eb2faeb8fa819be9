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
	changeCounterAt = 24
	pageCountAt     = 28
	validForAt      = 92 // the change counter at which the page count was right

	lastFrameAt    = 16 // in the -shm file
	checkpointedAt = 96

	headerSize        = 100
	indexHeaderSize   = 136
	logHeaderSize     = 32
	journalHeaderSize = 28
)

// Sidecars are the endings of SQLite's own files beside a database.
var Sidecars = []string{"-wal", "-shm", "-journal"}

// Image is a whole database.
type Image []byte

func (m Image) number(at int) int { return int(binary.BigEndian.Uint32(m[at:])) }

func (m Image) pageSize() int {
	size := int(binary.BigEndian.Uint16(m[pageSizeAt:]))
	if size == 1 {
		return 1 << 16
	}
	return size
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
	if !bytes.HasPrefix(m, []byte(magic)) || len(m) >= headerSize && m.pageSize() == 0 {
		return errors.New("is not a SQLite database; give one that is not encrypted")
	}
	if m.isCutShort() {
		return errors.New("is cut short; make it again")
	}
	return nil
}

func (m Image) isCutShort() bool {
	if len(m) < headerSize || len(m)%m.pageSize() != 0 {
		return true
	}
	hasPageCount := m.number(validForAt) == m.number(changeCounterAt)
	return hasPageCount && len(m)/m.pageSize() < m.number(pageCountAt)
}

func hasCommitsInLog(path string) bool {
	log, err := os.Stat(path + "-wal")
	if err != nil || log.Size() <= logHeaderSize {
		return false
	}
	// A checkpoint leaves its frames in the log, and says so in the index.
	index := start(path+"-shm", indexHeaderSize)
	if len(index) < indexHeaderSize || allZero(index) {
		return true
	}
	return !bytes.Equal(index[lastFrameAt:][:4], index[checkpointedAt:][:4])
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
