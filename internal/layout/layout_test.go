//go:build cgo

package layout_test

import (
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

type files = map[string]string

const (
	makeA = "CREATE TABLE a(\n  x DEFAULT 'Zoë'\n);\n"
	fillA = "INSERT INTO a VALUES ('p;q');\n"
	dropA = "DROP TABLE a;\n"

	journal = "{\"entries\": [\n{\"when\": 1000, \"tag\": \"0000_a\"},\n{\"when\": 2000, \"tag\": \"0001_b\"}\n]}\n"
)

// samples has each layout make a table and then fill it, under names that sort wrongly as text where the tool allows.
var samples = []struct {
	layout          string
	files           files
	query, recorded string
}{
	{"goose", files{"2_a.sql": "-- +goose Up\n" + makeA + "-- +goose Down\n" + dropA, "10_b.sql": "-- +goose up\n" + fillA, "atlas.sum": "x", "embed.go": "package m"},
		"SELECT version_id FROM goose_db_version", "[[0] [2] [10]]"},
	{"golang-migrate", files{"0_a.up.sql": makeA, "0_other.down.sql": dropA, "10_b.up.sql": fillA},
		"SELECT version, +dirty FROM schema_migrations", "[[10 0]]"},
	{"dbmate", files{"01_a.sql": "-- migrate:up\n" + makeA + "-- migrate:down\n" + dropA, "02.sql": "-- migrate:up transaction:false\n" + fillA + "VACUUM;\n-- migrate:down\n"},
		"SELECT version FROM schema_migrations", "[[01] [02]]"},
	{"sql-migrate", files{"2_a.sql": "-- +migrate Up\n" + makeA + "-- +migrate Down\n" + dropA, "10_b.sql": "-- +migrate Up notransaction\n" + fillA + "VACUUM;\n"},
		"SELECT id FROM gorp_migrations ORDER BY rowid", "[[2_a.sql] [10_b.sql]]"},
	{"sqlx", files{"../Cargo.toml": "[dependencies]\nsqlx = \"0.8\"\n", "2_add_a.up.sql": makeA, "2_add_a.down.sql": dropA, "10_b.sql": fillA},
		"SELECT description, lower(hex(checksum)) FROM _sqlx_migrations LIMIT 1", fmt.Sprintf("[[add a %x]]", sha512.Sum384([]byte(makeA)))},
	{"diesel", files{"2024-01-02_a/up.sql": makeA, "2024-01-02_a/down.sql": dropA, "2024-02-02_b/up.sql": fillA + "VACUUM;\n", "2024-02-02_b/metadata.toml": "run_in_transaction = false\n"},
		"SELECT version FROM __diesel_schema_migrations", "[[20240102] [20240202]]"},
	{"prisma", files{"migration_lock.toml": "provider = \"sqlite\"\n", "20240101000000_a/migration.sql": makeA, "20240201000000_b/migration.sql": fillA + "VACUUM;\n"},
		"SELECT migration_name, checksum FROM _prisma_migrations ORDER BY started_at LIMIT 1", fmt.Sprintf("[[20240101000000_a %x]]", sha256.Sum256([]byte(makeA)))},
	{"drizzle", files{"meta/_journal.json": journal, "0000_a.sql": makeA, "0001_b.sql": "SELECT 1;--> statement-breakpoint\n" + fillA},
		"SELECT id, created_at FROM __drizzle_migrations", "[[<nil> 1000] [<nil> 2000]]"},
	{"drizzle", files{"19700101000001_a/migration.sql": makeA, "19700101000002_b/migration.sql": fillA},
		"SELECT id, created_at, name FROM __drizzle_migrations", "[[1 1000 19700101000001_a] [2 2000 19700101000002_b]]"},
	{"flyway", files{"V1_2__add_a.sql": makeA, "U1_2__add_a.sql": dropA, "later/V1_10__b.sql": "SELECT '${flyway:filename}';\n", "R__fill.sql": fillA},
		"SELECT version, description, script FROM flyway_schema_history", "[[1.2 add a V1_2__add_a.sql] [1.10 b later/V1_10__b.sql] [<nil> fill R__fill.sql]]"},
	{"d1", files{"../wrangler.jsonc": "{}", "2_a.sql": makeA, "10_b.sql": fillA},
		"SELECT name FROM d1_migrations ORDER BY id", "[[2_a.sql] [10_b.sql]]"},
	{"plain", files{"step2.sql": makeA, "step2-down.sql": dropA, "step3.sql": "", "step10.SQL": fillA + "VACUUM;\n"},
		"SELECT name FROM sqlite_master", "[[a]]"},
	{"plain", files{"../Cargo.toml": "# not sqlx\nrefinery = \"0.8\"\n", "V2__a.sql": makeA, "V10__b.sql": fillA},
		"SELECT name FROM sqlite_master", "[[a]]"},
}

func writeDir(t *testing.T, all files) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "migrations")
	all = maps.Clone(all)
	all["../.git"] = "" // ends the search for a project file
	for name, text := range all {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func tryBuild(t *testing.T, opts migrator.Options) (plan *migrator.Plan, path string, err error) {
	path = filepath.Join(t.TempDir(), "test.db")
	if plan, err = migrator.Load(opts); err == nil {
		err = plan.Build(t.Context(), path)
	}
	return plan, path, err
}

func build(t *testing.T, opts migrator.Options) (*migrator.Plan, *sqlite.Conn) {
	t.Helper()
	plan, path, err := tryBuild(t, opts)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := sqlite.Open(sqlite.URI(path), nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return plan, conn
}

func expect(t *testing.T, conn *sqlite.Conn, query, want string) {
	t.Helper()
	if rows, err := conn.Query(query); err != nil || fmt.Sprint(rows) != want {
		t.Errorf("%s\n got %v, %v\nwant %s", query, rows, err, want)
	}
}

func TestLayouts(t *testing.T) {
	untested := layout.Names()
	for _, sample := range samples {
		untested = slices.DeleteFunc(untested, func(name string) bool { return name == sample.layout })
		t.Run(sample.layout, func(t *testing.T) {
			dir := writeDir(t, sample.files)
			plan, conn := build(t, migrator.Options{Dir: dir})
			if plan.Layout.Name != sample.layout || len(plan.Warnings) > 0 {
				t.Errorf("detected %s, with warnings %v", plan.Layout.Name, plan.Warnings)
			}
			expect(t, conn, "SELECT x FROM a", "[[p;q]]")
			expect(t, conn, sample.query, sample.recorded)
			if hasDown := strings.Contains(fmt.Sprint(sample.files), dropA); hasDown == plan.Migrations[0].Down.IsEmpty() {
				t.Errorf("has a down: want %v", hasDown)
			}
			if !plan.HasHistory() {
				return
			}
			_, earlier := build(t, migrator.Options{Dir: dir, To: plan.Migrations[0].Version, Table: "my history"})
			renamed, _ := migrator.Load(migrator.Options{Dir: dir, Table: "my history"})
			none, err := plan.Pending(conn)
			rest, restErr := renamed.Pending(earlier)
			if err != nil || restErr != nil || len(none) != 0 || len(rest) != len(plan.Migrations)-1 {
				t.Errorf("pending: %d of none (%v), %d of the rest (%v)", len(none), err, len(rest), restErr)
			}
		})
	}
	if len(untested) > 0 {
		t.Errorf("no sample for %v", untested)
	}
}

func TestSameInputsGiveTheSameBytesAndKey(t *testing.T) {
	for _, sample := range samples {
		var results [2]string
		for i := range results {
			plan, path, err := tryBuild(t, migrator.Options{Dir: writeDir(t, sample.files)})
			data, readErr := os.ReadFile(path)
			if err != nil || readErr != nil {
				t.Fatal(err, readErr)
			}
			results[i] = plan.Key + string(data)
		}
		if results[0] != results[1] {
			t.Errorf("%s: two builds differ", sample.layout)
		}
	}
}

func TestErrorsNameThePlaceAndTheFix(t *testing.T) {
	const up, trigger = "-- +goose Up\n", "CREATE TABLE a(x);\nCREATE TRIGGER t AFTER INSERT ON a BEGIN\n  SELECT 1;\nEND;\n"
	for _, c := range []struct {
		files files
		want  string
	}{
		{files{"README.md": ""}, "no migrations found|--exec"},
		{files{"1_a.sql": "CREATE TABLE a(x, y); CREATE INDEX i ON a(y); ALTER TABLE a DROP y;"}, "is in the way"},
		{files{"1_a.up.sql": "", "1_b.up.sql": ""}, "--layout plain"},
		{files{"mysql/1_a.sql": up, "sqlite/1_a.sql": up}, "no migrations found|migrations/sqlite"},
		{files{"1_a.sql": up + makeA + "\n-- why\nINSERT INTO\n  b VALUES (1);\n"}, "1_a.sql:7: no such table: b|INSERT INTO"},
		{files{"1_a.sql": up + "SELECT 1;\nSELECT 2 FORM a;"}, "1_a.sql:3|SELECT 2 FORM a;\n              ^"},
		{files{"1_a.sql": up + trigger}, "1_a.sql:3|+goose StatementBegin"},
		{files{"1_a.sql": "-- +migrate Up\n-- dropped\n" + trigger}, "1_a.sql:4|+migrate StatementBegin"},
		{files{"1_a.sql": up + "SELECT 1"}, "1_a.sql:2|semicolon"},
		{files{"1_a.sql": up + "-- +goose StatementBegin\nSELECT 1;"}, "1_a.sql:2|StatementEnd"},
		{files{"1_a.sql": up + "-- +goose Upp\n"}, "1_a.sql:2|Upp"},
		{files{"1_a.sql": up + "VACUUM;"}, "1_a.sql:2|NO TRANSACTION"},
		{files{"1_a.up.sql": "BEGIN;"}, "1_a.up.sql:1|--no-tx-wrap"},
		{files{"1_a.sql": "SELECT 1;\nBEGIN;"}, "1_a.sql:2|leaves a transaction open"},
		{files{"1_a.sql": "CREATE VIRTUAL TABLE v USING vec0(x);"}, "no such module: vec0|--load-extension"},
		{files{"1_a.sql": "SELECT slug(1);"}, "no such function: slug|OnConnect"},
		{files{"1_a.sql": "VACUUM INTO 'copy.db';"}, "1_a.sql:1|--allow-attach"},
		{files{"1_a.sql": up, "01_b.sql": up}, "1_a.sql|01_b.sql"},
		{files{"1_a.sql": up, "2_b.go": "package m"}, "2_b.go|--exec|sqlsnaptest"},
		{files{"1_a.go": "package m"}, "1_a.go|--exec"},
		{files{"1_a.sql": up, "2_b.sql": "-- migrate:up\n"}, "mixed layouts|1_a.sql is goose|2_b.sql is dbmate"},
		{files{"1_a.up.sql": "", "V2__b.sql": ""}, "mixed layouts|V2__b.sql"},
		{files{"1_a.sql": up, "2_b.up.sql": makeA}, "2_b.up.sql:1|+goose Up"},
		{files{"meta/_journal.json": journal, "0000_a.sql": ""}, "_journal.json:3|0001_b.sql"},
		{files{"meta/_journal.json": "{\n,}"}, "_journal.json:2|not a Drizzle journal"},
		{files{"V1__a.sql": "\nSELECT ${n};"}, "V1__a.sql:2|--placeholder n=VALUE"},
		{files{"1_a.sql": "\nSELECT 'caf\xe9';"}, "1_a.sql:2|0xE9 is not UTF-8"},
		{files{"1_a.sql": "\n\x00SELECT 1;"}, "1_a.sql:2|NUL"},
		{files{"1_a.sql": up + "<<<<<<< HEAD\nSELECT 1;\n=======\n>>>>>>> other\n"}, "1_a.sql:2|merge-conflict"},
		{files{"meta/_journal.json": "{\n<<<<<<< HEAD\n}"}, "_journal.json:2|merge-conflict"},
		{files{"1_a.sql": "SELECT 'a’;"}, "1_a.sql:1|curly quotes"},
		{files{"1_a.sql": "SELECT 1,\n  ‘a’;"}, "1_a.sql:2|curly quotes"},
	} {
		_, _, err := tryBuild(t, migrator.Options{Dir: writeDir(t, c.files)})
		for part := range strings.SplitSeq(c.want+"|hint: ", "|") {
			if err == nil || !strings.Contains(filepath.ToSlash(err.Error()), filepath.ToSlash(part)) {
				t.Errorf("%q: %v\nlacks %q", c.files, err, part)
			}
		}
	}
}

func TestTransactionRules(t *testing.T) {
	for name, all := range map[string]files{
		"a file may commit and begin again": {"1_a.up.sql": "COMMIT; PRAGMA foreign_keys = OFF; BEGIN;" + makeA},
		"Drizzle has one for all":           {"meta/_journal.json": journal, "0000_a.sql": makeA, "0001_b.sql": "PRAGMA journal_mode = WAL;"},
		"Flyway has none around the pragma": {"V1__a.sql": "PRAGMA foreign_keys = OFF; VACUUM;" + makeA},
		"a broken down does not matter":     {"1_a.sql": "-- +goose Up\n" + makeA + "-- +goose Down\nDROP TABLE a"},
	} {
		t.Run(name, func(t *testing.T) {
			_, conn := build(t, migrator.Options{Dir: writeDir(t, all)})
			expect(t, conn, "SELECT (SELECT count(*) FROM a), journal_mode FROM pragma_journal_mode", "[[0 delete]]")
		})
	}
}

func TestForeignKeyDefaults(t *testing.T) {
	dir := writeDir(t, files{"1_a.sql": "CREATE TABLE state AS SELECT foreign_keys FROM pragma_foreign_keys;"})
	for opts, want := range map[*migrator.Options]string{
		{Layout: "plain"}: "[[0]]", {Layout: "sqlx"}: "[[1]]", {Layout: "d1"}: "[[1]]",
		{Layout: "plain", ForeignKeys: new(true)}: "[[1]]", {Layout: "sqlx", ForeignKeys: new(false)}: "[[0]]",
	} {
		opts.Dir = dir
		_, conn := build(t, *opts)
		expect(t, conn, "SELECT * FROM state", want)
	}
}

func TestAFlywayBaselineCoversEarlierVersions(t *testing.T) {
	dir := writeDir(t, files{"V1_2__a.sql": "", "V1_9__b.sql": "", "V1_10__c.sql": "", "R__d.sql": ""})
	plan, conn := build(t, migrator.Options{Dir: dir})
	expect(t, conn, "DELETE FROM flyway_schema_history WHERE version IS NOT '1.9'", "[]")
	expect(t, conn, "UPDATE flyway_schema_history SET type = 'BASELINE'", "[]")
	if pending, err := plan.Pending(conn); err != nil || len(pending) != 2 || pending[0].Version != "1.10" {
		t.Errorf("%d pending, %v", len(pending), err)
	}
}
