package workspace

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Files has the state of each file, by its absolute path.
type Files map[string]fileState

type fileState struct{ size, modified int64 }

// stateOf follows a link. It is zero for anything but a file.
func stateOf(path string) fileState {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return fileState{}
	}
	return fileState{size: info.Size(), modified: info.ModTime().UnixNano()}
}

var (
	dependencies = []string{"node_modules", "bower_components", "vendor", ".bundle", ".yarn", ".pnp.cjs", ".pnp.loader.mjs", ".venv", "venv", "__pypackages__"}
	// ourFolders are those in which sqlsnap builds, clones and copies.
	ourFolders = regexp.MustCompile(`^(\.?sqlsnap-([a-z]+-)?\d+|\..+\.tmp)$`)
	// disposable are our clones, and the databases of tools that tests run under.
	disposable = regexp.MustCompile(`^(test-\d+\.db|\.coverage(\..*)?|\.testmondata)$`)
	unscanned  = []string{".git", ".mypy_cache", ".nx", "__pycache__"}
)

func isDependency(path string) bool {
	return slices.Contains(dependencies, filepath.Base(path)) || isVirtualEnvironment(path)
}

func isVirtualEnvironment(folder string) bool { return exists(filepath.Join(folder, "pyvenv.cfg")) }

func isInDependency(top, path string) bool { return onTheWay(top, path, isDependency) }

func isInOurs(top, path string) bool {
	return onTheWay(top, path, func(path string) bool { return ourFolders.MatchString(filepath.Base(path)) })
}

// onTheWay reports whether a path or one of its folders below top passes a test.
func onTheWay(top, path string, test func(string) bool) bool {
	for ; len(path) > len(top); path = filepath.Dir(path) {
		if test(path) {
			return true
		}
	}
	return false
}

// Scan notes the files below root, but not those of git, of dependencies or in sqlsnap's own folders.
func Scan(root string) Files {
	root, _ = filepath.Abs(root) // without a current directory, nothing is found
	return scan(root, isUnscanned, nothing)
}

func isUnscanned(folder string) bool {
	name := filepath.Base(folder)
	return slices.Contains(unscanned, name) || ourFolders.MatchString(name) || isDependency(folder)
}

func scan(root string, skipsFolder, skipsFile func(path string) bool) Files {
	files := Files{}
	_ = filepath.WalkDir(root, func(path string, e fs.DirEntry, err error) error {
		switch {
		case err != nil: // what we cannot read, the command cannot either
		case !e.IsDir() && !skipsFile(path):
			files[path] = stateOf(path)
		case e.IsDir() && path != root && skipsFolder(path):
			return fs.SkipDir
		}
		return nil
	})
	return files
}

// IsTooWide holds for the home, the temporary folder and the root, below which lie the files of other programs.
func IsTooWide(folder string) bool {
	home, err := os.UserHomeDir()
	isHome := err == nil && folder == project.RealPath(home)
	return isHome || folder == project.RealPath(os.TempDir()) || folder == filepath.Dir(folder)
}

// ScanProject notes what may be a database below a project's top, and in the folders that it links to, as data often
// lies on another disk. Of a folder that is too wide, it has only the files that lie right there.
func ScanProject(top string) Files {
	if IsTooWide(top) {
		return scan(top, func(string) bool { return true }, isSource)
	}
	files := scan(top, isUnscanned, isSource)
	for _, path := range files.foldersLinkedFrom(top) {
		maps.Copy(files, scan(path+string(filepath.Separator), isUnscanned, isSource))
	}
	return files
}

var assetEndings = strings.Fields(".jsx .tsx .vue .c .h .css .scss .html .md .json .yml .yaml .svg .png .jpg .webp .woff2")

// isSource spares a scan the look at most files of a project, which is most of its time.
func isSource(path string) bool {
	return layout.IsCode(path) || slices.Contains(assetEndings, filepath.Ext(path))
}

// Watch notes the databases of the project around the current folder, and returns a function that lists those written since.
// It does without git, which takes longer to start than a small project takes to scan.
func Watch() (written func() []string) {
	here := project.RealPath(".")
	top := here
	for !exists(filepath.Join(top, ".git")) && !IsTooWide(top) {
		top = filepath.Dir(top)
	}
	if IsTooWide(top) {
		top = here
	}
	before := ScanProject(top)
	databases := before.Databases()
	return func() []string {
		now := Files{}
		for _, path := range databases {
			now[path] = stateOf(path)
			now[path+"-wal"] = stateOf(path + "-wal")
		}
		return now.Written(before)
	}
}

func (f Files) foldersLinkedFrom(top string) (links []string) {
	for path, state := range f {
		if state != (fileState{}) || isUnscanned(path) {
			continue
		}
		if target := project.RealPath(path); !isWithin(top, target) && !isWithin(target, top) && !IsTooWide(target) {
			links = append(links, path)
		}
	}
	return links
}

// Since returns the paths of the files that are new or have changed, sorted.
func (f Files) Since(earlier Files) (paths []string) {
	for path, state := range f {
		if was, ok := earlier[path]; !ok || was != state {
			paths = append(paths, path)
		}
	}
	slices.Sort(paths)
	return paths
}

// Databases returns the SQLite files, sorted, without sqlsnap's own templates and clones.
func (f Files) Databases() (paths []string) {
	for path, state := range f {
		if hasWholePages(state.size) && !disposable.MatchString(filepath.Base(path)) && !isTemplate(path) && sqlite.IsDatabase(path) {
			paths = append(paths, path)
		}
	}
	slices.Sort(paths)
	return paths
}

// isTemplate is false once the file has been written after its stamp, as a development database from `build --rows` is.
func isTemplate(path string) bool {
	stamp := path + ".stamp"
	return exists(stamp) && stateOf(path).modified <= stateOf(stamp).modified && !sqlite.HasLog(path)
}

// Written returns those of [Files.Databases] that are new, or whose file or log has been written.
func (f Files) Written(earlier Files) []string {
	return slices.DeleteFunc(f.Databases(), func(path string) bool {
		log := path + "-wal"
		return f[path] == earlier[path] && (f[log].size == 0 || f[log] == earlier[log])
	})
}

// hasWholePages spares us opening most files that are no database.
func hasWholePages(size int64) bool {
	const smallestPage = 512
	return size > 0 && size%smallestPage == 0
}

// MainDatabase returns the SQLite file with the most tables, or "". A log stands for its database.
// Of two with as many, a backup gives way.
func MainDatabase(paths []string) (main string) {
	most := int64(-1)
	for _, path := range paths {
		path = strings.TrimSuffix(path, "-wal")
		if !sqlite.IsDatabase(path) {
			continue
		}
		if tables := countTables(path); tables > most || tables == most && isBackupOf(main, path) {
			main, most = path, tables
		}
	}
	return main
}

var backupName = regexp.MustCompile(`(?i)backup|\bbak\b|copy|snapshot`)

func isBackupOf(path, other string) bool {
	if is, otherIs := backupName.MatchString(path), backupName.MatchString(other); is != otherIs {
		return is
	}
	return stateOf(path).modified > stateOf(other).modified
}

// countTables is 0 for a database that cannot be read.
func countTables(path string) int64 {
	conn, err := sqlite.OpenExisting(path, nil)
	if err != nil {
		return 0
	}
	defer conn.Close()
	tables, _ := sqlite.Int(conn, "SELECT count(*) FROM sqlite_master WHERE type = 'table'")
	return tables
}
