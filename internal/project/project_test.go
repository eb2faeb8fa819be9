package project

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

type files = map[string]string

func enter(t *testing.T, all files) {
	t.Chdir(t.TempDir())
	all[".git"] = ""
	for name, text := range all {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o777), os.WriteFile(name, []byte(text), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
}

func TestEachSettingsFileNamesItsDirectory(t *testing.T) {
	for _, c := range []struct{ file, text, tool, table string }{
		{".env", "odd line\nexport GOOSE_MIGRATION_DIR='./x/y'\nGOOSE_TABLE=t # why", "goose", "t"},
		{".env", "DBMATE_MIGRATIONS_DIR=x/y\nDBMATE_MIGRATIONS_TABLE=t", "dbmate", "t"},
		{"dbconfig.yml", "a: {dialect: postgres, dir: z, table: p}\ntest: {dialect: sqlite3, dir: x/y, table: t}", "sql-migrate", "t"},
		{"sqlc.yaml", "sql:\n- {engine: mysql, schema: z}\n- {engine: sqlite, schema: [x/y]}", "", ""},
		{"sqlx.toml", "[migrate]\nmigrations-dir = 'x/y'\ntable-name = 't'", "sqlx", "t"},
		{"diesel.toml", "[migrations_directory]\ndir = 'x/y'", "diesel", ""},
		{"wrangler.toml", "[[env.live.d1_databases]]\nmigrations_dir = 'x/y'\nmigrations_table = 't'", "d1", "t"},
		{"wrangler.jsonc", `{"d1_databases": [{"migrations_dir": "x/y", /* ours */ "migrations_table": "t",},]} // end`, "d1", "t"},
		{"drizzle.config.ts", "export default f({\n// out: 'z',\n url: 'a://b', out: `./x/y`, migrations: { table: \"t\" } })", "drizzle", "t"},
		{"prisma.config.ts", "export default { migrations: { path: 'x/y', seed: run('a') } }", "prisma", ""},
		{"flyway.conf", "flyway.locations=filesystem:x/y\nflyway.table = t", "flyway", "t"},
		{"flyway.toml", "[flyway]\nlocations = ['filesystem:x/y']\ntable = 't'", "flyway", "t"},
		{"src/main/resources/application.yml", "spring:\n  flyway: {locations: 'filesystem:x/y', table: t}", "flyway", "t"},
		{"atlas.hcl", "env \"a\" {\n url = var.url\n dev = \"sqlite://m\"\n migration {\n dir = \"file://x/y?format=goose\"\n }\n}", "", ""},
	} {
		t.Run(c.file, func(t *testing.T) {
			enter(t, files{c.file: c.text, "x/y/1_a.sql": "", "z/1_a.sql": "", "other/migrations/1_a.sql": ""})
			found, err := FindDir()
			if err != nil || found.Value != filepath.FromSlash("x/y") || found.From != filepath.FromSlash(c.file) {
				t.Errorf("found %+v, %v", found, err)
			}
			if own, other := Around("x/y").Settings(c.tool), Around("other/migrations").Settings(c.tool); own.Table != c.table || other.Table != "" {
				t.Errorf("the table is %q, and another directory's %q", own.Table, other.Table)
			}
		})
	}
}

func TestTheVersionOfSqlx(t *testing.T) {
	for want, all := range map[string]files{
		"0.7":   {"Cargo.toml": "[workspace]\nmembers = ['crates/*']", "crates/a/Cargo.toml": "[dependencies]\nsqlx = { version = '0.7' }"},
		"0.8.6": {"Cargo.toml": "[dependencies]\nsqlx = '*'", "Cargo.lock": "[[package]]\nname = 'sqlx'\nversion = '0.8.6'"},
		"0.10":  {"Cargo.toml": "[workspace.dependencies]\nsqlx = '^0.10'"},
	} {
		enter(t, all)
		p := Around("migrations")
		settings, origins := p.Explain("sqlx")
		if len(origins) != 1 || origins[0].Value != want || settings.AlwaysWraps != (want != "0.10") || !slices.Contains(p.Tools(), "sqlx") {
			t.Errorf("%s: %+v, %v", want, settings, origins)
		}
	}
}

func TestOnlyLiteralsAreTakenFromAScript(t *testing.T) {
	for _, script := range []string{"{out: 'a' + b}", "{out: `${a}`}", "{out}", "{out: a ? 'b' : 'c'}", "a ? {out: 'b'} : {out: 'c'}"} {
		if value, isSet := literalsOf(script)["out"]; value != "" || !isSet {
			t.Errorf("%s gave %q, %v", script, value, isSet)
		}
	}
}

func FuzzSettings(f *testing.F) {
	f.Add("export default { out: './a', migrations: { table: `t` } } // }")
	f.Add("a = 3.40\nb = { c = [1.10, nan] }")
	f.Add("[[d1_databases]]\nmigrations_pattern = '*'")
	f.Add("env {\n migration {\n dir = null\n }\n}")
	f.Fuzz(func(t *testing.T, text string) {
		for _, r := range readers {
			for _, name := range r.files {
				_, _ = r.parse(name, text) // none may panic
			}
		}
		if quoted := quoteFloats(text); strings.ReplaceAll(quoted, `"`, "") != strings.ReplaceAll(text, `"`, "") {
			t.Errorf("more than quotes were added: %q", quoted)
		}
		for _, value := range literalsOf(text) {
			if !strings.Contains(text, value) {
				t.Errorf("%q is not in the script", value)
			}
		}
	})
}
