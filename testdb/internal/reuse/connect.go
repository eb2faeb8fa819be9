package reuse

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"net/url"
	"regexp"
	"strings"
)

// connector belongs to one test. Its Driver is the wrapped one, for code that asks its type.
type connector struct {
	driver.Connector // for the name that the test gave
	// lasting names the same file. A kept connection opens journals by name, long after this test's link has gone.
	lasting driver.Connector
	slot    *Slot
	kind    kind
}

// kind tells which connections can stand in for each other.
type kind struct {
	driver any
	query  string
}

var (
	lockingParameter = regexp.MustCompile(`locking(_mode)?\W+exclusive|cache=shared|immutable=|nolock=|mode=memory`)
	journalParameter = regexp.MustCompile(`journal(?:_mode)?\W+(\w+)`)
)

// obstacle is known before opening, since these parameters would wait for an idle connection's lock.
func (k kind) obstacle(inWAL bool) error {
	query, _ := url.QueryUnescape(strings.ToLower(k.query)) // the driver reports a bad one
	if found := lockingParameter.FindString(query); found != "" {
		return errors.New("the parameters have " + found)
	}
	if found := journalParameter.FindStringSubmatch(query); found != nil && inWAL != (found[1] == "wal") {
		return errJournalMode
	}
	return nil
}

// Connect implements [driver.Connector].
func (k *connector) Connect(ctx context.Context) (driver.Conn, error) {
	c := &conn{slot: k.slot, uses: 1}
	defer c.leave()
	isShown, err := k.slot.take(c, k.kind)
	if err != nil {
		return nil, err
	}
	if c.session != nil {
		return c.withOptionalMethods(), nil
	}
	// Where nothing can ever be kept, the test gets the driver's own connection.
	if k.slot.spare == nil && !errors.Is(k.slot.obstacle, errTooMany) {
		k.slot.park(c, nil)
		return k.Connector.Connect(ctx)
	}
	if !isShown {
		return k.open(ctx, c, k.Connector)
	}
	before := k.slot.spare.files.progress()
	opened, err := k.open(ctx, c, k.lasting)
	if c.session == nil {
		return opened, err
	}
	if err := k.slot.admit(c.session, before); err != nil {
		k.slot.refuse(err)
	}
	return opened, nil
}

// open leaves c without a session if there is no connection that it could wrap.
func (k *connector) open(ctx context.Context, c *conn, through driver.Connector) (driver.Conn, error) {
	inner, err := through.Connect(ctx)
	if err != nil {
		k.slot.park(c, errors.New("a connection could not be opened"))
		return nil, err
	}
	full, ok := inner.(innerConn)
	if !ok {
		k.slot.park(c, errOldDriver)
		return inner, nil
	}
	c.session = &session{inner: full, kind: k.kind, defaults: map[string]string{}}
	return c.withOptionalMethods(), nil
}

// admit judges what the driver's parameters and hooks did, since a later test will not run them.
func (s *Slot) admit(session *session, before progress) error {
	switch after := s.spare.files.progress(); {
	case after.inWAL != before.inWAL:
		return errJournalMode
	case after != before:
		return errors.New("the database was written while a connection opened")
	}
	if err := session.checkNew(); err != nil {
		return err
	}
	if err := s.pool.checkSchema(session); err != nil {
		return err
	}
	session.admitted = true
	return nil
}

// Close implements [io.Closer], which database/sql looks for.
func (k *connector) Close() (err error) {
	for _, inner := range []driver.Connector{k.lasting, k.Connector} {
		if closer, ok := inner.(io.Closer); ok {
			err = closer.Close()
		}
	}
	return err
}
