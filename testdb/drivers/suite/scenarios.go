package suite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
)

const (
	tables = "CREATE TABLE authors (name TEXT UNIQUE); INSERT INTO authors VALUES ('first')"
	insert = "INSERT INTO authors VALUES ('second')"
	count  = "SELECT count(*) FROM authors"
)

type scenario struct {
	Driver
	app     *testdb.Template
	journal string
}

// Scenarios runs in both journal modes.
func (d Driver) Scenarios(t *testing.T) {
	scenarios := map[string]func(scenario, *testing.T){
		"parallel tests stay apart":           scenario.parallel,
		"an unclosed pool reaches no other":   scenario.unclosedPool,
		"a checkpointed log is no obstacle":   scenario.checkpointed,
		"the query reaches the driver":        scenario.query,
		"the folder may have any name":        scenario.oddFolder,
		"errors have the driver's type":       scenario.errorType,
		"Unwrap gives the driver's own":       scenario.unwrap,
		"a cancelled transaction is as usual": scenario.cancelled,
	}
	for _, journal := range []string{"wal", "delete"} {
		app := testdb.FromFunc(func(path string) error {
			return d.execOn(path, "PRAGMA journal_mode = "+journal+";"+tables)
		})
		for name, run := range scenarios {
			t.Run(name+"/"+journal, func(t *testing.T) { run(scenario{Driver: d, app: app, journal: journal}, t) })
		}
	}
}

// direct opens a copy by the driver's own name.
func (s scenario) direct(t *testing.T) *sql.DB {
	db := open(t, s.Name, s.app.Path(t))
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func (s scenario) parallel(t *testing.T) {
	for range 4 {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			for _, db := range []*sql.DB{s.direct(t), s.app.DB(t, s.Name, "")} {
				exec(t, db, insert)
				expect(t, db, count, "2")
				expect(t, db, "PRAGMA journal_mode", s.journal)
			}
		})
	}
}

func (s scenario) unclosedPool(t *testing.T) {
	var old *sql.DB
	t.Run("earlier", func(t *testing.T) {
		old = open(t, s.Name, s.app.Path(t))
		exec(t, old, insert)
	})
	defer old.Close()
	db := s.direct(t)
	_, _ = old.Exec("DELETE FROM authors") // it may fail, since its file is gone
	expect(t, db, count, "1")
}

func (s scenario) checkpointed(t *testing.T) {
	path := s.app.Path(t)
	db := open(t, s.Name, path)
	defer db.Close()
	exec(t, db, insert)
	exec(t, db, "PRAGMA wal_checkpoint(FULL)")
	expect(t, testdb.FromFile(path).DB(t, s.Name, ""), count, "2")
}

func (s scenario) query(t *testing.T) {
	expect(t, s.app.DB(t, s.Name, s.WALQuery), "PRAGMA journal_mode", "wal")
}

func (s scenario) oddFolder(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "100% #1")
	must(t, os.Mkdir(folder, 0o700))
	s.app.Path(t) // builds the template, whose own function does not escape its path
	t.Setenv("TESTDB_DIR", folder)
	expect(t, s.app.DB(t, s.Name, ""), count, "1")
}

func (s scenario) errorType(t *testing.T) {
	_, err := s.app.DB(t, s.Name, "").Exec("INSERT INTO authors VALUES (?)", "first")
	if !s.IsConstraint(err) {
		t.Errorf("got %T: %v", err, err)
	}
}

func (s scenario) unwrap(t *testing.T) {
	withRaw(t, s.direct(t), func(own any) {
		withRaw(t, s.app.DB(t, s.Name, ""), func(raw any) {
			wrapper, ok := raw.(interface{ Unwrap() driver.Conn })
			if !ok || reflect.TypeOf(wrapper.Unwrap()) != reflect.TypeOf(own) {
				t.Errorf("%T does not unwrap to %T", raw, own)
			}
		})
	})
}

func withRaw(t *testing.T, db *sql.DB, look func(any)) {
	conn, err := db.Conn(t.Context())
	must(t, err)
	defer conn.Close()
	must(t, conn.Raw(func(raw any) error {
		look(raw)
		return nil
	}))
}

// cancelled sees by a pragma whether database/sql dropped the connection, which depends on the driver.
func (s scenario) cancelled(t *testing.T) {
	direct, wrapped := s.direct(t), s.app.DB(t, s.Name, "")
	for _, db := range []*sql.DB{direct, wrapped} {
		db.SetMaxOpenConns(1)
		exec(t, db, "PRAGMA cache_size = 77")
		ctx, cancel := context.WithCancel(t.Context())
		_, err := db.BeginTx(ctx, nil)
		cancel()
		must(t, err)
	}
	var want string
	must(t, direct.QueryRow("PRAGMA cache_size").Scan(&want))
	expect(t, wrapped, "PRAGMA cache_size", want)
}
