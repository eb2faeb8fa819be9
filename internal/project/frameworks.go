package project

import (
	"cmp"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

// frameworks keep their database at a path of their own. The first group of each pattern is a value in the settings.
var frameworks = []struct {
	tool, exec            string
	settings              []string
	dir, dirPattern       string
	database, filePattern string
}{
	{
		tool: "Knex", exec: "npx knex migrate:latest",
		settings: []string{"knexfile.js", "knexfile.cjs", "knexfile.mjs", "knexfile.ts"},
		dir:      "migrations", dirPattern: `migrations:\s*\{[^}]*?directory:[^'"\n]*['"]([^'"]+)['"]`,
		database: "dev.sqlite3", filePattern: `filename:[^\n]*['"]([^'"\n]+)['"]`,
	},
	{
		tool: "Rails", exec: "bin/rails db:migrate",
		settings: []string{"config/database.yml"},
		dir:      "db/migrate", dirPattern: `(?m)^development:\s*\n(?:  .*\n)*?  migrations_paths:\s*(\S+)`,
		database: "storage/development.sqlite3", filePattern: `(?m)^development:\s*\n(?:\s+.*\n)*?\s+database:\s*["']?([\w./-]+)`,
	},
}

// frameworkIn recognizes the root of a Knex or a Rails project on SQLite. It runs nothing.
func frameworkIn(folder string) (commandProject, bool) {
	for _, f := range frameworks {
		for _, name := range f.settings {
			text, _ := readSmall(filepath.Join(folder, name)) // a missing file says nothing
			if !strings.Contains(text, "sqlite") || f.tool == "Rails" && !IsRails(folder) {
				continue
			}
			p := commandProject{tool: f.tool, exec: f.exec, database: cmp.Or(settingIn(text, f.filePattern), f.database)}
			if dir := cmp.Or(settingIn(text, f.dirPattern), f.dir); exists(folder, dir) {
				p.dir = filepath.Join(folder, dir)
			}
			return p, true
		}
	}
	return commandProject{}, false
}

// settingIn takes a path to start at the project, also where it follows `__dirname +`.
func settingIn(text, pattern string) string {
	if found := regexp.MustCompile(pattern).FindStringSubmatch(text); found != nil {
		return path.Join(".", found[1])
	}
	return ""
}

// IsRails reports whether a folder is the root of a Rails application.
func IsRails(folder string) bool {
	return exists(folder, "config/database.yml") && (exists(folder, "bin/rails") || exists(folder, "config/application.rb"))
}
