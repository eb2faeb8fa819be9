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

// FindDir returns the project's migrations directory. The origin's From is empty for a usual one.
func FindDir() (Origin, error) {
	if dir := usualDir(); dir != "" {
		return Origin{Name: "dir", Value: dir}, nil
	}
	here, err := os.Getwd()
	if err != nil {
		return Origin{}, err
	}
	folders := upward(here)
	if named := namedDirs(folders); len(named) > 0 {
		return choose(named)
	}
	if p, ok := pythonIn("."); ok {
		return Origin{}, p.settingsNeeded()
	}
	found, foreign := search(here)
	if root := folders[len(folders)-1]; len(found)+len(foreign) == 0 && root != here && exists(root, ".git") {
		found, foreign = search(root)
	}
	if len(found) > 0 {
		return choose(found)
	}
	if p, ok := pythonBelow(); ok {
		return Origin{}, p.settingsNeeded()
	}
	return withoutMigrations(foreign)
}

func existingUsualDirs() (found []string) {
	for _, dir := range usualDirs {
		if info, err := os.Stat(dir); err == nil && info.IsDir() {
			found = slices.DeleteFunc(found, func(outer string) bool { return outer == path.Dir(dir) })
			found = append(found, dir)
		}
	}
	return found
}

func usualDir() string {
	if found := existingUsualDirs(); len(found) == 1 && holdsMigrations(found[0]) {
		return filepath.FromSlash(found[0])
	}
	return ""
}

// withoutMigrations leaves it to a usual directory's layout to say what is wrong with it.
func withoutMigrations(foreign []string) (Origin, error) {
	if usual := existingUsualDirs(); len(usual) == 1 && len(foreign) == 0 {
		return Origin{Name: "dir", Value: filepath.FromSlash(usual[0])}, nil
	}
	e := fault.Usage("no migrations directory here; looked for migrations, db/migrations and the like, at the tools' settings, and in all folders below")
	if len(foreign) > 0 {
		e.Message = "no migrations directory for SQLite here; these seem to be another database's: " + strings.Join(foreign, ", ")
	}
	return Origin{}, e.Fix("give the directory as an argument, or run another migrator with --exec")
}

// namedDirs returns the SQLite directories that the nearest settings files name.
func namedDirs(folders []string) (named []Origin) {
	for _, folder := range folders {
		claims, _ := claimsIn(folder, nil)
		for _, c := range claims {
			dir := Relative(c.dir)
			known := slices.ContainsFunc(named, func(o Origin) bool { return o.Value == dir })
			if c.dir != "" && !known && c.holdsMigrations() && !c.isForeign() {
				named = append(named, Origin{Name: "dir", Value: dir, From: Relative(c.file)})
			}
		}
		if len(named) > 0 {
			break
		}
	}
	return named
}

// holdsMigrations asks more of sqlc's schema, which may be a dump, than of a migration tool's directory.
func (c claim) holdsMigrations() bool {
	switch {
	case c.Pattern != "":
		return exists(c.dir, ".")
	case c.tool == "":
		return judge(c.dir, list(c.dir)) > none
	}
	return holdsMigrations(c.dir)
}

func choose(found []Origin) (Origin, error) {
	if len(found) == 1 {
		return found[0], nil
	}
	var dirs []string
	for _, o := range found {
		dirs = append(dirs, filepath.ToSlash(o.Value))
	}
	slices.Sort(dirs)
	e := fault.Usage("several migrations directories here: %s", strings.Join(dirs, ", "))
	return Origin{}, e.Fix("give one as an argument, or put a line such as `dir = %q` in %s", dirs[0], ConfigName)
}
