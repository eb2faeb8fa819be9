package reuse

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
)

// indexRegion is the unit in which SQLite maps the -shm file.
const indexRegion = 32 << 10

// restore makes both copies the template again, after a test that has left the kept one hidden.
func (s *spare) restore() error {
	f := s.files
	if f.wasBypassed() {
		return errBypassed
	}
	if err := f.restoreOrdinary(); err != nil || !f.used {
		return err
	}
	f.used = false
	changed, err := f.kept.become(s.pool.image, s.pool.mode)
	if err != nil || !changed {
		return err
	}
	return s.dropPageCaches()
}

func (f *files) restoreOrdinary() error {
	release, err := lease(f.ordinary.File)
	if errors.Is(err, errOpenElsewhere) {
		return errors.New("the file was left open")
	}
	if err != nil {
		return err
	}
	defer release()
	if _, err := f.ordinary.statAt(f.path); err != nil {
		return err
	}
	if err := f.folders[0].tidy(innerFolder); err != nil {
		return err
	}
	if err := f.folders[1].tidy(f.pool.name); err != nil {
		return err
	}
	_, err = f.ordinary.become(f.pool.image, f.pool.mode)
	return err
}

// tidy leaves a folder with its first mode and one entry.
func (p *pinned) tidy(entry string) error {
	now, err := p.statAt(p.Name())
	if err != nil {
		return err
	}
	if now.Mode() != p.first.Mode() {
		if err := p.Chmod(p.first.Mode()); err != nil {
			return err
		}
	}
	if _, err := p.Seek(0, 0); err != nil {
		return err
	}
	names, err := p.Readdirnames(-1)
	if err != nil {
		return err
	}
	for _, name := range names {
		if name != entry && os.RemoveAll(filepath.Join(p.Name(), name)) != nil {
			return errors.New("a file left in the folder could not be removed")
		}
	}
	return nil
}

// dropPageCaches makes each connection read the file anew, but keep its parsed schema.
func (s *spare) dropPageCaches() error {
	if s.pool.inWAL() {
		if err := renewIndex(s.files.index); err != nil {
			return err
		}
	}
	// Each must notice now: later, another's commits could bring the change counter back to the value that it knows.
	for _, session := range s.idle {
		if err := session.catchUp(); err != nil {
			return err
		}
	}
	return nil
}

func renewIndex(file *os.File) error {
	if info, err := file.Stat(); err != nil || info.Size() > indexRegion {
		return errors.New("the log grew past one region of its index")
	}
	var index dbfile.Index
	if _, err := file.ReadAt(index[:], 0); err != nil {
		return errReplaced
	}
	index.Renew()
	_, err := file.WriteAt(index[:], 0)
	return err
}
