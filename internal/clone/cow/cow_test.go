package cow

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

var seeds = flag.Uint64("seeds", 12, "how many sequences the differential test tries")

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func newPool(t *testing.T, hook sqlite.Hook) *Pool {
	t.Helper()
	path := filepath.Join(t.TempDir(), "template.db")
	conn, err := sqlite.Open(sqlite.URI(path, "_sync=OFF"), nil)
	must(t, err)
	must(t, conn.Exec(`CREATE TABLE a(id INTEGER PRIMARY KEY AUTOINCREMENT, x UNIQUE); INSERT INTO a(x) VALUES ('seed'), (zeroblob(40000));
		CREATE TABLE b(a REFERENCES a DEFERRABLE INITIALLY DEFERRED, y); CREATE INDEX b_y ON b(y);
		CREATE VIRTUAL TABLE f4 USING fts4(x); CREATE VIRTUAL TABLE r USING rtree(id, lo, hi); ANALYZE`))
	_ = conn.Exec("CREATE VIRTUAL TABLE f5 USING fts5(x); INSERT INTO f5 VALUES ('word seed')") // only with the build tag
	conn.Close()
	image, err := Load(path)
	must(t, err)
	pool, err := NewPool(image, Setup{Params: "_fk=1", Hook: hook})
	must(t, err)
	t.Cleanup(pool.Close)
	return pool
}

func ask(db sqlite.Queryer, statement string) string {
	rows, err := sqlite.Over{Queryer: db}.Query(statement)
	return fmt.Sprint(rows, err)
}

var everyday = []string{
	"INSERT INTO a(x) VALUES (#)", "INSERT INTO a(x) VALUES (zeroblob(#000))", "INSERT INTO b VALUES (#, #)", "UPDATE a SET x = # WHERE id = #",
	"DELETE FROM a WHERE id > #", "DELETE FROM b", "INSERT OR ROLLBACK INTO a(x) VALUES ('seed')", "REPLACE INTO a VALUES (#, #) RETURNING id",
	"INSERT INTO f4 VALUES ('word #')", "INSERT INTO f5 VALUES ('word #')", "INSERT INTO f5(f5) VALUES ('optimize')", "INSERT INTO r VALUES (#, 1, 20)",
	"BEGIN", "BEGIN IMMEDIATE", "COMMIT", "COMMIT", "ROLLBACK", "SAVEPOINT s", "ROLLBACK TO s", "RELEASE s",
	"SELECT value FROM json_each('[#]')", "PRAGMA table_info(a)",
	"CREATE TABLE IF NOT EXISTS a(x)", "PRAGMA cache_size = #00", "PRAGMA mmap_size = 65536", "PRAGMA recursive_triggers = #", "PRAGMA foreign_keys = ON",
}

var unusual = []string{
	"CREATE TABLE t#(x)", "DROP TABLE b", "ALTER TABLE a ADD c#", "CREATE TEMP TABLE a(id, x)", "ATTACH ':memory:' AS other", "CREATE TABLE other.t(x)",
	"CREATE TEMP TRIGGER no BEFORE INSERT ON b BEGIN SELECT RAISE(ABORT, 'no'); END", "VACUUM", "ANALYZE", "REINDEX",
	"PRAGMA foreign_keys = OFF", "PRAGMA query_only = ON", "PRAGMA case_sensitive_like = ON", "PRAGMA user_version = #", "PRAGMA defer_foreign_keys = ON",
	"PRAGMA wal_checkpoint(TRUNCATE)", "PRAGMA wal_checkpoint", "PRAGMA journal_mode = DELETE", "PRAGMA journal_mode = WAL", "PRAGMA locking_mode = EXCLUSIVE",
	"INSERT INTO b VALUES (1, zeroblob(5000000))", "UPDATE sqlite_sequence SET seq = #00", "DELETE FROM sqlite_stat1",
	"INSERT INTO f5(f5, rank) VALUES ('rank', 'bm25(#)')", "SELECT * FROM sqlite_temp_master", "SELECT name FROM pragma_database_list",
}

