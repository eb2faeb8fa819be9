package workspace

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Guard holds the write lock of databases, so that others can read them but not write them.
// It cannot stop a program that removes or replaces a whole file.
type Guard struct {
	Paths    []string // of the databases that it was asked to guard, and that exist
	files    []*guarded
	warnings []*fault.Error
}

type guarded struct {
	path        string
	conn        *sqlite.Conn // nil if it could not be locked
	pinned      *os.File
	hadSidecars bool
	was         contents
}

// contents changes with each write to a database or to its log.
type contents struct {
	file    fileState
	logSize int64
}

func contentsOf(path string) contents {
	return contents{file: stateOf(path), logSize: stateOf(sqlite.Resolve(path) + "-wal").size}
}

// NewGuard guards the databases at the paths. A path that has none is only watched.
func NewGuard(paths []string) *Guard {
	g := &Guard{}
	for _, path := range paths {
		isKnown := func(f *guarded) bool { return project.RealPath(f.path) == project.RealPath(path) }
		if path == "" || slices.ContainsFunc(g.files, isKnown) {
			continue
		}
		f := &guarded{path: path, hadSidecars: sqlite.HasSidecars(path)}
		if sqlite.IsDatabase(path) {
			g.Paths = append(g.Paths, path)
			if err := f.lock(); err != nil {
				g.warnings = append(g.warnings, fault.At(project.Relative(path), 0, "could not be guarded against the command: %v", err).
					Fix("stop the program that is writing it, or move it out of the project"))
			}
		}
		f.was = contentsOf(path)
		g.files = append(g.files, f)
	}
	return g
}

func (f *guarded) lock() (err error) {
	if f.pinned, err = os.OpenFile(f.path, os.O_RDWR, 0); errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		return nil // the command cannot write it either
	} else if err != nil {
		return err
	}
	if f.conn, err = sqlite.Open(sqlite.URI(f.path, "mode=rw", "_busy_timeout=500"), nil); err == nil {
		err = f.conn.Exec("BEGIN IMMEDIATE")
	}
	pin(f.pinned)
	return err
}

// unlock leaves no log behind that was not there. One that was there is left as
// it is, since the pin keeps the closing connection from moving it into the file.
func (f *guarded) unlock() {
	if !f.hadSidecars {
		_ = f.pinned.Close() // nothing was written
	}
	if f.conn != nil {
		f.conn.Close()
	}
	_ = f.pinned.Close() // it may be closed already
}

// Release ends the guard. It warns of each file that could not be guarded, or has changed all the same.
func (g *Guard) Release() []*fault.Error {
	for _, f := range g.files {
		if contentsOf(f.path) != f.was {
			g.warnings = append(g.warnings, fault.At(project.Relative(f.path), 0, "changed while the command ran, in spite of the guard").
				Fix("check that file: a lock cannot stop a program that removes or replaces it"))
		}
		f.unlock()
	}
	g.files = nil
	return g.warnings
}
