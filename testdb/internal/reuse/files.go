package reuse

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

// innerFolder lies between a test's link and its file, so that the file's own folder is a real one.
const innerFolder = "db"

var errReplaced = errors.New("the file or its folder was replaced, removed or protected")

// files are a slot's files. Their descriptors stay open for its whole life:
// closing any would drop all of this process's POSIX locks on that file.
type files struct {
	image  dbfile.Image
	folder *scratch.Folder
	path   string

	dir, db    *pinned
	log, index *pinned // for a template in WAL mode
	pins       []*pinned
	watch      *watch
	view       []byte      // the database, as far as the template goes
	opens      int         // of the database, by wrapped connections
	checked    int         // the folder's changes, when the pins were last found in place
	tidied     int         // and when it was last put in order
	parked     fs.FileInfo // the database, when no connection was last active
}

// activity is what any process has done to a slot's files.
type activity struct {
	opens         int
	folderChanges int
	lost          bool // the kernel dropped events
}

// pinned is a file that must remain the one that the connections opened.
type pinned struct {
	*os.File
	first fs.FileInfo
	mode  fs.FileMode // as last seen
}

func createFiles(image dbfile.Image, name string) (*files, error) {
	if err := startWatching(); err != nil {
		return nil, err
	}
	folder, err := scratch.New(len(image))
	if err != nil {
		return nil, err
	}
	f := &files{image: image, folder: folder, path: filepath.Join(folder.Path, innerFolder, name)}
	if err := f.create(); err != nil {
		f.remove()
		return nil, err
	}
	return f, nil
}

func (f *files) create() (err error) {
	const newFile = os.O_RDWR | os.O_CREATE | os.O_EXCL
	if err := os.Mkdir(filepath.Dir(f.path), 0o700); err != nil {
		return err
	}
	if f.dir, err = f.pin(filepath.Dir(f.path), os.O_RDONLY); err != nil {
		return err
	}
	if f.db, err = f.pin(f.path, newFile); err != nil {
		return err
	}
	if f.templateInWAL() {
		if f.log, err = f.pin(f.path+"-wal", newFile); err != nil {
			return err
		}
		if f.index, err = f.pin(f.path+"-shm", newFile); err != nil {
			return err
		}
	}
	if _, err := f.db.WriteAt(f.image, 0); err != nil {
		return err
	}
	if f.view, err = mapFile(f.db.File, len(f.image)); err != nil {
		return err
	}
	if f.watch, err = newWatch(f.path); err != nil {
		return err
	}
	return f.markParked()
}

func (f *files) pin(path string, flag int) (*pinned, error) {
	file, err := os.OpenFile(path, flag, dbfile.Mode)
	if err != nil {
		return nil, err
	}
	p := &pinned{File: file}
	f.pins = append(f.pins, p)
	if p.first, err = file.Stat(); err != nil {
		return nil, err
	}
	p.mode = p.first.Mode()
	return p, nil
}

func (f *files) remove() {
	if f.watch != nil {
		f.watch.stop()
	}
	unmap(f.view)
	for _, p := range f.pins {
		_ = p.Close()
	}
	f.folder.Remove()
}

func (f *files) templateInWAL() bool { return f.image.Header().InWAL() }

// header is all zeros for a file that the test has emptied.
func (f *files) header() *dbfile.Header {
	var h dbfile.Header
	_, _ = f.db.ReadAt(h[:], 0)
	return &h
}

func (f *files) inWAL() bool { return f.header().InWAL() }

func (f *files) logSize() int64 {
	if f.log != nil {
		return f.log.size()
	}
	info, err := os.Lstat(f.path + "-wal")
	if err != nil {
		return 0
	}
	return info.Size()
}

func (p *pinned) size() int64 {
	size, _ := p.Seek(0, io.SeekEnd) // it cannot fail on an open file
	return size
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

func (p progress) afterSwitchToWAL() progress { return progress{inWAL: true, counter: p.counter + 1} }

func (f *files) expectOpen() { f.opens++ }

// checkUndisturbed finds what went past the wrapped driver. Any other opening
// counts: it may still be open, and if closed it has dropped our locks.
func (f *files) checkUndisturbed() error {
	seen := f.watch.activity()
	if seen.lost || seen.opens != f.opens {
		return errors.New("the file was opened without testdb.Driver")
	}
	if seen.folderChanges == f.checked {
		return nil
	}
	const ownerAccess = 0o700
	for _, p := range f.pins {
		now, err := os.Lstat(p.Name())
		if err != nil || !os.SameFile(now, p.first) || now.Mode()&ownerAccess != p.first.Mode()&ownerAccess {
			return errReplaced
		}
		p.mode = now.Mode()
	}
	f.checked = seen.folderChanges
	return nil
}

func (f *files) markParked() (err error) {
	f.parked, err = f.db.Stat()
	return err
}

// checkAsParked finds writes that need no opening of the database, such as os.Truncate.
func (f *files) checkAsParked() error {
	now, err := f.db.Stat()
	if err != nil || now.Size() != f.parked.Size() || !now.ModTime().Equal(f.parked.ModTime()) || f.logSize() > 0 {
		return errReplaced
	}
	return nil
}
