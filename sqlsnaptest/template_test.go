package sqlsnaptest_test

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	_ "time/tzdata"

	"github.com/mattn/go-sqlite3"
	"github.com/pressly/goose/v3"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

var kinds = map[string]*sqlsnaptest.Template{"default": club, "plain": sqlsnaptest.FromDir("../migrations", sqlsnaptest.Plain())}

func TestDBIsARealPrivateDatabase(t *testing.T) {
	for kind, template := range kinds {
		for range 4 {
			t.Run(kind, func(t *testing.T) {
				t.Parallel()
				db := template.DB(t)
				expect(t, db, "SELECT count(*) FROM households", "[[0]]")
				contains(t, ask(db, "INSERT INTO consents (member_id, subject) VALUES (9, 'travel')"), "FOREIGN KEY")

				rows, err := db.Query("SELECT id FROM sports")
				must(t, err)
				defer rows.Close()
				rows.Next()
				exec(t, db, insert) // on a second connection
				expect(t, db, "SELECT count(*) FROM households", "[[1]]")
				must(t, errors.Join(rows.Err(), rows.Close()))

				exec(t, db, "CREATE TABLE big AS SELECT zeroblob(6000000); DROP TABLE big; VACUUM")
				expect(t, db, "PRAGMA integrity_check", "[[ok]]")
			})
		}
	}
}

func TestPlainHasTheDriversOwnConnections(t *testing.T) {
	conn, err := kinds["plain"].DB(t).Conn(t.Context())
	must(t, err)
	defer conn.Close()
	must(t, conn.Raw(func(c any) error { return c.(*sqlite3.SQLiteConn).RegisterFunc("two", func() int { return 2 }, true) }))
	expect(t, conn, "SELECT two()", "[[2]]")
}

func openFile(t *testing.T, path string) *sql.DB {
	db := sqlite.Pool(sqlite.URI(path, "mode=rw"), nil)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func TestFileIsRemovedAfterAPass(t *testing.T) {
	test := &scope{TB: t}
	path := club.Derive(func(db *sql.DB) error { _, err := db.Exec(insert); return err }).File(test)
	db := openFile(t, path)
	expect(t, db, "SELECT count(*), journal_mode FROM households, pragma_journal_mode", "[[1 delete]]")
	must(t, db.Close())
	test.end()
	if _, err := os.Stat(filepath.Dir(path)); err == nil {
		t.Error("its folder is still there")
	}
}

func TestAFailedTestKeepsItsDatabase(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	for kind, template := range kinds {
		log := failure(t, func(tb testing.TB) {
			db := template.DB(tb)
			defer db.Close()
			exec(tb, db, insert)
			tb.Errorf("on purpose")
		})
		path := regexp.MustCompile(`saved at (.*)`).FindStringSubmatch(log)
		if path == nil {
			t.Fatalf("%s: %s", kind, log)
		}
		expect(t, openFile(t, path[1]), "SELECT name FROM households", "[[Example]]")
	}
}

func migrations(files ...string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for i := 0; i < len(files); i += 2 {
		fsys[files[i]] = &fstest.MapFile{Data: []byte(files[i+1])}
	}
	return fsys
}

func TestSources(t *testing.T) {
	dump, err := os.ReadFile("../schema.sql")
	must(t, err)
	seed := filepath.Join(t.TempDir(), "seed.sql")
	must(t, os.WriteFile(seed, []byte(insert), 0o666))
	embedded := migrations("db/sql/V1__a.sql", "CREATE TABLE ${t}(name, email);", "db/sql/V2__b.sql", "DROP TABLE ${t};")
	copyFile := `cp "$FROM" "$SQLSNAP_DB"`
	if runtime.GOOS == "windows" {
		copyFile = `copy /B "%FROM%" "%SQLSNAP_DB%"`
	}
	for name, template := range map[string]*sqlsnaptest.Template{
		"dir":  sqlsnaptest.FromDir("../migrations", sqlsnaptest.Seed(seed), sqlsnaptest.Table("history"), sqlsnaptest.ForeignKeys(true)),
		"fs":   sqlsnaptest.FromFS(embedded, sqlsnaptest.Seed(seed), sqlsnaptest.Placeholder("t", "households"), sqlsnaptest.To("1")),
		"file": sqlsnaptest.FromFile(club.File(t), sqlsnaptest.Seed(seed)),
		"sql":  sqlsnaptest.FromSQL(string(dump), sqlsnaptest.Seed(seed)),
		"exec": sqlsnaptest.FromDir("../migrations", sqlsnaptest.Seed(seed), sqlsnaptest.Exec(copyFile, "FROM="+club.File(t))),
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			expect(t, template.DB(t), "SELECT name FROM households", "[[Example]]")
		})
	}
}

