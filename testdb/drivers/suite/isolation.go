package suite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
)

func (s scenario) insertOnce(t *testing.T, db *sql.DB) {
	t.Helper()
	exec(t, db, insert)
	expect(t, db, "SELECT count(*) FROM authors", "2")
	must(t, db.Close())
}

func (s scenario) touched(t *testing.T) {
	repeat(t, func(t *testing.T) {
		path := s.app.Path(t)
		must(t, touch(path))
		must(t, os.Chmod(path, 0o600))
		uploads := filepath.Join(filepath.Dir(path), "uploads")
		must(t, os.Mkdir(uploads, 0o700))
		s.insertOnce(t, open(t, s.wrapped, path))
		must(t, os.Remove(uploads))
	})
}

func (s scenario) ownNameBetween(t *testing.T) {
	repeat(t, func(t *testing.T) {
		t.Run("own name", func(t *testing.T) { s.insertOnce(t, open(t, s.Name, s.app.Path(t))) })
		t.Run("wrapped", func(t *testing.T) { s.insertOnce(t, open(t, s.wrapped, s.app.Path(t))) })
	})
}

// connector is an application's own.
type connector struct {
	driver driver.Driver
	path   string
}

func (c connector) Connect(context.Context) (driver.Conn, error) { return c.driver.Open(c.path) }
func (c connector) Driver() driver.Driver                        { return c.driver }

// adapted is a driver whose Open a test has written.
type adapted struct {
	open func(string) (driver.Conn, error)
}

func (a *adapted) Open(name string) (driver.Conn, error) { return a.open(name) }

func (s scenario) ownDriver(t *testing.T) driver.Driver {
	db := open(t, s.Name, "")
	defer db.Close()
	return db.Driver()
}

func (s scenario) ownConnector(t *testing.T) {
	own := s.ownDriver(t)
	repeat(t, func(t *testing.T) {
		s.insertOnce(t, sql.OpenDB(connector{driver: testdb.Wrap(own), path: s.app.Path(t)}))
	})
}

func (s scenario) oldDriver(t *testing.T) {
	own := s.ownDriver(t)
	old := testdb.Wrap(&adapted{open: func(name string) (driver.Conn, error) {
		conn, err := own.Open(name)
		return struct{ driver.Conn }{conn}, err
	}})
	for range 2 {
		t.Run("", func(t *testing.T) { s.insertOnce(t, sql.OpenDB(connector{driver: old, path: s.app.Path(t)})) })
	}
}

// waitingToOpen would hang if a connection opened under the slot's mutex.
func (s scenario) waitingToOpen(t *testing.T) {
	own := s.ownDriver(t)
	arrived, released := make(chan bool, 2), make(chan bool, 2)
	slow := testdb.Wrap(&adapted{open: func(name string) (driver.Conn, error) {
		arrived <- true
		<-released
		return own.Open(name)
	}})
	path := s.app.Path(t)
	first, second := sql.OpenDB(connector{driver: slow, path: path}), sql.OpenDB(connector{driver: slow, path: path})
	defer second.Close()
	released <- true
	must(t, first.Ping())
	<-arrived
	done := make(chan error)
	go func() { done <- second.Ping() }()
	<-arrived
	exec(t, first, "ANALYZE")
	s.insertOnce(t, first)
	released <- true
	must(t, <-done)
	expect(t, second, "SELECT count(*) FROM authors", "2")
}

func (s scenario) idleLock(t *testing.T) {
	s.twoPools(t)
	for _, pragma := range []string{"journal_mode = DELETE", "locking_mode = EXCLUSIVE"} {
		t.Run(pragma, func(t *testing.T) {
			db := open(t, s.wrapped, "file:"+s.app.Path(t)+"?_txlock=immediate")
			exec(t, db, "PRAGMA busy_timeout = 0; PRAGMA "+pragma)
			s.insertOnce(t, db)
		})
	}
}

func (s scenario) descriptors(t *testing.T) {
	if !keepsConnections {
		t.Skip("only Linux keeps descriptors, and lists them")
	}
	count := func() int {
		open, err := os.ReadDir("/proc/self/fd")
		must(t, err)
		return len(open)
	}
	use := func() int {
		for range 14 + runtime.GOMAXPROCS(0) {
			s.insertOnce(t, open(t, s.wrapped, s.app.Path(t)))
		}
		return count()
	}
	if first, second := use(), use(); second > first+1 {
		t.Errorf("the descriptors grew from %d to %d", first, second)
	}
}
