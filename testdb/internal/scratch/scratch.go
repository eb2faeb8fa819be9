// Package scratch makes folders for test databases, in memory where there is room.
//
// A process's folders lie in one that it holds a lock on. The lock ends with
// the process, so a later one can tell what a killed run left.
package scratch

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
)

// Variable names the environment variable that chooses the place.
const Variable = "TESTDB_DIR"

const (
	prefix = "sqlsnap-testdb-"
	// spare is left free in memory for what tests write, and for other programs.
	spare = 32 << 20
)

var (
	mu       sync.Mutex
	lastName int
	runs     = map[string]*run{} // by their base
	swept    = map[string]bool{}
)

// run is this process's folder in one base.
type run struct {
	base, path string
	lock       io.Closer
	folders    int
}

// Folder is an empty folder with a name that this process never uses again.
type Folder struct {
	Path string
	run  *run
}

// New makes a folder for a database of the given size.
func New(size int) (*Folder, error) {
	if chosen := os.Getenv(Variable); chosen != "" {
		return newIn(chosen)
	}
	// Twice, since a journal can hold every page again.
	if memory, free := inMemory(); free >= 2*int64(size)+spare {
		if folder, err := newIn(memory); err == nil {
			return folder, nil
		}
	}
	return newIn(os.TempDir())
}

func newIn(base string) (*Folder, error) {
	base, err := filepath.Abs(base)
	if err != nil {
		return nil, err
	}
	mu.Lock()
	defer mu.Unlock()
	if r := runs[base]; r != nil {
		if folder, err := r.newFolder(); !errors.Is(err, os.ErrNotExist) {
			return folder, err
		}
	}
	if !swept[base] {
		swept[base] = true
		sweep(base)
	}
	r, err := newRun(base)
	if err != nil {
		return nil, err
	}
	runs[base] = r
	return r.newFolder()
}

func newRun(base string) (*run, error) {
	for {
		path, err := os.MkdirTemp(base, prefix)
		if err != nil {
			return nil, err
		}
		lock, err := hold(path)
		if errors.Is(err, os.ErrNotExist) {
			continue // another process swept it before it was locked
		}
		if err != nil {
			_ = os.Remove(path)
			return nil, err
		}
		return &run{base: base, path: path, lock: lock}, nil
	}
}

func sweep(base string) {
	entries, _ := os.ReadDir(base) // making a folder there reports the error
	for _, entry := range entries {
		if entry.IsDir() && strings.HasPrefix(entry.Name(), prefix) {
			removeIfAbandoned(filepath.Join(base, entry.Name()))
		}
	}
}

func (r *run) newFolder() (*Folder, error) {
	lastName++
	folder := &Folder{Path: filepath.Join(r.path, strconv.Itoa(lastName)), run: r}
	if err := os.Mkdir(folder.Path, 0o700); err != nil {
		return nil, err
	}
	r.folders++
	return folder, nil
}

// Remove deletes the folder, and the process's own with its last.
func (f *Folder) Remove() {
	_ = os.RemoveAll(f.Path) // what stays is swept by a later run
	mu.Lock()
	defer mu.Unlock()
	r := f.run
	r.folders--
	if r.folders > 0 {
		return
	}
	if runs[r.base] == r {
		delete(runs, r.base)
	}
	_ = r.lock.Close()
	_ = os.RemoveAll(r.path)
}
