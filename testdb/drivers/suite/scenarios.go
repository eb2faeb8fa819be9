package suite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"os"
	"path/filepath"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
)

const insert = "INSERT INTO authors (name) VALUES ('second')"

type unwrapper interface{ Unwrap() driver.Conn }

// scenario runs its subtests in turn on one template.
type scenario struct {
	Driver
	app     *testdb.Template
	wrapped string
	journal string
}

// Scenarios checks, in both journal modes, what must keep a connection and what must not leak.
func (d Driver) Scenarios(t *testing.T) {
	scenarios := map[string]func(scenario, *testing.T){
		"start-up SQL keeps the connection":     scenario.startUp,
		"a reader and a writer are kept":        scenario.twoPools,
		"a reopened database has its rows":      scenario.reopen,
		"an unclosed pool dies with its test":   scenario.unclosedPool,
		"open rows keep their own test's data":  scenario.openRows,
		"a bypassing connection stays apart":    scenario.bypass,
		"a closed file can be copied":           scenario.copyAfterClose,
		"errors have the driver's type":         scenario.errorType,
		"a touched file keeps the connection":   scenario.touched,
		"an own-name test keeps the connection": scenario.ownNameBetween,
		"a wrapped driver keeps the connection": scenario.ownConnector,
		"a driver of the oldest kind works":     scenario.oldDriver,
		"an opening connection stalls no other": scenario.waitingToOpen,
		"no idle connection is waited for":      scenario.idleLock,
		"closed databases hold few descriptors": scenario.descriptors,
		"other paths pass through":              scenario.otherPath,
	}
	for name, run := range scenarios {
		for _, journal := range []string{"wal", "delete"} {
			t.Run(name+"/"+journal, func(t *testing.T) {
				run(scenario{Driver: d, app: testdb.FromFunc(d.migrate(journal)), wrapped: testdb.Driver(d.Name), journal: journal}, t)
			})
		}
	}
}

// repeat runs a test thrice, and requires that only the first opens connections.
func repeat(t *testing.T, test func(*testing.T)) {
	t.Run("first", test)
	opened := openedDuring(func() {
		t.Run("second", test)
		t.Run("third", test)
	})
	if opened > 0 && keepsConnections {
		t.Errorf("%d new connections\n%s", opened, testdb.Reuse())
	}
}

func (s scenario) expectUntouched(t *testing.T) {
	t.Run("next", func(t *testing.T) {
		expect(t, s.app.DB(t, s.Name, ""), "SELECT count(*) FROM authors", "1")
	})
}

func (s scenario) startUp(t *testing.T) {
	repeat(t, func(t *testing.T) {
		db := open(t, s.wrapped, s.app.Path(t))
		defer db.Close()
		exec(t, db, "PRAGMA foreign_keys = ON; PRAGMA busy_timeout = 700; PRAGMA journal_mode = "+s.journal)
		exec(t, db, "BEGIN IMMEDIATE; CREATE TABLE IF NOT EXISTS history (version); COMMIT")
		expect(t, db, "SELECT max(version), last_insert_rowid(), total_changes() FROM history", "1 0 0")
		exec(t, db, insert)
	})
}

func (s scenario) twoPools(t *testing.T) {
	repeat(t, func(t *testing.T) {
		path := s.app.Path(t)
		writer := open(t, s.wrapped, "file:"+path+"?_txlock=immediate")
		defer writer.Close()
		reader := open(t, s.wrapped, "file:"+path+"?mode=ro")
		defer reader.Close()
		exec(t, writer, insert)
		expect(t, reader, "SELECT count(*) FROM authors", "2")
	})
}

func (s scenario) reopen(t *testing.T) {
	repeat(t, func(t *testing.T) {
		path := s.app.Path(t)
		db := open(t, s.wrapped, path)
		exec(t, db, insert)
		must(t, db.Close())
		db = open(t, s.wrapped, path)
		defer db.Close()
		expect(t, db, "SELECT count(*), last_insert_rowid() FROM authors", "2 0")
	})
}

func (s scenario) unclosedPool(t *testing.T) {
	var old *sql.DB
	repeat(t, func(t *testing.T) {
		db := open(t, s.wrapped, s.app.Path(t))
		if old != nil {
			if _, err := old.Exec("DELETE FROM authors"); err == nil && keepsConnections {
				t.Error("the last test's pool still works")
			}
			must(t, old.Close())
		}
		exec(t, db, insert)
		expect(t, db, "SELECT count(*) FROM authors", "2")
		old = db
	})
}

func (s scenario) openRows(t *testing.T) {
	var rows *sql.Rows
	t.Run("leaves rows open", func(t *testing.T) {
		db := open(t, s.wrapped, s.app.Path(t))
		exec(t, db, insert)
		var err error
		rows, err = db.Query("SELECT name FROM authors ORDER BY id")
		must(t, err)
		rows.Next()
	})
	defer rows.Close()
	s.expectUntouched(t)
	if !rows.Next() {
		t.Errorf("the second row is gone: %v", rows.Err())
	}
}

func (s scenario) bypass(t *testing.T) {
	var direct *sql.DB
	t.Run("leaves a connection open", func(t *testing.T) {
		path := s.app.Path(t)
		db := open(t, s.wrapped, path)
		exec(t, db, "DELETE FROM books")
		must(t, db.Close())
		direct = open(t, s.Name, path)
		expect(t, direct, "SELECT count(*) FROM books", "0")
	})
	defer direct.Close()
	t.Run("next", func(t *testing.T) {
		db := s.app.DB(t, s.Name, "")
		_, _ = direct.Exec(insert) // it may fail, since its file is gone
		expect(t, db, "SELECT count(*) FROM authors", "1")
	})
}

func (s scenario) copyAfterClose(t *testing.T) {
	path := s.app.Path(t)
	db := open(t, s.wrapped, path)
	exec(t, db, insert)
	must(t, db.Close())
	content, err := os.ReadFile(path)
	must(t, err)
	copied := filepath.Join(t.TempDir(), "copy.db")
	must(t, os.WriteFile(copied, content, 0o600))
	db = open(t, s.Name, copied)
	defer db.Close()
	expect(t, db, "SELECT count(*) FROM authors", "2")
}

func (s scenario) errorType(t *testing.T) {
	_, err := s.app.DB(t, s.Name, "").Exec("INSERT INTO authors (name) VALUES (?)", "first")
	if !s.IsConstraint(err) {
		t.Errorf("got %T: %v", err, err)
	}
}

func (s scenario) otherPath(t *testing.T) {
	db := open(t, s.wrapped, ":memory:")
	defer db.Close()
	conn, err := db.Conn(context.Background())
	must(t, err)
	defer conn.Close()
	must(t, conn.Raw(func(raw any) error {
		if _, isWrapper := raw.(unwrapper); isWrapper {
			t.Errorf("got %T, want the driver's own connection", raw)
		}
		return nil
	}))
}
