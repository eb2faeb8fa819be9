package reuse

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

// state tells which file lies at the test's path.
type state int

const (
	// hidden: the ordinary copy. The wrapper's first connection makes it shown, if
	// the copy is unchanged and nobody has it open; otherwise that connection is an ordinary one.
	hidden state = iota
	// shown: the kept copy, with at least one of the test's connections open on it.
	// Closing the last makes it hidden again.
	shown
	// givenUp: a file that is the test's for good, with no kept connection on it.
	givenUp
	// ended: none, since the test is over.
	ended
)

// maxSessions bounds what one test's burst of connections leaves behind.
const maxSessions = 8

var errSchema = errors.New("the schema changed")

// Slot is one test's database, with the connections that the wrapper has opened on it.
type Slot struct {
	pool   *Pool
	folder string
	path   string
	spare  *spare          // nil if there was none to be had
	plain  *scratch.Folder // in that case

	// mu is never held while SQLite may wait for one of its own locks.
	mu       sync.Mutex
	state    state
	obstacle error // why it was given up
	active   map[*conn]bool
	driver   any      // of the first connection
	log      []string // each miss, and the loss of kept connections
}

// Path is the test's name for the file.
func (s *Slot) Path() string { return s.path }

// take counts c as open, and gives it a kept connection if one fits.
func (s *Slot) take(c *conn, wanted kind) (isShown bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state == ended {
		return false, fmt.Errorf("testdb: the test that owned %s has ended; close its database before then", s.path)
	}
	miss := s.show(wanted)
	if miss == nil {
		c.session, miss = s.pick(wanted)
	}
	if miss != nil {
		s.log = append(s.log, "a new connection was opened: "+miss.Error())
	}
	if miss != nil && s.state == shown {
		s.spare.files.opens++
	}
	countConnection(miss)
	s.driver = wanted.driver
	s.active[c] = true
	return s.state == shown, nil
}

// show returns nil if the kept copy now lies at the path, and is fit for one more connection.
func (s *Slot) show(wanted kind) error {
	switch s.state {
	case hidden:
		if len(s.active) > 0 {
			return errOpenElsewhere
		}
		if err := s.checkKind(wanted); err != nil {
			return err
		}
		if err := s.spare.files.show(s.path); err != nil {
			return err
		}
		s.state = shown
	case shown:
		if err := s.checkShown(wanted); err != nil {
			s.giveUp(err)
		}
	}
	return s.obstacle
}

func (s *Slot) checkKind(wanted kind) error {
	if s.driver != nil && s.driver != wanted.driver {
		// Two copies of SQLite in one process do not see each other's locks.
		return errors.New("two drivers opened one file")
	}
	return wanted.obstacle(s.pool.inWAL())
}

func (s *Slot) checkShown(wanted kind) error {
	if err := s.checkKind(wanted); err != nil {
		return err
	}
	if err := s.spare.files.checkUndisturbed(s.path); err != nil {
		return err
	}
	if len(s.spare.idle) == 0 {
		return nil
	}
	return s.checkSchema(s.spare.idle[0])
}

// checkSchema is needed since a kept connection trusts the schema that it has parsed.
func (s *Slot) checkSchema(through *session) error {
	version := int64(s.spare.files.header().SchemaVersion())
	if s.spare.files.logSize() > 0 {
		version, _ = through.number("PRAGMA main.schema_version") // a reader of a log waits for no lock
	}
	if version != int64(s.pool.image.Header().SchemaVersion()) {
		return errSchema
	}
	return nil
}

// pick takes a kept connection, or says why none fits.
func (s *Slot) pick(wanted kind) (*session, error) {
	idle := s.spare.idle
	for i, session := range idle {
		if session.kind == wanted {
			s.spare.idle = append(idle[:i], idle[i+1:]...)
			return session, nil
		}
	}
	switch {
	case len(idle)+len(s.active) >= maxSessions:
		s.giveUp(fmt.Errorf("more than %d connections were open or kept", maxSessions))
		return nil, s.obstacle
	case len(idle) == 0:
		return nil, errors.New("no kept connection was free")
	case idle[0].kind.driver != wanted.driver:
		s.giveUp(errors.New("two drivers, or two values of one, took turns on one template"))
		return nil, s.obstacle
	}
	return nil, fmt.Errorf("the parameters %q differ from the kept connection's %q", wanted.query, idle[0].kind.query)
}

// park keeps a connection that the test has closed. If it returns false, the caller really closes it.
func (s *Slot) park(c *conn, obstacle error) (kept bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.active, c)
	if s.state != shown {
		return false
	}
	if obstacle == nil {
		obstacle = s.spare.files.checkUndisturbed(s.path)
	}
	if obstacle == nil && len(s.active) == 0 {
		obstacle = s.hide(c.session)
	}
	if obstacle != nil {
		s.giveUp(obstacle)
		return false
	}
	s.spare.idle = append(s.spare.idle, c.session)
	return true
}

// hide leaves the test what SQLite's last Close would: one whole file, with nothing open on it.
func (s *Slot) hide(last *session) error {
	f := s.spare.files
	for _, session := range append([]*session{last}, s.spare.idle...) {
		if f.logSize() == 0 {
			break
		}
		_ = session.exec("PRAGMA main.wal_checkpoint(TRUNCATE)") // a read-only connection cannot
	}
	if err := f.hide(); err != nil {
		return err
	}
	s.state = hidden
	return nil
}

// giveUp needs the mutex and a shown slot. The idle connections go at once, while
// the test's is still open: in WAL mode each holds a lock that the test knows nothing of.
func (s *Slot) giveUp(obstacle error) {
	s.state = givenUp
	s.obstacle = obstacle
	s.spare.closeIdle()
	s.noteLoss(obstacle)
}

func (s *Slot) noteLoss(reason error) {
	s.log = append(s.log, "connections not kept: "+reason.Error())
	countDrop(reason)
}

// refuse gives the slot up for what one of its connections is about to do.
func (s *Slot) refuse(obstacle error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state == shown {
		s.giveUp(obstacle)
	}
}

func (s *Slot) isShown() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state == shown
}

// Return ends the test's hold. It tells why connections were opened, and why they were not kept.
func (s *Slot) Return() (log []string) {
	for _, c := range s.revokeUnused() {
		_ = c.release(nil) // nobody is left to tell
	}
	s.refuse(errors.New("rows, a statement or a transaction were left open"))
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.driver == nil {
		s.log = append(s.log, "no connection was reused: this path was not opened through testdb.Driver or testdb.Wrap")
	}
	s.handOn()
	s.state = ended
	return s.log
}

// revokeUnused takes back the connections of a pool that the test did not close.
func (s *Slot) revokeUnused() (revoked []*conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state != shown {
		return nil
	}
	if err := s.spare.files.checkUndisturbed(s.path); err != nil {
		s.giveUp(err) // even closing a connection on such files can fault
		return nil
	}
	for c := range s.active {
		if c.revoke() {
			revoked = append(revoked, c)
		}
	}
	return revoked
}

func (s *Slot) handOn() {
	lent.Delete(s.path)
	if s.spare == nil {
		s.plain.Remove()
		return
	}
	_ = os.RemoveAll(s.folder) // the link, or what the test has put in its place
	if s.state == givenUp {
		s.spare.destroy()
		return
	}
	err := s.spare.restore()
	if err == nil {
		s.spare.rest()
		return
	}
	if len(s.spare.idle) > 0 {
		s.noteLoss(err)
	}
	s.spare.destroy()
}
