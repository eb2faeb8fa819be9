//go:build cgo

package layout_test

import (
	"crypto/sha512"
	"fmt"
	"maps"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

func TestTheToolsSettingsAreFollowed(t *testing.T) {
	const keys = "CREATE TABLE state AS SELECT * FROM pragma_foreign_keys;"
	drizzle := func(more files) files {
		maps.Copy(more, files{"meta/_journal.json": journal, "0000_a.sql": keys, "0001_b.sql": "SELECT 1;"})
		return more
	}
	for name, c := range map[string]struct {
		files       files
		query, want string
	}{
		"better-sqlite3": {drizzle(files{"../package.json": `{"dependencies": {"better-sqlite3": "12"}}`}), "SELECT * FROM state", "[[1]]"},
		"libsql":         {drizzle(files{"../package.json": `{"dependencies": {"@libsql/client": "0"}}`}), "SELECT * FROM state", "[[0]]"},
		"wrangler":       {drizzle(files{"../wrangler.toml": "[[d1_databases]]"}), "SELECT count(*) FROM d1_migrations, state WHERE foreign_keys", "[[2]]"},
		"a pattern": {files{"../wrangler.toml": "[[d1_databases]]\nmigrations_pattern = 'migrations/**/m.sql'", "1/m.sql": ""},
			"SELECT name FROM d1_migrations", "[[1/m.sql]]"},
		"ignored characters": {files{"../sqlx.toml": "[migrate]\nignored-chars = [\"\\r\", ' ']", "1_a.sql": "SELECT 1;\r\n"},
			"SELECT lower(hex(checksum)) FROM _sqlx_migrations", fmt.Sprintf("[[%x]]", sha512.Sum384([]byte("SELECT1;\n")))},
		"a baseline": {files{"V1__a.sql": "DROP TABLE no;", "B2__all.sql": "", "V2__b.sql": "DROP TABLE no;", "V3__c.sql": ""},
			"SELECT version, type FROM flyway_schema_history", "[[2 SQL_BASELINE] [3 SQL]]"},
		"placeholders": {files{"../flyway.conf": "flyway.placeholders.v=7", "y/V1__a.sql": "CREATE TABLE a AS SELECT ${v};"}, "SELECT * FROM a", "[[7]]"},
		"no placeholders": {files{"../flyway.conf": "flyway.placeholderReplacement=false", "V1__a.sql": "CREATE TABLE a AS SELECT '${v}';"},
			"SELECT * FROM a", "[[${v}]]"},
		"mixed": {files{"../flyway.conf": "flyway.mixed=true", "V1__a.sql": "PRAGMA foreign_keys = ON;" + keys}, "SELECT * FROM state", "[[1]]"},
		"dialects": {files{"1_a.up.sql": "no", "1_a.sqlite3.up.sql": makeA, "2_b.mysql.up.sql": "no", "3_from_mysql.up.sql": fillA},
			"SELECT * FROM a", "[[p;q]]"},
	} {
		t.Run(name, func(t *testing.T) {
			plan, conn := build(t, migrator.Options{Dir: writeDir(t, c.files)})
			expect(t, conn, c.query, c.want)
			if pending, err := plan.Pending(conn); len(plan.Warnings)+len(pending) > 0 || err != nil {
				t.Error(plan.Warnings, pending, err)
			}
		})
	}
}

func TestDrizzleTellsFoldersOfOneSecondApart(t *testing.T) {
	plan, conn := build(t, migrator.Options{Dir: writeDir(t, files{"20240101000000_a/migration.sql": "", "20240101000000_b/migration.sql": ""})})
	expect(t, conn, "DELETE FROM __drizzle_migrations WHERE id = 2", "[]")
	if pending, err := plan.Pending(conn); err != nil || len(pending) != 1 {
		t.Error(pending, err)
	}
}
