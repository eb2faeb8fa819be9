package project

import (
	"cmp"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
)

const (
	maxSearchDepth   = 12
	maxHiddenDepth   = 3
	maxSearchFolders = 200_000 // beyond any repository, and an end to a search of a whole disk
)

// skipped are the folders of dependencies, build output, tests, queries and downs.
var skipped = strings.Fields(`node_modules vendor third_party third-party bower_components site-packages venv Pods deps
	target dist build out tmp coverage __pycache__ testdata test-data test_data test tests __tests__ e2e spec fixtures testfixture testfixtures __fixtures__
	example examples query queries seed seeds down downs rollback rollbacks undo revert`)

// evidence is how surely a folder's names are those of migrations.
type evidence int

const (
	none     evidence = iota
	numbered          // as reports and scripts may be too
	certain
)

// toolsOwn are the hidden folders of tools, which hold copies and other people's files.
var toolsOwn = strings.Fields(`.git .hg .jj .svn .venv .env .tox .nox .direnv .cache .local .cargo .gradle .m2 .npm .yarn .pnpm-store .bundle
	.next .nuxt .output .svelte-kit .vercel .turbo .wrangler .terraform .build .worktrees`)

func isHidden(e fs.DirEntry) bool { return e.Name()[0] == '.' && (e.Name() != ".env" || e.IsDir()) }

func list(dir string) []fs.DirEntry {
	entries, _ := os.ReadDir(dir) // what cannot be read holds nothing
	return slices.DeleteFunc(entries, isHidden)
}

func isNumbered(name string) bool {
	return name[0] >= '0' && name[0] <= '9' || layout.IsFlyway(name) || layout.IsRefinery(name)
}

// holdsMigrations tells by names whether some layout would find one.
func holdsMigrations(dir string) bool {
	entries := list(dir)
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		switch name := e.Name(); {
		case layout.IsSQL(name), isNumbered(name) && strings.HasSuffix(name, ".go"):
			return true
		case e.Type().IsRegular():
			return isNumbered(name) && strings.Contains(name, ".up.")
		}
		return isMigrationFolder(dir, e) || isVersionFolder(dir, e) || holdsFlyway(dir, e)
	})
}

func isMigrationFolder(dir string, e fs.DirEntry) bool {
	folder := filepath.Join(dir, e.Name())
	return exists(folder, "up.sql") || exists(folder, "migration.sql")
}

// isVersionFolder is false for a single one, which is a directory of any layout by itself.
func isVersionFolder(dir string, e fs.DirEntry) bool {
	is := func(e fs.DirEntry) bool {
		return e.IsDir() && layout.IsVersion(e.Name()) && holdsSQL(filepath.Join(dir, e.Name()))
	}
	isOther := func(other fs.DirEntry) bool {
		return other.Name() != e.Name() && (layout.IsSQL(other.Name()) || is(other))
	}
	return is(e) && slices.ContainsFunc(list(dir), isOther)
}

func holdsSQL(dir string) bool {
	return slices.ContainsFunc(list(dir), func(e fs.DirEntry) bool { return layout.IsSQL(e.Name()) })
}

// holdsFlyway is for a directory whose files all lie in folders, as of years.
func holdsFlyway(dir string, e fs.DirEntry) bool {
	if layout.DialectOf(e.Name()) != layout.Neutral {
		return false
	}
	folder := filepath.Join(dir, e.Name())
	return slices.ContainsFunc(list(folder), func(inner fs.DirEntry) bool {
		return layout.IsFlyway(inner.Name()) || inner.IsDir() && holdsFlyway(folder, inner)
	})
}

func judge(dir string, entries []fs.DirEntry) evidence {
	isNamed := strings.Contains(strings.ToLower(filepath.Base(dir)), "migrat")
	best := none
	var first string
	for _, e := range entries {
		switch name := e.Name(); {
		case e.IsDir() && isNumbered(name) && isMigrationFolder(dir, e), e.IsDir() && isNamed && holdsFlyway(dir, e):
			return certain
		case e.IsDir() && name == "meta" && exists(dir, "meta/_journal.json"):
			return certain
		case isVersionFolder(dir, e):
			best = numbered
			first = cmp.Or(first, name)
		case !layout.IsSQL(name):
		case layout.IsFlyway(name), layout.IsRefinery(name), isNumbered(name) && strings.HasSuffix(name, ".up.sql"):
			return certain
		case isNumbered(name):
			best = numbered
			first = cmp.Or(first, name)
		case isNamed:
			best = numbered
		}
	}
	if first != "" && (strings.Contains(strings.ToLower(Relative(dir)), "migrat") || filepath.Base(dir) == "drizzle" || isAnnotated(filepath.Join(dir, first))) {
		return certain
	}
	return best
}

