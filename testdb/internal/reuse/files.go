package reuse

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

const (
	// testFolder is all that a test's link leads to. The hidden files lie beside it.
	testFolder = "test"
	// maxGrowth bounds what a Close copies.
	maxGrowth = 8 << 20
	// block is the unit in which the copies are compared.
	block = 4 << 10
)

var errReplaced = errors.New("the file or its folder was replaced, removed, linked or protected")

// files are a spare's two copies of the template. Their descriptors stay open for
// its whole life: closing any would drop all of this process's POSIX locks on that file.
type files struct {
	pool   *Pool
	folder *scratch.Folder
	path   string // where the test has its file, without the link

	ordinary, kept *database
	folders        []*pinned // the test's two, from the top
	index          *os.File  // the kept copy's -shm, once it has been hidden
	watch          *watch
	opens          int  // of the kept copy, by the wrapper
	used           bool // the kept copy has been shown since it was restored
}

// pinned is a file that must remain the one that was opened.
type pinned struct {
	*os.File
	first fs.FileInfo
}

// database is one of the two copies.
type database struct {
	*pinned
	hiddenAt string
	view     []byte // it reaches past the file's end, where it must not be read
}

func createFiles(p *Pool) (*files, error) {
	if err := startWatching(); err != nil {
		return nil, err
	}
	folder, err := scratch.New(2 * len(p.image))
	if err != nil {
		return nil, err
	}
	f := &files{pool: p, folder: folder, path: filepath.Join(folder.Path, testFolder, innerFolder, p.name)}
	f.ordinary = &database{hiddenAt: filepath.Join(folder.Path, "ordinary")}
	f.kept = &database{hiddenAt: filepath.Join(folder.Path, "kept")}
	if err := f.create(); err != nil {
		f.remove()
		return nil, err
	}
	return f, nil
}

func (f *files) create() (err error) {
	if err := f.ordinary.create(f.path, f.pool); err != nil {
		return err
	}
	if err := f.kept.create(f.kept.hiddenAt, f.pool); err != nil {
		return err
	}
	for _, path := range []string{filepath.Join(f.folder.Path, testFolder), filepath.Dir(f.path)} {
		folder, err := pin(path, os.O_RDONLY)
		if err != nil {
			return err
		}
		f.folders = append(f.folders, folder)
	}
	f.watch, err = newWatch(f.kept.hiddenAt, f.path)
	return err
}

func (d *database) create(path string, p *Pool) (err error) {
	if err := p.image.WriteFile(path, p.mode); err != nil {
		return err
	}
	if d.pinned, err = pin(path, os.O_RDWR); err != nil {
		return err
	}
	d.view, err = mapFile(d.File, len(p.image)+maxGrowth)
	return err
}

func pin(path string, flag int) (*pinned, error) {
	file, err := os.OpenFile(path, flag, 0)
	if err != nil {
		return nil, err
	}
	first, err := file.Stat()
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return &pinned{File: file, first: first}, nil
}

func (f *files) link() (string, error) { return f.folder.Link(testFolder) }

func (f *files) remove() {
	if f.watch != nil {
		f.watch.stop()
	}
	f.folder.Remove()
	for _, d := range []*database{f.ordinary, f.kept} {
		unmap(d.view)
		if d.pinned != nil {
			_ = d.Close()
		}
	}
	for _, folder := range f.folders {
		_ = folder.Close()
	}
	_ = f.index.Close() // harmless on nil
}

// statAt fails unless the path is the file's only name, and its owner may still do all that they could.
func (p *pinned) statAt(path string) (fs.FileInfo, error) {
	const ownerAccess = 0o700
	now, err := os.Lstat(path)
	if err != nil || !os.SameFile(now, p.first) || hasOtherNames(now) || now.Mode()&ownerAccess != p.first.Mode()&ownerAccess {
		return nil, errReplaced
	}
	return now, nil
}

// become gives the file a content and a mode. It writes only what differs, since comparing is several times cheaper.
func (d *database) become(content []byte, mode fs.FileMode) (changed bool, err error) {
	now, err := d.Stat()
	if err != nil {
		return false, err
	}
	if now.Mode() != mode {
		if err := d.Chmod(mode); err != nil {
			return false, err
		}
	}
	size := int64(len(content))
	if now.Size() > size {
		if err := d.Truncate(size); err != nil {
			return false, err
		}
	}
	changed = now.Size() != size
	for at := int64(0); at < size; at += block {
		end := at + block
		if end > size {
			end = size
		}
		if end <= now.Size() && bytes.Equal(d.view[at:end], content[at:end]) {
			continue
		}
		changed = true
		if _, err := d.WriteAt(content[at:end], at); err != nil {
			return false, err
		}
	}
	return changed, nil
}

// header is the kept copy's. It is all zeros if the test has emptied the file.
func (f *files) header() *dbfile.Header {
	var h dbfile.Header
	_, _ = f.kept.ReadAt(h[:], 0)
	return &h
}

// logSize is for the kept copy while it is shown.
func (f *files) logSize() int64 {
	info, err := os.Lstat(f.path + "-wal")
	if err != nil {
		return 0
	}
	return info.Size()
}

// progress changes with each commit.
type progress struct {
	inWAL   bool
	counter uint32
	logSize int64
}

func (f *files) progress() progress {
	h := f.header()
	return progress{inWAL: h.InWAL(), counter: h.ChangeCounter(), logSize: f.logSize()}
}
