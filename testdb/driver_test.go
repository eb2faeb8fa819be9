package testdb_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
)

// These stand for drivers with different optional methods. Real ones are tested in drivers/.
type (
	oldConn    struct{ driver.Conn }
	modernConn struct {
		oldConn
		driver.ConnPrepareContext
		driver.ConnBeginTx
		driver.ExecerContext
	}
	resettingConn struct {
		modernConn
		driver.SessionResetter
	}
	validatingConn struct {
		modernConn
		driver.Validator
	}
	fullConn struct {
		resettingConn
		driver.Validator
	}
)

var errReached = errors.New("the driver was reached")

func (oldConn) Close() error                              { return nil }
func (fullConn) Ping(context.Context) error               { return errReached }
func (fullConn) CheckNamedValue(*driver.NamedValue) error { return errReached }

func (fullConn) QueryContext(context.Context, string, []driver.NamedValue) (driver.Rows, error) {
	return nil, errReached
}

type driverOf struct{ conn driver.Conn }

func (d driverOf) Open(string) (driver.Conn, error) { return d.conn, nil }

type unwrapper interface{ Unwrap() driver.Conn }

func connect(t *testing.T, own driver.Conn, dsn string) driver.Conn {
	conn, err := testdb.Wrap(testdb.Wrap(driverOf{own})).Open(dsn)
	must(t, err)
	return conn
}

func newPath(t *testing.T) string { return testdb.FromFunc(writes(1, new(int))).Path(t) }

func TestOnlyOpensOfATestsPathAreCountedAndWrapped(t *testing.T) {
	path := newPath(t)
	for dsn, want := range map[string]int{
		path:              1,
		path + "?mode=ro": 1,
		"file:" + strings.ReplaceAll(filepath.ToSlash(path), ".", "%2E") + "?mode=ro": 1,
		path + ".copy": 0,
		":memory:":     0,
	} {
		before := testdb.Reuse().Opened
		_, isWrapped := connect(t, modernConn{}, dsn).(unwrapper)
		if got := testdb.Reuse().Opened - before; got != want || isWrapped != (want == 1) {
			t.Errorf("%s: counted %d times, wrapped: %t", dsn, got, isWrapped)
		}
	}
}

func TestTheWrapperResetsAndValidatesAsTheDriverDoes(t *testing.T) {
	abilities := func(conn driver.Conn) string {
		_, resets := conn.(driver.SessionResetter)
		_, validates := conn.(driver.Validator)
		return fmt.Sprintf("resets: %t, validates: %t", resets, validates)
	}
	for _, own := range []driver.Conn{modernConn{}, resettingConn{}, validatingConn{}, fullConn{}} {
		conn := connect(t, own, newPath(t))
		if abilities(conn) != abilities(own) || conn.(unwrapper).Unwrap() != own {
			t.Errorf("the wrapper of %T %s", own, abilities(conn))
		}
	}
}

func TestOptionalMethodsReachTheDriverOrAreSkipped(t *testing.T) {
	for own, want := range map[driver.Conn][3]error{
		fullConn{}:   {errReached, errReached, errReached},
		modernConn{}: {driver.ErrSkip, driver.ErrSkip, nil},
	} {
		conn := connect(t, own, newPath(t))
		_, queried := conn.(driver.QueryerContext).QueryContext(context.Background(), "", nil)
		checked := conn.(driver.NamedValueChecker).CheckNamedValue(nil)
		pinged := conn.(driver.Pinger).Ping(context.Background())
		if got := [3]error{queried, checked, pinged}; got != want {
			t.Errorf("%T: got %v, want %v", own, got, want)
		}
	}
}

func TestAnOldDriversConnectionIsNotWrapped(t *testing.T) {
	if conn := connect(t, oldConn{}, newPath(t)); conn != (oldConn{}) {
		t.Errorf("got %T", conn)
	}
}

var lateDriver = testdb.Driver("late")

func init() { sql.Register("late", driverOf{modernConn{}}) }

func TestDriverMayComeBeforeTheDriver(t *testing.T) {
	db, err := sql.Open(lateDriver, newPath(t))
	must(t, err)
	defer db.Close()
	must(t, db.Ping())
	if _, isOwn := db.Driver().(driverOf); !isOwn || testdb.Driver(lateDriver) != lateDriver {
		t.Errorf("%s is a %T", testdb.Driver(lateDriver), db.Driver())
	}
}

func TestAnUnknownDriverIsNamed(t *testing.T) {
	app := testdb.FromFunc(writes(1, new(int)))
	if log := record(t, func(tb testing.TB) { app.DB(tb, "absent", "") }); !strings.Contains(log, `unknown driver "absent"`) {
		t.Errorf("got %q", log)
	}
}

func TestTheCountsCanBeLogged(t *testing.T) {
	t.Setenv("TESTDB_LOG", "1")
	app := testdb.FromFunc(writes(1, new(int)))
	want := fmt.Sprintf("testdb: 0 of %d connections were reused so far\n", testdb.Reuse().Opened+1)
	if log := record(t, func(tb testing.TB) { app.DB(tb, "late", "") }); log != want {
		t.Errorf("got %q, want %q", log, want)
	}
}
