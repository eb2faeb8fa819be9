package reuse

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
)

// maxSessions bounds what one test's burst of connections leaves behind.
const maxSessions = 16

var errJournalMode = errors.New("the journal mode changed")

// connect gives the test a kept connection if one fits, or else a new one.
func (s *Slot) connect(ctx context.Context, from *connector) (driver.Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.path != from.path {
		return nil, fmt.Errorf("testdb: the test that owned %s has ended; close its database before then", from.path)
	}
	if len(s.idle) > 0 {
		s.spoil(s.checkIdle(from.kind))
	}
	session := s.unpark(from.kind)
	reused := session != nil
	if !reused {
		var err error
		if session, err = s.open(ctx, from); err != nil {
			return nil, err
		}
	}
	countConnection(reused)
	c := &conn{slot: s, session: session}
	s.active[c] = true
	return c, nil
}

// checkIdle tells whether the idle connections still have the file that the test means.
func (s *Slot) checkIdle(wanted kind) error {
	if s.idle[0].kind.driver != wanted.driver {
		// Two copies of SQLite in one process do not see each other's locks.
		return errors.New("two drivers took turns on one template")
	}
	if err := s.files.checkUndisturbed(); err != nil {
		return err
	}
	if len(s.active) == 0 {
		return s.files.checkAsParked()
	}
	return nil
}

func (s *Slot) unpark(wanted kind) *session {
	for i, session := range s.idle {
		if session.kind != wanted {
			continue
		}
		if err := s.resume(session); err != nil {
			s.spoil(err)
			return nil
		}
		s.idle = append(s.idle[:i], s.idle[i+1:]...)
		return session
	}
	return nil
}

// resume does for a kept connection what opening does for a new one.
func (s *Slot) resume(session *session) error {
	if s.sawDDL {
		if err := s.checkSchema(session); err != nil {
			return err
		}
	}
	if session.opensInWAL && !s.files.inWAL() {
		s.switcher = session
		return session.exec("PRAGMA journal_mode = WAL")
	}
	return nil
}

func (s *Slot) open(ctx context.Context, from *connector) (*session, error) {
	before := s.files.progress()
	inner, err := from.Connector.Connect(ctx)
	if err != nil && len(s.idle) > 0 {
		s.spoil(errors.New("a connection could not be opened beside a kept one"))
		inner, err = from.Connector.Connect(ctx)
	}
	if err != nil {
		s.spoil(errors.New("a connection could not be opened"))
		return nil, err
	}
	full, ok := inner.(innerConn)
	if !ok {
		_ = inner.Close()
		return nil, fmt.Errorf("testdb: the driver %q has no methods that take a context; open it without testdb.Driver", from.kind.driver)
	}
	s.files.expectOpen()
	session := &session{inner: full, kind: from.kind, defaults: map[string]string{}}
	if s.spoiled == nil {
		s.spoil(s.admit(session, before))
	}
	return session, nil
}

// admit judges what the driver's parameters and hooks did, since a later test will not run them.
func (s *Slot) admit(session *session, before progress) error {
	after := s.files.progress()
	switch {
	case before.inWAL && !after.inWAL:
		return errJournalMode
	case !before.inWAL && after.inWAL:
		session.opensInWAL = true
		session.rollbackMode = "delete"
		s.switcher = session
		before = before.afterSwitchToWAL()
	}
	if after != before {
		return errors.New("the database was written while a connection opened")
	}
	if len(s.idle)+len(s.active) >= maxSessions {
		return fmt.Errorf("more than %d connections were open", maxSessions)
	}
	if err := session.checkNew(); err != nil {
		return err
	}
	return s.pool.checkSchema(session)
}

// disconnect is the test closing a connection.
func (s *Slot) disconnect(c *conn, inUse bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.active, c)
	if inUse {
		s.spoil(errors.New("a connection was closed while in use"))
	}
	if err := s.park(c.session); err != nil {
		return err
	}
	if len(s.active) == 0 && len(s.idle) > 0 {
		s.spoil(s.finishLikeLastClose())
	}
	return nil
}

// park keeps a connection, or returns the error from closing it.
func (s *Slot) park(session *session) error {
	if s.spoiled == nil {
		s.spoil(s.files.checkUndisturbed())
	}
	if s.spoiled == nil {
		s.spoil(session.scrub(len(s.active) == 0 && s.files.templateInWAL()))
	}
	if s.spoiled != nil {
		return session.inner.Close()
	}
	s.idle = append(s.idle, session)
	return nil
}

// finishLikeLastClose moves the log into the file, which the test may now copy.
func (s *Slot) finishLikeLastClose() error {
	for _, session := range s.idle {
		if s.files.logSize() == 0 {
			break
		}
		_ = session.exec("PRAGMA main.wal_checkpoint(TRUNCATE)") // a read-only connection cannot
	}
	if s.files.logSize() > 0 {
		return errors.New("the log could not be checkpointed")
	}
	return s.files.markParked()
}

// refuse is spoil for a connection that is in use.
func (s *Slot) refuse(reason error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.spoil(reason)
}

func (s *Slot) noteDDL() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sawDDL = true
}

// beforeSwitchToWAL notes who can switch back, and to what.
func (s *Slot) beforeSwitchToWAL(session *session) error {
	mode, err := session.defaultOf("journal_mode")
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	session.rollbackMode = mode
	s.switcher = session
	return nil
}
