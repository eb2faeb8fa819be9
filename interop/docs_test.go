package interop

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// block returns the first code in a language that follows a heading of a page.
func block(t *testing.T, page, heading, language string) string {
	t.Helper()
	_, section, _ := strings.Cut(read(t, page), heading+"\n")
	found := regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(section)
	if found == nil {
		t.Fatalf("%s has no %s under %q", page, language, heading)
	}
	return found[1]
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, []byte(text), 0o666))
}

// checkout returns the absolute path of a file of this repository.
func checkout(t *testing.T, name string) string {
	path, err := filepath.Abs("../" + name)
	must(t, err)
	return path
}

func useBuiltSqlsnap(t *testing.T) {
	t.Setenv("PATH", checkout(t, "bin")+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func TestThePythonPageWorksOnANewAlembicProject(t *testing.T) {
	commands := block(t, "../docs/python.md", "## Setting up", "sh")
	useBuiltSqlsnap(t)
	t.Chdir(t.TempDir())

	run(t, nil, "alembic", "init", "alembic")
	// Every project fills in this line, and env.py stays as it is.
	write(t, "alembic.ini", regexp.MustCompile(`(?m)^sqlalchemy.url.*`).ReplaceAllString(read(t, "alembic.ini"), "sqlalchemy.url = sqlite:///app.db"))
	write(t, "alembic/versions/1_notes.py", `from alembic import op
revision, down_revision = "1", None
def upgrade():
    op.execute("CREATE TABLE notes (body TEXT)")
def downgrade():
    op.drop_table("notes")
`)
	// This stands for the project's test runner.
	write(t, "bin/pytest", `#!/bin/sh
sqlsnap schema "${DATABASE_URL#sqlite:///}" > seen.sql
`)
	must(t, os.Chmod("bin/pytest", 0o777))
	run(t, nil, "sh", "-ec", "PATH=$PWD/bin:$PATH\n"+commands)

	for _, dump := range []string{"schema.sql", "seen.sql"} {
		if !strings.Contains(read(t, dump), "CREATE TABLE notes") {
			t.Errorf("%s lacks the table", dump)
		}
	}
	if _, err := os.Stat("app.db"); err == nil {
		t.Error("the project's own database was created")
	}
}
