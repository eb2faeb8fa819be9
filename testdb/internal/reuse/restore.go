package reuse

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
)

const (
	indexRegion = 32 << 10 // the unit in which SQLite maps the -shm file
	block       = 4 << 10  // the unit in which the database is compared
)

// restore puts the template back under idle connections. It follows checkUndisturbed.
func (f *files) restore() error {
	if f.index != nil && f.index.size() > indexRegion {
		return errors.New("the log grew past one region of its index")
	}
	if err := f.tidy(); err != nil {
		return err
	}
	counter := f.header().ChangeCounter()
	if err := f.restoreBytes(); err != nil {
		return err
	}
	if err := f.dropPageCaches(counter); err != nil {
		return err
	}
	return f.markParked()
}

func (f *files) tidy() error {
	if f.tidied == f.checked {
		return nil
	}
	f.tidied = f.checked
	if err := f.removeStrays(); err != nil {
		return err
	}
	return f.restoreModes()
}

// restoreBytes writes only what differs, since comparing is several times cheaper.
func (f *files) restoreBytes() error {
	if size := int64(len(f.image)); f.db.size() != size {
		if err := f.db.Truncate(size); err != nil {
			return err
		}
	}
	for at := 0; at < len(f.image); at += block {
		original := f.image[at:]
		if len(original) > block {
			original = original[:block]
		}
		if bytes.HasPrefix(f.view[at:], original) {
			continue
		}
		if _, err := f.db.WriteAt(original, int64(at)); err != nil {
			return err
		}
	}
	return nil
}

// dropPageCaches makes each connection read the file anew, but keep its parsed schema.
func (f *files) dropPageCaches(lastCounter uint32) error {
	if !f.templateInWAL() {
		h := f.image.Header()
		h.SetChangeCounter(lastCounter + 1) // one that no connection has seen
		_, err := f.db.WriteAt(h[:], 0)
		return err
	}
	if f.log.size() > 0 {
		if err := f.log.Truncate(0); err != nil {
			return err
		}
	}
	var index dbfile.Index
	_, _ = f.index.ReadAt(index[:], 0) // the file is empty until a connection reads
	index.Renew()
	_, err := f.index.WriteAt(index[:], 0)
	return err
}

func (f *files) restoreModes() error {
	for _, p := range f.pins {
		if p.mode == p.first.Mode() {
			continue
		}
		if err := p.Chmod(p.first.Mode()); err != nil {
			return err
		}
	}
	return nil
}

func (f *files) removeStrays() error {
	if _, err := f.dir.Seek(0, 0); err != nil {
		return err
	}
	names, err := f.dir.Readdirnames(-1)
	if err != nil {
		return err
	}
	for _, name := range names {
		path := f.dir.Name() + string(filepath.Separator) + name
		if !f.isPinned(path) && os.RemoveAll(path) != nil {
			return errors.New("a file left in the folder could not be removed")
		}
	}
	return nil
}

func (f *files) isPinned(path string) bool {
	for _, p := range f.pins {
		if p.Name() == path {
			return true
		}
	}
	return false
}