var probes = []string{
	"SELECT last_insert_rowid(), changes(), total_changes()", "SELECT id, length(x) FROM a", "SELECT a, length(y) FROM b ORDER BY rowid", "SELECT * FROM sqlite_sequence",
	"SELECT count(*) FROM f4 WHERE f4 MATCH 'word'", "SELECT rank FROM f5('word')", "SELECT id FROM r WHERE lo < 9", "SELECT name FROM sqlite_master",
	"SELECT 'a' LIKE 'A'", "PRAGMA foreign_keys", "PRAGMA user_version", "PRAGMA journal_mode", "PRAGMA page_count", "SELECT * FROM other.t",
	"PRAGMA cache_size", "PRAGMA mmap_size", "PRAGMA recursive_triggers", "PRAGMA query_only",
	"PRAGMA main.integrity_check",
}

// script is one random test: the same calls go to both databases.
type script struct {
	t     *testing.T
	rng   *rand.Rand
	dbs   [2]*sql.DB
	conns [3][2]*sql.Conn
	rows  []*sql.Rows
	log   []string
}

func (s *script) both(conn int, statement string, run func(*sql.Conn) string) {
	var got [2]string
	for side, db := range s.dbs {
		if s.conns[conn][side] == nil {
			var err error
			s.conns[conn][side], err = db.Conn(context.Background())
			must(s.t, err)
		}
		got[side] = run(s.conns[conn][side])
	}
	s.log = append(s.log, fmt.Sprintf("%d: %s -> %.80s", conn, statement, got[1]))
	if got[0] != got[1] {
		s.t.Fatalf("%s\nbut copy-on-write gave %s", strings.Join(s.log, "\n"), got[0])
	}
}

func (s *script) step(conns int, statements []string) {
	conn, statement := s.rng.IntN(conns), statements[s.rng.IntN(len(statements))]
	for strings.Contains(statement, "#") {
		statement = strings.Replace(statement, "#", fmt.Sprint(1+s.rng.IntN(9)), 1)
	}
	switch s.rng.IntN(12) {
	case 0:
		s.both(conn, "(rows left open)", func(c *sql.Conn) string {
			rows, err := c.QueryContext(context.Background(), "SELECT id FROM a") //nolint:rowserrcheck,sqlclosecheck // end closes them
			if err == nil {
				s.rows = append(s.rows, rows)
				return fmt.Sprint(rows.Next())
			}
			return err.Error()
		})
	case 1, 2, 3:
		s.both(conn, statement, func(c *sql.Conn) string {
			result, err := c.ExecContext(context.Background(), statement)
			if err != nil {
				return err.Error()
			}
			id, _ := result.LastInsertId()
			affected, _ := result.RowsAffected()
			return fmt.Sprint(id, affected)
		})
	default:
		s.both(conn, statement, func(c *sql.Conn) string { return ask(c, statement) })
	}
}

func (s *script) end() {
	for _, rows := range s.rows {
		_ = rows.Close()
	}
	for _, pair := range s.conns {
		for _, conn := range pair {
			if conn != nil {
				_ = conn.Close()
			}
		}
	}
}

func TestBehavesLikeFreshWALFiles(t *testing.T) {
	impatient := func(c *sqlite3.SQLiteConn) error { return sqlite.Wrap(c).Exec("PRAGMA busy_timeout = 0") }
	pool, tests, reused := newPool(t, impatient), 0, 0
	for seed := range *seeds {
		rng, dir := rand.New(rand.NewPCG(seed, 2)), t.TempDir()
		for n := range 25 {
			path := filepath.Join(dir, fmt.Sprint(n))
			must(t, pool.Image().WriteFile(path))
			db, err := pool.Get()
			must(t, err)
			if tests++; db.parked != nil {
				reused++
			}
			s := &script{t: t, rng: rng, log: []string{fmt.Sprintf("seed %d, test %d", seed, n)}}
			s.dbs = [2]*sql.DB{db.SQL, sqlite.Pool(sqlite.URI(path, "_journal=WAL", "_fk=1", "_sync=OFF"), impatient)}
			for _, i := range rng.Perm(len(probes))[:rng.IntN(len(probes))] {
				probe := probes[i]
				s.both(0, probe, func(c *sql.Conn) string { return ask(c, probe) })
			}
			conns, odd := []int{1, 1, 2, 3}[rng.IntN(4)], rng.IntN(3) == 0
			for conn := range conns { // now, since opening one waits seconds for an exclusive lock
				s.both(conn, "(open)", func(*sql.Conn) string { return "" })
			}
			for range rng.IntN(25) {
				s.step(conns, everyday)
				s.step(conns, probes)
				if odd && rng.IntN(4) == 0 {
					s.step(conns, unusual)
				}
			}
			s.end()
			for _, side := range s.dbs {
				side.SetMaxIdleConns(0) // FTS5 checks against what an old connection has cached
				if verdict := ask(side, "PRAGMA main.integrity_check"); verdict != "[[ok]] <nil>" {
					t.Fatalf("%s\n%s", strings.Join(s.log, "\n"), verdict)
				}
			}
			must(t, s.dbs[1].Close())
			db.Release()
		}
	}
	if reused < tests/8 || reused > tests*7/8 {
		t.Errorf("%d of %d tests reused a connection: one of the two paths is hardly tried", reused, tests)
	}
}

