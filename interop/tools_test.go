package interop

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/golang-migrate/migrate/v4"
	_ "github.com/golang-migrate/migrate/v4/database/sqlite3"
	_ "github.com/golang-migrate/migrate/v4/source/file"
	sqlmigrate "github.com/rubenv/sql-migrate"
)

// Three migrations with what tools treat differently: comments, CRLF, a
// trigger, semicolons in strings, chosen rowids and a statement that needs no transaction.
const (
	tables = "-- The first tables.\nCREATE TABLE team (\n  id INTEGER PRIMARY KEY AUTOINCREMENT,\n-- a whole line; of comment\n  name TEXT NOT NULL DEFAULT 'a;b' -- at the end\n);\n" +
		"§CREATE TABLE log (entry TEXT);\n§CREATE INDEX team_name ON team (name) ;\n§CREATE VIEW names AS SELECT name FROM team;\n"
	trigger = "CREATE TRIGGER note AFTER INSERT ON team BEGIN\n  INSERT INTO log VALUES ('added; ' || NEW.name);\nEND;\n"
	rows    = "INSERT INTO team (name) VALUES ('two\r\nlines'), ('Zoë');\r\n§INSERT INTO log (rowid, entry) VALUES (40, 'kept');\r\n"
	wal     = "PRAGMA journal_mode = WAL;\n"
	down    = "DROP TABLE team;\n"
	// What is left of fan shows whether foreign keys were on.
	cascade = "§CREATE TABLE fan (team REFERENCES team ON DELETE CASCADE);\n§INSERT INTO fan VALUES (1), (2);\n§DELETE FROM team WHERE id = 1;\n"

	journal = `{"version": "7", "dialect": "sqlite", "entries": [
		{"idx": 0, "version": "6", "when": 1700000000123, "tag": "0000_tables", "breakpoints": true},
		{"idx": 1, "version": "6", "when": 1700000005456, "tag": "0001_rows", "breakpoints": true}]}`
	d1Binding = "name = \"app\"\n[[d1_databases]]\nbinding = \"DB\"\ndatabase_name = \"app\"\ndatabase_id = \"local\"\n"
)

type tool struct {
	name, layout string
	files        map[string]string // § marks a Drizzle breakpoint
	migrate      func(t *testing.T, dir, db string)
	clock        []string // history columns that hold the time of the run
}

func drizzle(pkg string) func(*testing.T, string, string) {
	return func(t *testing.T, dir, db string) { run(t, nil, "node", "drizzle.js", pkg, dir, db) }
}

