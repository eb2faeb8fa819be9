package sqlite

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

const magic = "SQLite format 3\x00"

// Header is the first 100 bytes of a database file.
type Header [100]byte

// ReadHeader returns the header of the open file f, or an error that names a
// file which is no database.
func ReadHeader(f *os.File) (Header, error) {
	var h Header
	n, err := f.ReadAt(h[:], 0)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return h, fault.Read(f.Name(), err)
	case n == 0:
		return h, fault.At(f.Name(), 0, "an empty file, not a SQLite database").Fix("`sqlsnap build` makes a template")
	case !bytes.HasPrefix(h[:], []byte(magic)):
		return h, fault.At(f.Name(), 0, "not a SQLite database").Fix("give a database file; `sqlsnap build` makes one from migrations")
	case n < len(h) || h.PageSize() < 512 || h.PageSize()&(h.PageSize()-1) != 0:
		return h, damaged(f.Name(), "its header is truncated or invalid")
	}
	return h, nil
}

func damaged(path, format string, args ...any) error {
	return fault.At(path, 0, "damaged database: "+format, args...).Fix("copy or build it again")
}

// PageSize is in bytes.
func (h *Header) PageSize() int64 {
	if size := int64(binary.BigEndian.Uint16(h[16:])); size != 1 {
		return size
	}
	return 65536
}

// IsWAL reports whether the database is in WAL mode.
func (h *Header) IsWAL() bool { return h[18] == 2 }

// CheckSize refuses a file shorter than its header says. That holds only
// while no log or journal has the missing pages.
func (h *Header) CheckSize(path string, size int64) error {
	want := (size + h.PageSize() - 1) / h.PageSize() * h.PageSize()
	if countIsCurrent := bytes.Equal(h[24:28], h[92:96]); countIsCurrent {
		want = int64(binary.BigEndian.Uint32(h[28:])) * h.PageSize()
	}
	if size < want {
		return damaged(path, "truncated at %d of %d bytes", size, want)
	}
	return nil
}

// IsDatabase reports whether path is a regular file that starts like a database.
func IsDatabase(path string) bool { return bytes.HasPrefix(start(path, len(magic)), []byte(magic)) }

// logs reports whether the database at path is in WAL mode. Beside any other,
// a -wal file is stale, though SQLite would replay it.
func logs(path string) bool {
	var h Header
	copy(h[:], start(path, len(h)))
	return h.IsWAL()
}

// HasLog reports whether the database at path has frames in its write-ahead log.
func HasLog(path string) bool {
	const logMagic, logHeader = "\x37\x7f\x06", 32
	log := start(path+"-wal", logHeader+1)
	return len(log) > logHeader && bytes.HasPrefix(log, []byte(logMagic)) && logs(path)
}

// start returns up to n bytes of a regular file.
func start(path string, n int) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil // opening a pipe would block
	}
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	data := make([]byte, n)
	n, _ = io.ReadFull(f, data)
	return data[:n]
}

// Sidecars are the endings of the files that SQLite keeps beside a database.
var Sidecars = []string{"-wal", "-shm", "-journal"}

// InUse reports whether a log or a journal lies beside the database at path,
// so that the file alone may not be the whole of it.
func (h *Header) InUse(path string) bool {
	if h.IsWAL() {
		return hasSidecar(path, "-wal", 0)
	}
	return hasSidecar(path, "-journal", 1)
}

func hasSidecar(path, ending string, atLeast int64) bool {
	info, err := os.Stat(Resolve(path) + ending)
	return err == nil && info.Size() >= atLeast
}

// HasSidecars reports whether any of them lies beside path.
func HasSidecars(path string) bool {
	return slices.ContainsFunc(Sidecars, func(ending string) bool { return hasSidecar(path, ending, 0) })
}

// RemoveSidecars deletes what SQLite would replay into a new file at path.
func RemoveSidecars(path string) error {
	for _, ending := range Sidecars {
		if err := os.Remove(path + ending); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// OpenExisting opens the database at path without ever writing it.
func OpenExisting(path string, hook Hook) (*Conn, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fault.At(path, 0, "not a SQLite database").Fix("give a database file")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, fault.Read(path, err)
	}
	header, err := ReadHeader(f)
	size, _ := f.Seek(0, io.SeekEnd)
	_ = f.Close() // first, since closing any descriptor drops the process's locks on the file
	if err != nil {
		return nil, err
	}
	params := []string{"mode=ro"}
	if !header.InUse(path) {
		if err := header.CheckSize(path, size); err != nil {
			return nil, err
		}
		if header.IsWAL() || hasSidecar(path, "-wal", 0) {
			params = append(params, "immutable=1") // or a reader leaves a -wal behind, or replays a stale one
		}
	}
	conn, err := Open(URI(path, params...), hook)
	return conn, fault.In(path, err)
}

// NeedsRecovery reports whether [OpenExisting] failed only because it may not
// roll back a journal, or index a log in a read-only folder.
func NeedsRecovery(err error) bool {
	e, ok := errors.AsType[sqlite3.Error](err)
	return ok && (e.Code == sqlite3.ErrReadonly || e.Code == sqlite3.ErrCantOpen)
}

// Resolve follows path if it is a symbolic link, even to a file that does not
// exist yet. SQLite keeps its sidecars beside the target.
func Resolve(path string) string {
	for range 40 {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.EvalSymlinks(filepath.Dir(path)) // so that ".." in target means what it does to the system
			target = filepath.Join(dir, target)
		}
		path = target
	}
	return path
}

// Encoding is 1 for UTF-8, 2 or 3 for UTF-16, and 0 before the first table.
func (h *Header) Encoding() byte { return h[59] }

// Changes is the count of the commits that have gone through a rollback journal.
func (h *Header) Changes() uint32 { return binary.BigEndian.Uint32(h[24:]) }
