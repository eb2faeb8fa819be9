package snapshot

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

const (
	memoryPrefix = "sqlsnap-test-"
	memoryLife   = 6 * time.Hour // after which a folder is taken for that of a killed run
	memorySpare  = 32 << 20      // left for what tests write, and for other programs
)

// Scratch returns a free path in a new temporary folder, which remove deletes.
func Scratch() (path string, remove func(), err error) { return scratchIn(TempDir(), "sqlsnap-") }

// WithScratch calls use with a path of [Scratch], which lasts that long.
func WithScratch(use func(path string) error) error {
	path, remove, err := Scratch()
	if err != nil {
		return err
	}
	defer remove()
	return use(path)
}

// TempDir is the system's temporary folder, or the current one in a container that has none.
func TempDir() string {
	if _, err := os.Stat(os.TempDir()); errors.Is(err, fs.ErrNotExist) && os.Getenv("TMPDIR") == "" {
		if here, err := os.Getwd(); err == nil {
			return here
		}
	}
	return os.TempDir()
}

// ScratchInMemory is [Scratch] in memory-backed storage, if that has room for a database of the size.
func ScratchInMemory(size int64) (path string, remove func(), err error) {
	if freeMemory() >= 2*size+memorySpare { // twice, since a journal can hold every page again
		sweepMemory()
		if path, remove, err := scratchIn(memoryFolder, memoryPrefix); err == nil {
			return path, remove, nil
		}
	}
	return Scratch()
}

func scratchIn(base, prefix string) (path string, remove func(), err error) {
	dir, err := os.MkdirTemp(base, prefix)
	if err != nil {
		return "", nil, fault.From(fault.Write(base, err)).Fix("set TMPDIR, or TMP on Windows, to a writable folder with room")
	}
	return filepath.Join(dir, "test.db"), func() { _ = os.RemoveAll(dir) }, nil
}

var sweepMemory = sync.OnceFunc(func() {
	folders, _ := filepath.Glob(filepath.Join(memoryFolder, memoryPrefix+"*"))
	for _, folder := range folders {
		if info, err := os.Lstat(folder); err == nil && time.Since(info.ModTime()) > memoryLife {
			_ = os.RemoveAll(folder)
		}
	}
})