var tools = []tool{
	{"goose", "goose", map[string]string{
		"2_tables.sql": "-- +goose Up\n" + tables + "-- +goose StatementBegin\n" + trigger + "-- +goose StatementEnd\n-- +goose Down\n" + down,
		"10_rows.sql":  "-- +goose Up\r\n" + rows,
		"11_wal.sql":   "-- +goose NO TRANSACTION\n-- +goose Up\n" + wal,
	}, func(t *testing.T, dir, db string) {
		run(t, nil, "../bin/goose", "-dir", dir, "sqlite3", db, "up")
		if status := run(t, nil, "../bin/goose", "-dir", dir, "sqlite3", db, "status"); strings.Contains(status, "Pending") || !strings.Contains(status, "11_wal") {
			t.Error(status)
		}
	}, []string{"tstamp"}},

	{"golang-migrate", "golang-migrate", map[string]string{
		"0_tables.up.sql": tables + trigger, "0_tables.down.sql": down, "10_rows.up.sql": rows, "11_empty.up.sql": "",
	}, func(t *testing.T, dir, db string) {
		m, err := migrate.New("file://"+dir, "sqlite3://"+db)
		must(t, err)
		if err := m.Up(); !errors.Is(err, migrate.ErrNoChange) {
			must(t, err)
		}
		must(t, errors.Join(m.Close()))
	}, nil},

	{"sql-migrate", "sql-migrate", map[string]string{
		"2_tables.sql": "-- +migrate Up\n" + tables + "-- +migrate StatementBegin\n" + trigger + "-- +migrate StatementEnd\n-- +migrate Down\n" + down,
		"10_rows.sql":  "-- +migrate Up\r\n" + rows,
		"wal.sql":      "-- +migrate Up notransaction\n" + wal,
	}, func(t *testing.T, dir, path string) {
		db, err := sql.Open("sqlite3", path)
		must(t, err)
		_, err = sqlmigrate.Exec(db, "sqlite3", sqlmigrate.FileMigrationSource{Dir: dir}, sqlmigrate.Up)
		must(t, errors.Join(err, db.Close()))
	}, []string{"applied_at"}},

	{"dbmate", "dbmate", map[string]string{
		"001_tables.sql": "-- migrate:up\n" + tables + trigger + "-- migrate:down\n" + down,
		"002.sql":        "-- migrate:up\r\n" + rows + "-- migrate:down\r\n",
		"010_wal.sql":    "-- migrate:up transaction:false\n" + wal + "-- migrate:down\n",
	}, func(t *testing.T, dir, db string) {
		run(t, nil, "node_modules/.bin/dbmate", "--url", "sqlite:"+db, "--migrations-dir", dir, "--no-dump-schema", "up")
	}, nil},

	{"drizzle-0", "drizzle", map[string]string{
		"meta/_journal.json": journal, "0000_tables.sql": tables + "§" + trigger, "0001_rows.sql": rows + cascade,
	}, drizzle("drizzle-orm/libsql"), nil},

	{"drizzle-better-sqlite3", "drizzle", map[string]string{
		"../package.json":    `{"dependencies": {"better-sqlite3": "12"}}`,
		"meta/_journal.json": journal, "0000_tables.sql": tables + "§" + trigger, "0001_rows.sql": rows + cascade,
	}, drizzle("drizzle-orm/better-sqlite3"), nil},

	{"drizzle-wrangler", "d1", map[string]string{
		"../wrangler.toml":   d1Binding + "migrations_dir = \"migrations\"\nmigrations_table = \"applied\"\n",
		"meta/_journal.json": journal, "0000_tables.sql": tables + "§" + trigger, "0001_rows.sql": rows + cascade,
	}, wrangler, []string{"applied_at"}},

	{"prisma", "prisma", map[string]string{
		"../schema.prisma":                    "datasource db {\n  provider = \"sqlite\"\n  url = \"file:unused\"\n}\n",
		"migration_lock.toml":                 "provider = \"sqlite\"\n",
		"20240131120000_tables/migration.sql": tables + trigger, "20240201000001_rows/migration.sql": rows + cascade,
	}, prisma, []string{"id", "started_at", "finished_at"}},

	{"drizzle-1", "drizzle", map[string]string{
		"20240131120000_tables/migration.sql": tables + "§" + trigger, "20240201000001_rows/migration.sql": rows,
	}, drizzle("drizzle-orm-1/libsql"), []string{"applied_at"}},

	{"d1", "d1", map[string]string{
		"../wrangler.toml": d1Binding,
		"0001_tables.sql":  tables + trigger, "0002_rows.sql": rows,
	}, wrangler, []string{"applied_at"}},
}

func prisma(t *testing.T, dir, db string) {
	// It would otherwise check for updates, and download engines that it does not use.
	offline := []string{"CHECKPOINT_DISABLE=1", "PRISMA_CLIENT_ENGINE_TYPE=client", "PRISMA_SCHEMA_ENGINE_BINARY=/bin/false"}
	run(t, append(offline, "PROJECT="+filepath.Dir(dir), "DATABASE_URL=file:"+db), "node_modules/.bin/prisma", "migrate", "deploy")
	// The adapter stores times as text, where the native engine, and so sqlsnap, stores milliseconds.
	stored, err := sql.Open("sqlite3", db)
	must(t, err)
	defer stored.Close()
	_, err = stored.Exec("UPDATE _prisma_migrations SET started_at = 0, finished_at = 0 WHERE typeof(started_at) = 'text'")
	must(t, err)
}

// wrangler keeps its database under a name of its own, so db is moved there and back.
func wrangler(t *testing.T, dir, db string) {
	project := filepath.Dir(dir)
	stored := func() []string {
		found, _ := filepath.Glob(project + "/.wrangler/state/v3/d1/*/*.sqlite")
		return found
	}
	if _, err := os.Stat(db); err == nil {
		old := stored()[0]
		must(t, errors.Join(os.RemoveAll(old+"-wal"), os.RemoveAll(old+"-shm"), os.Rename(db, old)))
	}
	// These turn off its metrics, its update check and its download of request metadata.
	offline := []string{"CI=1", "WRANGLER_SEND_METRICS=false", "WRANGLER_HIDE_BANNER=true", "NODE_ENV=test", "XDG_CONFIG_HOME=" + project}
	run(t, offline, "node_modules/.bin/wrangler", "d1", "migrations", "apply", "app", "--local", "--cwd", project)
	from, err := sql.Open("sqlite3", stored()[0])
	must(t, err)
	defer from.Close()
	// workerd adds a table of its own, and keeps every database in WAL mode.
	_, err = from.Exec(fmt.Sprintf("DROP TABLE IF EXISTS _cf_METADATA; VACUUM INTO '%s'", db))
	must(t, err)
}