func TestWhatAllowsReuse(t *testing.T) {
	run := func(script string) func(*sql.DB) error {
		return func(db *sql.DB) error { _, err := db.Exec(script); return err }
	}
	registering := func(pure bool) sqlite.Hook {
		return func(c *sqlite3.SQLiteConn) error { return c.RegisterFunc("own", func() int { return 1 }, pure) }
	}
	raw := func(use func(*Conn) error) func(*sql.DB) error {
		return func(db *sql.DB) error {
			conn, err := db.Conn(context.Background())
			if err != nil {
				return err
			}
			return errors.Join(conn.Raw(func(c any) error { return use(c.(*Conn)) }), conn.Close())
		}
	}
	for name, c := range map[string]struct {
		test   func(*sql.DB) error
		hook   sqlite.Hook
		reused bool
	}{
		"rows and commits":          {test: run("BEGIN; INSERT INTO a(x) VALUES (1); INSERT INTO f4 VALUES ('a'); COMMIT; PRAGMA foreign_key_check"), reused: true},
		"closing it early":          {test: func(db *sql.DB) error { return errors.Join(run("DELETE FROM a")(db), db.Close()) }, reused: true},
		"a statement of the pool's": {test: func(db *sql.DB) error { _, err := db.Prepare("SELECT 1"); return err }, reused: true}, //nolint:sqlclosecheck // the case
		"a hook's pragma":           {test: run("SELECT 1"), hook: func(c *sqlite3.SQLiteConn) error { return sqlite.Wrap(c).Exec("PRAGMA cache_size = 9") }, reused: true},
		"DDL":                       {test: run("CREATE INDEX i ON b(a)")},
		"a lasting pragma":          {test: run("PRAGMA case_sensitive_like = 1")},
		"start-up SQL":              {test: run("PRAGMA cache_size = 9; PRAGMA journal_mode = WAL; CREATE TABLE IF NOT EXISTS a(x); CREATE INDEX IF NOT EXISTS b_y ON b(y)"), reused: true},
		"a full-text option":        {test: run("BEGIN; INSERT INTO f4(f4) VALUES ('automerge=' || 2); ROLLBACK")},
		"a full-text rebuild":       {test: run("INSERT INTO f4(f4) VALUES ('rebuild')"), reused: true},
		"a pure function":           {test: run("SELECT own()"), hook: registering(true), reused: true},
		"an impure function":        {test: run("SELECT own()"), hook: registering(false)},
		"an open transaction":       {test: run("BEGIN")},
		"a checkpoint":              {test: run("INSERT INTO b VALUES (1, zeroblob(5000000))")},
		"the driver's connection":   {test: raw(func(c *Conn) error { return c.Unwrap().Close() })},
		"a raw statement":           {test: raw(func(c *Conn) error { _, err := c.Prepare("SELECT 1"); return err })},
		"a hook's write":            {test: run("SELECT 1"), hook: func(c *sqlite3.SQLiteConn) error { return sqlite.Wrap(c).Exec("DELETE FROM a") }},
		"a hook's authorizer": {test: run("SELECT 1"), hook: func(c *sqlite3.SQLiteConn) error {
			c.RegisterAuthorizer(func(int, string, string, string) int { return sqlite3.SQLITE_OK })
			return nil
		}},
	} {
		t.Run(name, func(t *testing.T) {
			pool := newPool(t, c.hook)
			db, err := pool.Get()
			must(t, err)
			must(t, c.test(db.SQL))
			db.Release()
			if reused := len(pool.idle) == 1; reused != c.reused {
				t.Errorf("reused: %v", reused)
			}
		})
	}
}