func TestABadMigrationFailsEveryTestWithItsPlace(t *testing.T) {
	template := sqlsnaptest.FromFS(migrations("1_a.sql", "-- +goose Up\nDROP TABLE nope;"))
	for range 2 {
		contains(t, failure(t, func(tb testing.TB) { template.DB(tb) }), "1_a.sql:2: no such table: nope")
	}
}

func TestGoMigrationsAndHooks(t *testing.T) {
	fsys := migrations("1_a.sql", "-- +goose Up\nCREATE TABLE log(x DEFAULT (shout('sql')));", "2_b.go", "package m", "3_c.sql", "-- +goose Up\nINSERT INTO log DEFAULT VALUES;")
	inTx := goose.NewGoMigration(2, &goose.GoFunc{RunTx: func(_ context.Context, tx *sql.Tx) error {
		_, err := tx.Exec("INSERT INTO log VALUES ('tx')")
		return err
	}}, nil)
	t.Cleanup(goose.ResetGlobalMigrations)
	goose.AddNamedMigrationNoTxContext("4_d.go", func(_ context.Context, db *sql.DB) error {
		_, err := db.Exec("VACUUM; INSERT INTO log VALUES ('db')")
		return err
	}, nil)
	hook := sqlsnaptest.OnConnect(func(c *sqlite3.SQLiteConn) error { return c.RegisterFunc("shout", strings.ToUpper, true) })

	db := sqlsnaptest.FromFS(fsys, hook, sqlsnaptest.GoMigrations(inTx), sqlsnaptest.RegisteredGoMigrations()).DB(t)
	expect(t, db, "SELECT x, shout(x) FROM log", "[[tx TX] [SQL SQL] [db DB]]")
	expect(t, db, "SELECT group_concat(version_id) FROM goose_db_version", "[[0,1,2,3,4]]")
	contains(t, failure(t, func(tb testing.TB) { sqlsnaptest.FromFS(fsys, hook).DB(tb) }), "2_b.go", "GoMigrations")
}

func TestBuildsAreSharedUnlessGoCodeIsAnInput(t *testing.T) {
	stamp := func(script string, options ...sqlsnaptest.Option) string {
		return ask(sqlsnaptest.FromSQL("CREATE TABLE a AS SELECT random() AS x;"+script, options...).DB(t), "SELECT x FROM a")
	}
	hook := sqlsnaptest.OnConnect(func(*sqlite3.SQLiteConn) error { return nil })
	if first := stamp(""); first != stamp("") || first == stamp("-- edited") || first == stamp("", hook) {
		t.Error("the cache does not follow the inputs")
	}
	for _, name := range cacheVariables {
		t.Setenv(name, filepath.Join(os.DevNull, "no"))
	}
	if got := stamp("UPDATE a SET x = 1"); got != "[[1]]" {
		t.Errorf("without a cache folder: %s", got)
	}
}

func TestDeriveRunsOnceAndLeavesItsParentAlone(t *testing.T) {
	var runs atomic.Int32
	add := func(db *sql.DB) error {
		runs.Add(1)
		_, err := sqlsnaptest.Make(db, "members", 2, nil)
		return err
	}
	two := club.Derive(add)
	four := two.Derive(add)
	for range 2 {
		for template, want := range map[*sqlsnaptest.Template]string{club: "[[0]]", two: "[[2]]", four: "[[4]]"} {
			expect(t, template.DB(t), "SELECT count(*) FROM members", want)
		}
	}
	if runs.Load() != 2 {
		t.Errorf("two set-ups ran %d times", runs.Load())
	}
	contains(t, failure(t, func(tb testing.TB) { club.Derive(func(*sql.DB) error { return errors.New("no luck") }).DB(tb) }), "no luck")
	contains(t, failure(t, func(tb testing.TB) { club.Derive(func(db *sql.DB) error { _, err := db.Begin(); return err }).DB(tb) }), "commit its transactions")
}

func TestRows(t *testing.T) {
	db := club.DB(t)
	tables, err := sqlite.Over{Queryer: db}.Query("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'")
	must(t, err)
	for _, table := range tables {
		if rows := sqlsnaptest.InsertN(t, db, table.Text(0), 3, nil); len(rows) != 3 || len(rows[2]) == 0 {
			t.Errorf("%s: %v", table, rows)
		}
	}
	expect(t, db, "PRAGMA foreign_key_check", "[]")

	db = club.DB(t)
	tx, err := db.Begin()
	must(t, err)
	sqlsnaptest.Insert(t, tx, "members", nil)
	must(t, tx.Rollback())
	sqlsnaptest.Load(t, db, "venues", sqlsnaptest.Row{"name": "Away"}, sqlsnaptest.Row{"name": "Park", "address": "1 Park Road"})
	contains(t, failure(t, func(tb testing.TB) {
		sqlsnaptest.Load(tb, db, "venues", sqlsnaptest.Row{"name": "Hill"}, sqlsnaptest.Row{"name": "Away"})
	}), "row 1 for venues", "UNIQUE")
	contains(t, failure(t, func(tb testing.TB) { sqlsnaptest.Insert(tb, db, "members", sqlsnaptest.Row{"status": "asleep"}) }), "members", "CHECK (status IN")
	expect(t, db, "SELECT (SELECT count(*) FROM venues), count(*) FROM households", "[[3 0]]")
}

