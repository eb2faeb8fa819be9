package interop

import (
	"encoding/json"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// files are named from the directory of migrations. § marks a Drizzle breakpoint.
type files map[string]string

func project(t *testing.T, sets ...files) (root string) {
	root = t.TempDir()
	for _, set := range sets {
		for name, text := range set {
			write(t, filepath.Join(root, "migrations", name), strings.ReplaceAll(text, "§", "--> statement-breakpoint\n"))
		}
	}
	return root
}

// migrateAll returns the tool's error for each project. One process serves all, since starting it takes longest.
func migrateAll(t *testing.T, tool string, roots ...string) (failures []string) {
	out := run(t, []string{"WRANGLER_SEND_METRICS=false", "XDG_CONFIG_HOME=" + t.TempDir()}, append([]string{"node", "runners.js", tool}, roots...)...)
	if err := json.Unmarshal([]byte(out), &failures); err != nil {
		t.Fatal(out)
	}
	return failures
}

// eachProject compares what sqlsnap does with each case to what the tool has done.
func eachProject[Case any](t *testing.T, tool string, cases map[string]Case, lay func(Case) string, compare func(t *testing.T, c Case, root, failure string)) {
	names := slices.Sorted(maps.Keys(cases))
	var roots []string
	for _, name := range names {
		roots = append(roots, lay(cases[name]))
	}
	for i, failure := range migrateAll(t, tool, roots...) {
		t.Run(names[i], func(t *testing.T) { compare(t, cases[names[i]], roots[i], failure) })
	}
}

func sqlsnapIn(t *testing.T, root string, args ...string) (out string, ok bool) {
	cmd := exec.Command(checkout(t, "bin/sqlsnap"), args...)
	cmd.Dir = root
	text, err := cmd.CombinedOutput()
	return string(text), err == nil
}

// verdict is a migration and a part of what verify says of it, which is empty for nothing.
type verdict struct{ sql, says string }

// accepted goes before a warning about what the tool takes here, though its docs say otherwise.
const accepted = "accepted, with a "

// agree holds verify to a finding exactly where the tool fails, and to an error unless a warning is expected.
func agree(t *testing.T, v verdict, root, failure string) {
	out, ok := sqlsnapIn(t, root, "verify", "--all", "migrations")
	says, isAccepted := strings.CutPrefix(v.says, accepted)
	toolAgrees := (failure == "") == (says == "" || isAccepted)
	exitAgrees := ok == (says == "" || strings.HasPrefix(says, "warning") || strings.HasPrefix(says, "note"))
	if !toolAgrees || !exitAgrees || !strings.Contains(out, says) || says == "" && strings.Contains(out, "warning:") {
		t.Errorf("the tool says %q, and verify, which should say %q:\n%.600s", failure, says, out)
	}
}

const oneEntry = `{"entries": [{"when": 1700000000000, "tag": "0000_a", "breakpoints": true}]}`

var onBetterSQLite3 = files{"../package.json": `{"dependencies": {"better-sqlite3": "12"}}`, "meta/_journal.json": oneEntry}

func TestWhatDrizzleRefusesOnBetterSQLite3(t *testing.T) {
	const table, empty, quoted = "CREATE TABLE a (x);§", "error: no statement follows", "better-sqlite3 refuses"
	eachProject(t, "drizzle", map[string]verdict{
		"a comment after the last":   {table + "SELECT 1; -- done\n/* really */", ""},
		"spare semicolons":           {table + ";SELECT 1;;", ""},
		"a last breakpoint":          {table, empty},
		"two breakpoints":            {table + "§SELECT 1;", empty},
		"only a comment":             {"-- Custom SQL migration file, put your code below! --", empty},
		"only a semicolon":           {table + ";", empty},
		"an empty file":              {"", empty},
		"two statements":             {table + "SELECT 1; SELECT 2;", "error: no breakpoint"},
		"a byte-order mark in SQL":   {"\ufeffCREATE TABLE a (x);", ""},
		"quotes around names":        {table + `UPDATE "a" SET "x" = "x" + 1;`, ""},
		"quotes in INSERT":           {table + `INSERT INTO a VALUES ("one");`, quoted},
		"quotes in UPDATE":           {table + `UPDATE a SET x = "";`, quoted},
		"quotes in WHERE":            {table + `DELETE FROM a WHERE x = "one";`, quoted},
		"quotes in CHECK":            {`CREATE TABLE a (x CHECK (x IN ("one", "two")));`, quoted},
		"quotes in an added CHECK":   {table + `ALTER TABLE a ADD y CHECK (y <> "one");`, ""},
		"quotes in an index":         {table + `CREATE INDEX i ON a (x) WHERE x = "one";`, quoted},
		"quotes in a DEFAULT":        {`CREATE TABLE a (x DEFAULT "one");§INSERT INTO a DEFAULT VALUES;`, ""},
		"quotes in an added DEFAULT": {table + `ALTER TABLE a ADD y DEFAULT "one";`, ""},
		"quotes in a view":           {table + `CREATE VIEW v AS SELECT x FROM a WHERE x = "one";§SELECT * FROM v;`, quoted},
		"quotes in a trigger":        {table + `CREATE TRIGGER g AFTER DELETE ON a BEGIN INSERT INTO a VALUES ("one"); END;§DELETE FROM a;`, quoted},
	}, func(v verdict) string { return project(t, onBetterSQLite3, files{"0000_a.sql": v.sql}) }, agree)
}

func TestDrizzleFailsOnAJournalWithAByteOrderMark(t *testing.T) {
	root := project(t, onBetterSQLite3, files{"0000_a.sql": "SELECT 1;", "meta/_journal.json": "\ufeff" + oneEntry})
	agree(t, verdict{says: "error: starts with a byte-order mark"}, root, migrateAll(t, "drizzle", root)[0])
}

func TestAnEntryFromTheFutureHidesTheNext(t *testing.T) {
	const future = `{"entries": [{"when": 9999999999999, "tag": "0000_a"}`
	root := project(t, onBetterSQLite3, files{"0000_a.sql": "CREATE TABLE a (x);", "meta/_journal.json": future + "]}"})
	failures := migrateAll(t, "drizzle", root)
	if out, ok := sqlsnapIn(t, root, "verify"); !ok || !strings.Contains(out, "lies in the future") {
		t.Error(out)
	}
	write(t, root+"/migrations/0001_b.sql", "CREATE TABLE hidden (x);")
	write(t, root+"/migrations/meta/_journal.json", future+`, {"when": 1700000000000, "tag": "0001_b"}]}`)
	failures = append(failures, migrateAll(t, "drizzle", root)...)
	if theirs := state(t, root+"/theirs.db", nil, false); strings.Join(failures, "") != "" || strings.Contains(theirs, "hidden") {
		t.Error(failures, theirs)
	}
	if out, _ := sqlsnapIn(t, root, "verify"); !strings.Contains(out, "Drizzle skips it") {
		t.Error(out)
	}
}