func TestHandlesThatOutliveTheirTestReachNoOther(t *testing.T) {
	pool := newPool(t, nil)
	first, err := pool.Get()
	must(t, err)
	conn, err := first.SQL.Conn(t.Context())
	must(t, err)
	var kept driver.ExecerContext
	must(t, conn.Raw(func(c any) error { kept = c.(driver.ExecerContext); return nil }))
	must(t, conn.Close())
	first.Release()

	second, err := pool.Get()
	must(t, err)
	tx, err := second.SQL.Begin()
	must(t, err)
	second.Release()

	third, err := pool.Get()
	must(t, err)
	defer third.Release()
	if _, err := kept.ExecContext(t.Context(), "DELETE FROM a", nil); err == nil {
		t.Error("a kept driver connection still works")
	}
	if _, err := first.SQL.Exec("DELETE FROM a"); err == nil {
		t.Error("a kept *sql.DB still works")
	}
	_, err = tx.Exec("DELETE FROM a")
	must(t, errors.Join(err, tx.Commit()))
	if got := ask(third.SQL, "SELECT count(*) FROM a"); got != "[[2]] <nil>" {
		t.Error(got)
	}
}

func TestParallelWritersAndDatabases(t *testing.T) {
	pool := newPool(t, nil)
	var tests sync.WaitGroup
	for range 4 {
		tests.Go(func() {
			for range 5 {
				db, err := pool.Get()
				if err != nil {
					t.Error(err)
					return
				}
				var writers sync.WaitGroup
				for range 3 {
					writers.Go(func() {
						for range 20 { // enough for a checkpoint among readers
							if got := ask(db.SQL, "INSERT INTO b SELECT 1, zeroblob(40000) FROM (SELECT count(*) FROM b)"); got != "[] <nil>" {
								t.Error(got)
							}
						}
					})
				}
				writers.Wait()
				if got := ask(db.SQL, "SELECT count(*), (SELECT * FROM pragma_integrity_check) FROM b"); got != "[[60 ok]] <nil>" {
					t.Error(got)
				}
				db.Release()
			}
		})
	}
	tests.Wait()
}

// Deserialize closes the connection's file. `make asan` shows any use of it afterwards.
func TestAConnectionOutlivesItsFile(t *testing.T) {
	db, err := newPool(t, nil).Get()
	must(t, err)
	defer db.Release()
	other, err := sqlite.Open(sqlite.Memory, nil)
	must(t, err)
	defer other.Close()
	must(t, other.Exec("CREATE TABLE only(x)"))
	content, err := other.Driver.Serialize("main")
	if err != nil && strings.Contains(err.Error(), "build tag") {
		t.Skip(err)
	}
	must(t, err)
	conn, err := db.SQL.Conn(t.Context())
	must(t, err)
	defer conn.Close()
	must(t, conn.Raw(func(c any) error { return c.(*Conn).Unwrap().Deserialize(content, "main") }))
	if got := ask(conn, "SELECT count(*), total_changes() FROM only"); got != "[[0 0]] <nil>" {
		t.Error(got)
	}
}

func TestResetsCallNoHooks(t *testing.T) {
	var calls int
	db, err := newPool(t, func(c *sqlite3.SQLiteConn) error {
		c.RegisterCommitHook(func() int { calls++; return 0 })
		c.RegisterRollbackHook(func() { calls++ })
		return nil
	}).Get()
	must(t, err)
	ask(db.SQL, "INSERT INTO b VALUES (1, 1)")
	db.Release()
	if calls != 1 || len(db.pool.idle) != 1 {
		t.Errorf("%d calls, %d connections kept", calls, len(db.pool.idle))
	}
}

func TestTheLogStaysShortWithoutIdleConnections(t *testing.T) {
	db, err := newPool(t, nil).Get()
	must(t, err)
	defer db.Release()
	db.SQL.SetMaxIdleConns(0)
	for range 30 {
		ask(db.SQL, "INSERT INTO b VALUES (1, zeroblob(400000))")
	}
	if got := ask(db.SQL, "PRAGMA wal_checkpoint"); got != "[[0 0 0]] <nil>" {
		t.Error(got)
	}
}
