package project

import (
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// commandProject is a migrator that only a command can run.
type commandProject struct {
	tool     string
	dir      string // whose files are the cache key; empty if there is no one such folder
	exec     string
	database string // where it keeps its own, if no hook can redirect that
}

// pythonIn recognizes the root of an Alembic or a Django project. It runs nothing.
func pythonIn(folder string) (commandProject, bool) {
	read := func(name string) string {
		text, _ := readSmall(filepath.Join(folder, name)) // a missing file says nothing
		return text
	}
	location := regexp.MustCompile(`(?m)^script_location\s*[=:]\s*"?(?:%\(here\)s/)?([^"\r\n#]*)`)
	if found := location.FindStringSubmatch(read("alembic.ini") + "\n" + read("pyproject.toml")); found != nil {
		p := commandProject{tool: "Alembic", exec: "alembic upgrade head"}
		if dir := strings.ReplaceAll(strings.TrimSpace(found[1]), ":", "/"); dir != "." && exists(folder, dir) { // package:folder is a path too
			p.dir = filepath.Join(folder, dir)
		}
		return p, true
	}
	if strings.Contains(read("migrations/env.py"), "flask") {
		return commandProject{tool: "Flask-Migrate", dir: filepath.Join(folder, "migrations"), exec: "flask db upgrade"}, true
	}
	if !strings.Contains(read("manage.py"), "django") {
		return commandProject{}, false
	}
	p := commandProject{tool: "Django", exec: "python3 manage.py migrate"}
	if _, err := exec.LookPath("python"); err == nil {
		p.exec = "python manage.py migrate"
	}
	apps, _ := filepath.Glob(filepath.Join(folder, "*", "migrations", "0*.py")) // the patterns are sound
	nested, _ := filepath.Glob(filepath.Join(folder, "*", "*", "migrations", "0*.py"))
	if len(apps) > 0 && len(nested) == 0 && filepath.Dir(apps[0]) == filepath.Dir(apps[len(apps)-1]) {
		p.dir = filepath.Dir(apps[0])
	}
	return p, true
}

// pythonBelow looks in the folders just below the current one, as in a backend/.
func pythonBelow() (commandProject, bool) {
	for _, e := range list(".") {
		if p, ok := pythonIn(e.Name()); ok && e.IsDir() && !slices.Contains(skipped, e.Name()) {
			p.exec = "cd " + e.Name() + " && " + p.exec
			return p, true
		}
	}
	return commandProject{}, false
}

// settingsNeeded leaves it to the user to name a command, since that runs the project's code.
func (p commandProject) settingsNeeded() error {
	e := fault.Usage("this project's migrations are %s's, which sqlsnap runs only when told how", p.tool)
	if p.dir != "" {
		e.Detail = fmt.Sprintf("dir = %q\n", filepath.ToSlash(p.dir))
	}
	e.Detail += fmt.Sprintf("exec = %q", p.exec)
	if p.database != "" {
		e.Detail += fmt.Sprintf("\ndatabase = %q", p.database)
	}
	return e.Fix("put the above in %s; the command then migrates a scratch file, and not your database", ConfigName)
}

// usesAsyncEngine looks at the Python files near a folder, since few projects name their driver anywhere else.
func usesAsyncEngine(folder string, depth int) bool {
	return slices.ContainsFunc(list(folder), func(e fs.DirEntry) bool {
		path := filepath.Join(folder, e.Name())
		if e.IsDir() {
			return depth > 0 && !slices.Contains([]string{"node_modules", "venv", "site-packages"}, e.Name()) && usesAsyncEngine(path, depth-1)
		}
		if filepath.Ext(path) != ".py" {
			return false
		}
		text, _ := readSmall(path) // what cannot be read says nothing
		return strings.Contains(text, "sqlalchemy.ext.asyncio")
	})
}
