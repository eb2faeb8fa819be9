// Package project reads a repository: where its migrations are, and how its tool is set up.
package project

import (
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

var usualDirs = []string{
	"migrations", "db/migrations", "prisma/migrations", "drizzle", "drizzle/migrations", "db/migration", "db/migrate",
	"database/migrations", "sql/migrations", "internal/db/migrations", "internal/database/migrations",
	"src/db/migrations", "src/main/resources/db/migration",
}

// FindDir returns the one usual migrations directory below the current one.
func FindDir() (string, error) {
	var found []string
	for _, dir := range usualDirs {
		if info, err := os.Stat(dir); err == nil && info.IsDir() {
			found = slices.DeleteFunc(found, func(outer string) bool { return outer == path.Dir(dir) })
			found = append(found, dir)
		}
	}
	switch len(found) {
	case 0:
		return "", fault.Usage("no migrations directory here; looked for %s", strings.Join(usualDirs, ", ")).Fix("give the directory as an argument")
	case 1:
		return filepath.FromSlash(found[0]), nil
	}
	return "", fault.Usage("several migrations directories here: %s", strings.Join(found, ", ")).Fix("give one as an argument")
}
