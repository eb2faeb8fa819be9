package interop

import (
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func run(t *testing.T, env []string, args ...string) string {
	t.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, out)
	}
	return string(out)
}

// state is a database's journal mode, its schema's text and every row with
// its rowid. Of the columns in clock, only the type counts. A loose state
// leaves out the comments and spacing of the schema.
func state(t *testing.T, path string, clock []string, loose bool) string {
	db, err := sql.Open("sqlite3", path)
	must(t, err)
	defer db.Close()
	ask := func(query string) []sqlite.Row {
		rows, err := sqlite.Over{Queryer: db}.Query(query)
		must(t, err)
		return rows
	}
	lines := []string{fmt.Sprint(ask("PRAGMA journal_mode"))}
	for _, o := range ask("SELECT type, name, sql FROM sqlite_master ORDER BY name") {
		if loose {
			o[2] = sqltext.Tokenize(o.Text(2)).String()
		}
		lines = append(lines, fmt.Sprintf("%q", o))
		if o.Text(0) != "table" {
			continue
		}
		columns := []string{"rowid"}
		for _, c := range ask("SELECT name FROM pragma_table_info('" + o.Text(1) + "')") {
			show := "quote"
			if slices.Contains(clock, c.Text(0)) {
				show = "typeof"
			}
			columns = append(columns, show+"("+c.Text(0)+")")
		}
		for _, row := range ask("SELECT " + strings.Join(columns, ", ") + " FROM " + o.Text(1) + " ORDER BY rowid") {
			lines = append(lines, fmt.Sprintf("  %d %q", row[0], row[1:]))
		}
	}
	return strings.Join(lines, "\n")
}

func TestTemplatesEqualWhatTheToolsLeave(t *testing.T) {
	for _, tool := range tools {
		t.Run(tool.name, func(t *testing.T) {
			root := t.TempDir()
			dir, theirs, ours := root+"/migrations", root+"/theirs.db", root+"/template.db"
			breakpoint := ""
			if strings.HasPrefix(tool.name, "drizzle") {
				breakpoint = "--> statement-breakpoint\n"
			}
			for name, text := range tool.files {
				write(t, filepath.Join(dir, name), strings.ReplaceAll(text, "§", breakpoint))
			}
			tool.migrate(t, dir, theirs)
			if out := run(t, nil, "../bin/sqlsnap", "build", dir, "-o", ours); !strings.Contains(out, " "+tool.layout+" ") || strings.Contains(out, "warning") {
				t.Error(out)
			}
			// wrangler's local mode strips comments, and Drizzle indents its history table for each driver.
			loose := tool.layout == "d1" || tool.name == "drizzle-better-sqlite3"
			if diff := schema.TextDiff(tool.name, state(t, theirs, tool.clock, loose), state(t, ours, tool.clock, loose)); diff != "" {
				t.Errorf("the template differs:\n%s", diff)
			}

			clone := strings.TrimSpace(run(t, nil, "../bin/sqlsnap", "clone", ours, "-o", root+"/clones"))
			before := state(t, clone, nil, false)
			tool.migrate(t, dir, clone)
			if diff := schema.TextDiff("clone", before, state(t, clone, nil, false)); diff != "" {
				t.Errorf("the tool found something to do:\n%s", diff)
			}
		})
	}
}

func TestTheRecipeForGoMigrations(t *testing.T) {
	sqlsnap := checkout(t, "bin/sqlsnap")
	t.Chdir("testdata/gomigrations")
	tags := []string{"GOFLAGS=" + os.Getenv("GOFLAGS") + " -tags=sqlite_fts5,sqlite_math_functions"} // to share the compiled driver
	if dump := run(t, tags, sqlsnap, "schema", "migrations", "--exec", "go run ./migrate"); !strings.Contains(dump, "made_in_go") {
		t.Error(dump)
	}
}