func isAnnotated(path string) bool {
	text, _ := readSmall(path)
	return strings.Contains(text, "+goose ") || strings.Contains(text, "+migrate ") || strings.Contains(text, "migrate:up")
}

// walk gathers the folders that may hold migrations, and what settings files say of any.
type walk struct {
	found   map[string]evidence
	claims  []claim
	visited int
	hidden  []string // folders that are left for last
	notSQL  string   // the first folder of migrations in another language
}

func (w *walk) visit(dir string, depth int) {
	w.visited++
	entries, _ := os.ReadDir(dir) // what cannot be read holds nothing
	isNamed := strings.HasPrefix(strings.ToLower(filepath.Base(dir)), "migrat")
	files := map[string]bool{}
	for _, e := range entries {
		files[e.Name()] = true
		if layout.IsSQLDelight(e.Name()) || isNamed && layout.IsCode(e.Name()) && strings.ContainsAny(e.Name(), "0123456789") {
			w.notSQL = cmp.Or(w.notSQL, Relative(dir))
		}
		if e.IsDir() && isHidden(e) && !slices.Contains(toolsOwn, e.Name()) {
			w.hidden = append(w.hidden, filepath.Join(dir, e.Name()))
		}
	}
	entries = slices.DeleteFunc(entries, isHidden)
	claims, _ := claimsIn(dir, files)
	w.claims = append(w.claims, claims...)
	found := judge(dir, entries)
	if found > none {
		w.found[dir] = found
	}
	for _, e := range entries {
		// Below migrations, only a dialect's folder is a directory of its own.
		isOwn := found < certain && !isVersionFolder(dir, e) || layout.DialectOf(e.Name()) == layout.SQLite && !isNumbered(e.Name())
		if e.IsDir() && isOwn && !slices.Contains(skipped, e.Name()) && depth < maxSearchDepth && w.visited < maxSearchFolders {
			w.visit(filepath.Join(dir, e.Name()), depth+1)
		}
	}
}

// findings are what a search has found.
type findings struct {
	dirs    []Origin // the likeliest
	foreign []string // those of other databases
	notSQL  string
}

func (f findings) isEmpty() bool { return len(f.dirs)+len(f.foreign) == 0 }

// search looks in the folders and below them.
func search(roots ...string) (f findings) {
	w := &walk{found: map[string]evidence{}}
	for _, root := range roots {
		w.visit(root, 0)
	}
	if f = w.findings(); !f.isEmpty() || f.notSQL != "" {
		return f
	}
	for _, dir := range w.hidden {
		w.visit(dir, maxSearchDepth-maxHiddenDepth)
	}
	return w.findings()
}

func (w *walk) findings() (f findings) {
	f.notSQL = w.notSQL
	dialects := map[string]layout.Dialect{}
	for _, c := range w.claims {
		if c.dir != "" && c.holdsMigrations() && dialects[c.dir] != layout.SQLite {
			w.found[c.dir] = certain
			dialects[c.dir] = c.dialect
		}
	}
	for _, wanted := range []evidence{certain, numbered} {
		// Beside another database's migrations, numbered files count only where their path names SQLite.
		needsName := len(f.foreign) > 0
		for _, dir := range slices.Sorted(maps.Keys(w.found)) {
			switch {
			case w.found[dir] != wanted, needsName && layout.DialectOf(Relative(dir)) != layout.SQLite:
			case isForeign(dir, dialects[dir]):
				f.foreign = append(f.foreign, filepath.ToSlash(Relative(dir)))
			default:
				f.dirs = append(f.dirs, Origin{Name: "dir", Value: Relative(dir), From: "a search of the project"})
			}
		}
		if len(f.dirs) > 0 {
			return f
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(dialects)) {
		if i := slices.IndexFunc(w.claims, func(c claim) bool { return c.dir == dir }); w.claims[i].maySuitSQLite() {
			f.dirs = append(f.dirs, Origin{Name: "dir", Value: Relative(dir), From: Relative(w.claims[i].file)})
		}
	}
	return f
}