func TestOptionsReachTheBuild(t *testing.T) {
	other := sqltext.Literal(filepath.Join(t.TempDir(), "other.db"))
	fsys := migrations("1_a.sql", "BEGIN; CREATE TABLE a(x); COMMIT; VACUUM INTO "+other)
	options := []sqlsnaptest.Option{sqlsnaptest.Layout("sqlx"), sqlsnaptest.NoTxWrap(), sqlsnaptest.AllowAttach()}
	expect(t, sqlsnaptest.FromFS(fsys, options...).DB(t), "SELECT description FROM _sqlx_migrations", "[[a]]")
	refusal := "absent: no such file"
	if !sqlite.LoadsExtensions {
		refusal = "absent: this build cannot load extensions"
	}
	contains(t, failure(t, func(tb testing.TB) { sqlsnaptest.FromFS(fsys, sqlsnaptest.LoadExtension("absent")).DB(tb) }), refusal)
}

func TestFromFunc(t *testing.T) {
	create := func(path string) (*sql.DB, error) {
		db := sqlite.Pool(sqlite.URI(path, "_journal=WAL"), nil)
		_, err := db.Exec("CREATE TABLE made(x)")
		return db, err
	}
	good := sqlsnaptest.FromFunc(func(path string) error {
		db, err := create(path)
		return errors.Join(err, db.Close())
	})
	expect(t, good.DB(t), "SELECT count(*) FROM made", "[[0]]")

	for want, migrate := range map[string]func(string) error{
		"failed: no luck":  func(string) error { return errors.New("no luck") },
		"panicked: oh":     func(string) error { panic("oh") },
		"made no database": func(string) error { return nil },
		"open write-ahead log": func(path string) error {
			db, err := create(path)
			t.Cleanup(func() { _ = db.Close() })
			return err
		},
	} {
		contains(t, failure(t, func(tb testing.TB) { sqlsnaptest.FromFunc(migrate).DB(tb) }), want)
	}
}

func TestParams(t *testing.T) {
	params := sqlsnaptest.Params("?_foreign_keys=0&_loc=Asia/Tokyo")
	const script = "CREATE TABLE t(at DATETIME); INSERT INTO t VALUES ('2030-01-01 00:00:00')"
	for _, template := range []*sqlsnaptest.Template{sqlsnaptest.FromSQL(script, params), sqlsnaptest.FromSQL(script, params, sqlsnaptest.Plain())} {
		derived := template.Derive(func(*sql.DB) error { return nil })
		expect(t, derived.DB(t), "SELECT * FROM t, pragma_foreign_keys", "[[2030-01-01 09:00:00 +0900 JST 0]]")
	}
	contains(t, failure(t, func(tb testing.TB) { sqlsnaptest.FromSQL(script, sqlsnaptest.Params("mode=memory")).DB(tb) }), "Params: mode")
}

func TestDeriveRefusesAnUncommittedSetUp(t *testing.T) {
	for _, template := range kinds {
		open := template.Derive(func(db *sql.DB) error { _, err := db.Exec("BEGIN; " + insert); return err })
		contains(t, failure(t, func(tb testing.TB) { open.DB(tb) }), "commit its transactions")
	}
}

func TestInsertTellsTablesOfOneNameApart(t *testing.T) {
	for range 2 {
		for _, column := range []string{"a", "b"} {
			db := sqlsnaptest.FromSQL("CREATE TABLE t(" + column + " INT NOT NULL)").DB(t)
			contains(t, sqlsnaptest.Insert(t, db, "t", nil), "map["+column+":1]")
		}
	}
}

func TestFromDirFollowsTheProjectsSettings(t *testing.T) {
	root := t.TempDir()
	must(t, os.CopyFS(root, migrations("sqlsnap.toml", "dir = 'steps'\ntable = 'mine'", "steps/1_a.sql", "-- +goose Up\n", "other/1_a.sql", "-- +goose Up\n")))
	const history = "SELECT name FROM sqlite_master LIMIT 1"
	expect(t, sqlsnaptest.FromDir(root+"/steps").DB(t), history, "[[mine]]")
	expect(t, sqlsnaptest.FromDir(root+"/steps", sqlsnaptest.Table("given")).DB(t), history, "[[given]]")
	expect(t, sqlsnaptest.FromDir(root+"/other").DB(t), history, "[[goose_db_version]]")
}
