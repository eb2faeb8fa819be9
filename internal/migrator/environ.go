package migrator

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/project"
)

// Environ returns the environment of a command that runs in a folder. The tools'
// variables point at the database, so that an inherited one is never the target.
// Each extra is NAME=value, with {} for the path.
func Environ(path, command, folder string, extra []string) []string {
	variables := []string{"SQLSNAP_DB={}", "DATABASE_URL=sqlite:///{}", "FLYWAY_URL=jdbc:sqlite:{}", "TURSO_DATABASE_URL=file:{}"}
	// goose refuses these beside the same as arguments, so they are set only where they would count.
	needsBoth := strings.Contains(command, "goose") && !namesDriver(command) || strings.Contains(command, "GOOSE_")
	for _, variable := range []string{"GOOSE_DRIVER=sqlite3", "GOOSE_DBSTRING={}"} {
		name, _, _ := strings.Cut(variable, "=")
		if needsBoth || os.Getenv(name) != "" || project.DotenvSets(folder, name) {
			variables = append(variables, variable)
		}
	}
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	env := os.Environ()
	for _, variable := range append(variables, extra...) {
		env = append(env, strings.ReplaceAll(variable, "{}", path))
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
