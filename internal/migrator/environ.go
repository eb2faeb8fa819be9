package migrator

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// Environ returns the environment of a command that runs in a folder. The tools'
// variables point at the database, so that an inherited one is never the target.
// Each extra is NAME=value, with {} for the path and {dir} for its folder.
func Environ(path, command, folder string, extra []string) []string {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	return append(os.Environ(), expand(append(toolVariables(command, folder), extra...), path, filepath.Dir(path))...)
}

func toolVariables(command, folder string) []string {
	variables := []string{"SQLSNAP_DB={}", "DATABASE_URL=sqlite:///{}", "FLYWAY_URL=jdbc:sqlite:{}", "TURSO_DATABASE_URL=file:{}"}
	// goose refuses these beside the same as arguments, so they are set only where they would count.
	needsBoth := strings.Contains(command, "goose") && !namesDriver(command) || strings.Contains(command, "GOOSE_")
	for _, variable := range []string{"GOOSE_DRIVER=sqlite3", "GOOSE_DBSTRING={}"} {
		if needsBoth || isSetElsewhere(variable, folder) {
			variables = append(variables, variable)
		}
	}
	return variables
}

// variablesInCopy suit Rails too, which in place would rewrite the user's db/schema.rb.
// With --database the project's own setting counts, so $DATABASE_URL is set only to hide another.
func variablesInCopy(o Options) []string {
	variables := toolVariables(o.Exec, o.ExecDir)
	const url = "DATABASE_URL="
	at := slices.IndexFunc(variables, func(variable string) bool { return strings.HasPrefix(variable, url) })
	switch {
	case o.DatabaseAt != "" && !isSetElsewhere(url, o.ExecDir):
		return slices.Delete(variables, at, at+1)
	case project.IsRails(o.ExecDir):
		variables[at] = url + "sqlite3:{}"
	}
	return variables
}

func isSetElsewhere(variable, folder string) bool {
	name, _, _ := strings.Cut(variable, "=")
	return os.Getenv(name) != "" || project.DotenvSets(folder, name)
}

func expand(variables []string, database, folder string) (env []string) {
	paths := strings.NewReplacer("{}", database, workspace.DataFolder, folder)
	for _, variable := range variables {
		env = append(env, paths.Replace(variable))
	}
	return env
}

func namesDriver(command string) bool {
	return slices.ContainsFunc(strings.Fields(command), func(word string) bool { return word == "sqlite3" || word == "sqlite" || word == "turso" })
}

// spellings are how tools want DATABASE_URL, where they refuse ours.
var spellings = []struct{ tool, url string }{
	{tool: "prisma", url: "file:{}"},
	{tool: "drizzle", url: "file:{}"},
	{tool: "libsql", url: "file:{}"},
	{tool: "diesel", url: "{}"},
	{tool: "sqlx", url: "sqlite:{}?mode=rwc"},
	{tool: "aiosqlite", url: "sqlite+aiosqlite:///{}"},
}

// SpellingHint is for a command that has failed. It is empty unless its tool wants another DATABASE_URL.
func SpellingHint(command, folder string, extra []string) string {
	if slices.ContainsFunc(extra, func(variable string) bool { return strings.HasPrefix(variable, "DATABASE_URL=") }) {
		return ""
	}
	inCommand := func(tool string) bool { return strings.Contains(command, tool) }
	inProject := func(tool string) bool { return project.Mentions(folder, tool) }
	for _, uses := range []func(string) bool{inCommand, inProject} {
		for _, s := range spellings {
			if uses(s.tool) {
				return fmt.Sprintf("%s wants another spelling of $DATABASE_URL than sqlite:///PATH; pass --env 'DATABASE_URL=%s'", s.tool, s.url)
			}
		}
	}
	return ""
}
