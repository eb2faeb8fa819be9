package interop

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
)

// series joins n copies of a pattern, with each one's number for #.
func series(n int, pattern, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = strings.ReplaceAll(pattern, "#", fmt.Sprint(i+1))
	}
	return strings.Join(parts, separator)
}

func cascadeOf(n int) string {
	return "CREATE TABLE c (id INTEGER PRIMARY KEY, up REFERENCES c ON DELETE CASCADE);\n" +
		"INSERT INTO c VALUES (0, NULL), " + series(n-1, "(#, # - 1)", ", ") + ";\nDELETE FROM c WHERE id = 0;"
}

func TestWhatD1Refuses(t *testing.T) {
	const table = "CREATE TABLE a (x);\nINSERT INTO a VALUES (1);\n"
	cases := map[string]verdict{}
	for sql, says := range map[string]string{
		"PRAGMA foreign_keys = on; PRAGMA defer_foreign_keys = on; PRAGMA main.quick_check; PRAGMA optimize;": "",
		"PRAGMA legacy_alter_table = on; PRAGMA table_info(a); PRAGMA foreign_key_check; ANALYZE; REINDEX;":   "",
		`CREATE VIRTUAL TABLE IF NOT EXISTS main.f USING FTS5(x); INSERT INTO a VALUES ("one");`:              "",
		"PRAGMA user_version = 3;":                      "warning: D1 refuses PRAGMA user_version",
		"PRAGMA journal_mode = WAL;":                    "warning: D1 refuses PRAGMA journal_mode",
		"PRAGMA DEFER_FOREIGN_KEYS = on;":               "warning: D1 refuses a pragma's name in capitals",
		"CREATE VIRTUAL TABLE f USING fts4(x);":         "warning: D1 refuses virtual tables of fts4",
		"CREATE VIRTUAL TABLE r USING rtree(id, x, y);": "warning: D1 refuses virtual tables of rtree",
		"SAVEPOINT s; RELEASE s;":                       "error: D1 refuses SAVEPOINT",
		"ATTACH ':memory:' AS m;":                       "error: D1 refuses ATTACH",
		"CREATE TEMP TABLE b (x);":                      "error: D1 refuses TEMP",
		"CREATE TABLE temp.b (x);":                      "error: D1 refuses TEMP",
		"CREATE TABLE _cf_b (x);":                       "error: D1 refuses names",
		"BEGIN; SELECT 1; COMMIT;":                      "error: cannot start a transaction",
		"VACUUM;":                                       "error",
	} {
		cases[sql] = verdict{table + sql, says}
	}
	cases["a long comment"] = verdict{"SELECT /*" + strings.Repeat("x", 100_000) + "*/ 1;", ""}
	cases["many rows"] = verdict{table + "INSERT INTO a VALUES " + series(500, "(#)", ", ") + ";", ""}
	// most is what the runtime allows, and documented is what the docs do, where that is less.
	for _, limit := range []struct {
		name, severity   string
		most, documented int
		sql              func(n int) string
	}{
		{"100 columns", "error", 100, 0, func(n int) string { return "CREATE TABLE b (" + series(n, "c#", ", ") + ");" }},
		{"100 columns in a table", "error", 100, 0, func(n int) string { return "CREATE TABLE b (" + series(n-1, "c#", ", ") + ");\nALTER TABLE b ADD z;" }},
		{"100 columns in a table or a result", "error", 100, 0, func(n int) string { return "SELECT " + series(n, "#", ", ") + ";" }},
		{"100,000 bytes", "error", 100_000, 0, func(n int) string { return "SELECT '" + strings.Repeat("x", n-len("SELECT ''")) + "';" }},
		{"2,000,000 bytes", "error", 2_200_000, 2_000_000, func(n int) string { return fmt.Sprintf("SELECT length(randomblob(%d));", n) }},
		{"100 parameters", "error", 100, 0, func(n int) string { return "SELECT 1 IN (" + series(n, "?", ", ") + ");" }},
		{"50 bytes", "error", 50, 0, func(n int) string { return "DELETE FROM a WHERE x LIKE '" + strings.Repeat("x", n) + "';" }},
		{"5 terms", "error", 5, 0, func(n int) string { return series(n, "SELECT #", " UNION ") + ";" }},
		{"32 arguments", "error", 127, 32, func(n int) string { return "SELECT max(" + series(n, "#", ", ") + ");" }},
		{"100 levels", "note", 100, 0, func(n int) string { return "SELECT " + series(n, "x", " + ") + " FROM a;" }},
		{"10 levels", "note", 10, 0, cascadeOf},
	} {
		add := func(n int, says string) {
			cases[fmt.Sprint(limit.name, " at ", n)] = verdict{table + limit.sql(n), says}
		}
		says := ": D1 allows at most " + limit.name
		add(cmp.Or(limit.documented, limit.most), "")
		add(limit.most+1, limit.severity+says)
		if limit.documented > 0 {
			add(limit.documented+1, accepted+"note"+says)
			add(limit.most, accepted+"note"+says)
		}
	}
	eachProject(t, "d1", cases, func(v verdict) string { return project(t, files{"../wrangler.toml": d1Binding, "1_a.sql": v.sql}) }, agree)
}
