package project

import (
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
)

var usualDirs = []string{
	"migrations", "db/migrations", "prisma/migrations", "drizzle", "drizzle/migrations", "db/migration", "db/migrate",
	"database/migrations", "sql/migrations", "internal/db/migrations", "internal/database/migrations",
	"src/db/migrations", "src/main/resources/db/migration",
}

// FindDir returns the project's migrations directory. The origin's From is empty for a usual one.
func FindDir() (Origin, error) {
	here, err := os.Getwd()
	if err != nil {
		return Origin{}, err
	}
	dir := usualDir()
	if twins := sqliteBeside(dir, here); len(twins) > 0 {
		return choose(twins)
	}
	if dir != "" && holdsSQL(dir) {
		return Origin{Name: "dir", Value: dir}, nil
	} else if p, ok := frameworkIn("."); ok && !holdsSQL(p.dir) {
		return Origin{}, p.settingsNeeded()
	} else if usual := readable(Origin{Name: "dir", Value: dir}); len(usual) > 0 {
		return choose(usual)
	}
	folders := upward(here)
	if named := namedDirs(folders); len(named) == 1 && holdsSQL(named[0].Value) {
		return named[0], nil
	} else if candidates := readable(named...); len(candidates) > 0 {
		return choose(candidates)
	}
	if p, ok := pythonIn("."); ok {
		return Origin{}, p.settingsNeeded()
	}
	found := search(here)
	if root := folders[len(folders)-1]; found.isEmpty() && root != here && exists(root, ".git") {
		found = search(root)
	}
	if candidates := readable(found.dirs...); len(candidates) > 0 {
		return choose(candidates)
	}
	if p, ok := pythonBelow(); ok {
		return Origin{}, p.settingsNeeded()
	}
	return withoutMigrations(found)
}

// sqliteBeside returns the project's directories for SQLite, if the usual one is another database's.
func sqliteBeside(usual, here string) []candidate {
	if usual == "" {
		return nil
	}
	said := layout.Neutral
	if claims := Around(usual).claims; len(claims) > 0 {
		said = claims[0].dialect
	}
	if !isForeign(usual, said) {
		return nil
	}
	return readable(search(here).dirs...)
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

// withoutMigrations leaves it to a directory's layout to say what is wrong with it.
func withoutMigrations(found findings) (Origin, error) {
	if found.notSQL != "" && len(found.foreign) == 0 {
		return Origin{Name: "dir", Value: found.notSQL}, nil
	}
	if usual := existingUsualDirs(); len(usual) == 1 && len(found.foreign) == 0 {
		return Origin{Name: "dir", Value: filepath.FromSlash(usual[0])}, nil
	}
	e := fault.Usage("no migrations directory here; looked for migrations, db/migrations and the like, at the tools' settings, and in all folders below")
	if len(found.foreign) > 0 {
		e.Message = "no migrations directory for SQLite here; these seem to be another database's: " + strings.Join(found.foreign, ", ")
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

// candidate is a directory in which a layout finds migrations, or a fault of them.
type candidate struct {
	Origin
	count int
}

// readable reads each directory as a build would. One that only gathers others gives way to them.
func readable(dirs ...Origin) (candidates []candidate) {
	for _, dir := range dirs {
		if dir.Value == "" {
			continue
		}
		read, err := layout.Read(layout.Options{Dir: dir.Value, Project: Around(dir.Value)})
		if err == nil {
			candidates = append(candidates, candidate{Origin: dir, count: len(read.Migrations)})
			continue
		}
		inner := readable(searchInside(dir.Value)...)
		if len(inner) == 0 && !errors.Is(err, layout.ErrEmpty) {
			files, _ := layout.List(dir.Value) // the build will say what is wrong
			inner = []candidate{{Origin: dir, count: len(files)}}
		}
		candidates = append(candidates, inner...)
	}
	return candidates
}

// searchInside is empty for a directory that has migrations of its own.
func searchInside(dir string) []Origin {
	dir, _ = filepath.Abs(dir) // it has just been listed
	var folders []string
	for _, e := range list(dir) {
		if layout.IsSQL(e.Name()) && isNumbered(e.Name()) || e.IsDir() && (isNumbered(e.Name()) || isMigrationFolder(dir, e)) {
			return nil
		}
		if e.IsDir() {
			folders = append(folders, filepath.Join(dir, e.Name()))
		}
	}
	return search(folders...).dirs
}

func choose(candidates []candidate) (Origin, error) {
	if len(candidates) == 1 {
		return candidates[0].Origin, nil
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return strings.Compare(a.Value, b.Value) })
	var listed []string
	for _, c := range candidates {
		listed = append(listed, fmt.Sprintf("%s (%s)", filepath.ToSlash(c.Value), fault.Count(c.count, "migration")))
	}
	largest := slices.MaxFunc(candidates, func(a, b candidate) int { return a.count - b.count })
	e := fault.Usage("several migrations directories here: %s", strings.Join(listed, ", "))
	return Origin{}, e.Fix("give one as an argument, or put a line such as `dir = %q` in %s", filepath.ToSlash(largest.Value), ConfigName)
}
