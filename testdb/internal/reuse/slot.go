package reuse

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
)

// Slot is one copy of a template, with the connections that are open on it.
type Slot struct {
	pool  *Pool
	files *files

	mu      sync.Mutex
	link    string // the current test's name for the folder
	path    string // and for the file; empty between tests
	active  map[*conn]bool
	idle    []*session
	spoiled error // why nothing more is kept
	sawDDL  bool
	// switcher took a rollback-journal template into WAL mode during this test.
	switcher *session
}

func newSlot(p *Pool) (*Slot, error) {
	f, err := createFiles(p.image, p.name)
	if err != nil {
		return nil, err
	}
	s := &Slot{pool: p, files: f, active: map[*conn]bool{}}
	if err := s.lend(); err != nil {
		s.destroy()
		return nil, err
	}
	return s, nil
}

func (s *Slot) lend() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.files.checkUndisturbed(); err != nil {
		return err
	}
	link, err := s.files.folder.Link()
	if err != nil {
		return errors.New("the folder cannot have symbolic links")
	}
	s.link = link
	s.path = filepath.Join(link, innerFolder, s.pool.name)
	lent.Store(s.path, s)
	return nil
}

// Path is the current test's name for the file.
func (s *Slot) Path() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.path
}

// Abandon closes every connection that is not in use, and keeps none from now on.
func (s *Slot) Abandon(reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.spoil(errors.New(reason))
	s.reclaim()
}

// Return ends the test's hold. If its connections were not kept, it says why.
func (s *Slot) Return() (reason string) {
	kept, why := s.endTest()
	if kept {
		s.files.folder.RemoveAtExit()
		rest(s)
		return ""
	}
	s.destroy()
	if why == nil {
		return ""
	}
	countDrop(why.Error())
	return why.Error()
}

func (s *Slot) endTest() (kept bool, why error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	lent.Delete(s.path)
	s.path = ""
	_ = os.Remove(s.link) // the test may have done so
	s.reclaim()
	if s.files.opens == 0 {
		s.pool.unwanted.Store(true)
	}
	if len(s.active) > 0 {
		s.spoil(errors.New("rows, a statement or a transaction were left open"))
	}
	if len(s.idle) > 0 {
		s.spoil(s.reset())
	}
	return len(s.idle) > 0, s.spoiled
}

// reclaim takes back the connections of a pool that the test did not close.
func (s *Slot) reclaim() {
	for c := range s.active {
		if c.revoke() {
			delete(s.active, c)
			_ = s.park(c.session) // nobody is left to tell
		}
	}
}

// reset makes the file as the template has it. It needs an idle connection, and no active one.
func (s *Slot) reset() error {
	if err := s.files.checkUndisturbed(); err != nil {
		return err
	}
	if err := s.checkSchema(s.idle[0]); err != nil {
		return err
	}
	if !s.files.templateInWAL() && s.files.inWAL() {
		if err := s.leaveWAL(); err != nil {
			return err
		}
	}
	s.sawDDL = false
	s.switcher = nil
	return s.files.restore()
}

// checkSchema is needed since two schemas can share a version, once the file has been put back.
func (s *Slot) checkSchema(through *session) error {
	version, err := s.schemaVersion(through)
	if err != nil {
		return err
	}
	if version != int64(s.pool.image.Header().SchemaVersion()) {
		return errors.New("the schema changed")
	}
	return nil
}

func (s *Slot) schemaVersion(through *session) (int64, error) {
	if len(s.active) == 0 && s.files.logSize() == 0 {
		return int64(s.files.header().SchemaVersion()), nil // quicker, and the file is whole
	}
	return through.number("PRAGMA main.schema_version")
}

// leaveWAL keeps one connection, since SQLite lets only a sole one do this.
func (s *Slot) leaveWAL() error {
	if s.switcher == nil {
		return errJournalMode
	}
	for _, other := range s.idle {
		if other != s.switcher {
			_ = other.inner.Close()
		}
	}
	s.idle = []*session{s.switcher}
	err := s.switcher.exec("PRAGMA main.journal_mode = " + s.switcher.rollbackMode)
	if err != nil || s.files.inWAL() {
		return errJournalMode
	}
	return nil
}

// spoil closes the idle connections at once: in WAL mode each holds a lock
// that the test knows nothing of. A nil reason does nothing.
func (s *Slot) spoil(reason error) {
	if reason == nil {
		return
	}
	if s.spoiled == nil {
		s.spoiled = reason
	}
	s.closeIdle()
}

func (s *Slot) closeIdle() {
	for _, idle := range s.idle {
		_ = idle.inner.Close() // its user closed it without error long ago
	}
	s.idle = nil
}

func (s *Slot) destroy() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closeIdle()
	s.files.remove()
}
