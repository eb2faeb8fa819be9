package layout

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// folder is a migrations directory while a layout reads it.
type folder struct {
	opts     *Options
	fsys     fs.FS
	root     string // within fsys
	path     string // for messages
	files    []string
	cache    map[string]*file
	used     map[string]*file
	warnings []*fault.Error

	project  Project
	settings Settings
	beside   []string // left out beside folders of versions
	notes    []Note
}

// maxDepth is enough for every layout, and keeps a wrong directory from being walked for long.
const maxDepth = 4

// anyDepth is for the files of a command, which may lie anywhere.
const anyDepth = 32

func openFolder(opts *Options, depth int) (*folder, error) {
	d := &folder{opts: opts, fsys: opts.FS, root: ".", path: opts.Dir, cache: map[string]*file{}, used: map[string]*file{}}
	d.project = cmp.Or[Project](opts.Project, NoProject{})
	if d.fsys == nil {
		info, err := os.Stat(opts.Dir)
		if err != nil {
			return nil, fault.Read(opts.Dir, err)
		}
		if !info.IsDir() {
			return nil, fault.In(opts.Dir, fault.Usage("not a directory").Fix("give the directory that holds the migrations"))
		}
		d.fsys, d.root = disk{isListed: true}, opts.Dir
	}
	err := d.list("", depth)
	slices.Sort(d.files)
	return d, err
}

// list adds the files below dir, as slash-separated names.
func (d *folder) list(dir string, depth int) error {
	entries, err := fs.ReadDir(d.fsys, d.inFS(dir))
	if err != nil {
		return fault.Read(d.pathOf(dir), err)
	}
	for _, entry := range entries {
		if isLitter(entry.Name()) {
			continue
		}
		name := path.Join(dir, entry.Name())
		mode := entry.Type()
		if mode&fs.ModeSymlink != 0 {
			info, err := fs.Stat(d.fsys, d.inFS(name))
			if err != nil && IsSQL(name) {
				return fault.At(d.pathOf(name), 0, "a symbolic link that leads nowhere").Fix("mend or remove it")
			} else if err != nil || info.IsDir() && d.isAbove(info, dir) {
				continue
			}
			mode = info.Mode()
		}
		switch {
		case mode.IsRegular():
			d.files = append(d.files, name)
		case !mode.IsDir() && IsSQL(name):
			return fault.At(d.pathOf(name), 0, "not a regular file").Fix("remove it")
		case mode.IsDir() && depth > 1:
			if err := d.list(name, depth-1); err != nil && !errors.Is(err, fs.ErrPermission) {
				return err
			} else if err != nil {
				d.warn(fault.From(err).Fix("any migration in it is skipped; make it readable"))
			}
		}
	}
	return nil
}

// isAbove reports whether a link in dir leads back to dir or a folder that holds it.
func (d *folder) isAbove(target fs.FileInfo, dir string) bool {
	for dir = path.Clean(dir); ; dir = path.Dir(dir) {
		info, err := fs.Stat(d.fsys, d.inFS(dir))
		if loops := err == nil && os.SameFile(info, target); loops || dir == "." {
			return loops
		}
	}
}

// isLitter recognizes what editors, merges, interpreters and file managers leave behind.
func isLitter(name string) bool {
	return name[0] == '.' || name[0] == '#' || name[0] == '~' || strings.HasSuffix(name, "~") ||
		slices.Contains([]string{".swp", ".swo", ".bak", ".orig", ".rej", ".tmp", ".pyc"}, path.Ext(name)) ||
		slices.Contains([]string{"Thumbs.db", "desktop.ini", "__MACOSX", "__pycache__", "node_modules"}, name)
}

// IsSQL goes by the name.
func IsSQL(name string) bool { return strings.EqualFold(path.Ext(name), ".sql") }

func (d *folder) inFS(name string) string {
	if d.opts.FS == nil {
		return d.root + "/" + name // cleaning would misread ".." after a symbolic link
	}
	return path.Join(d.root, name)
}

func (d *folder) pathOf(name string) string {
	return cmp.Or(filepath.Join(d.path, filepath.FromSlash(name)), ".")
}

// top returns the files that lie in no subfolder and end in suffix.
func (d *folder) top(suffix string) []string {
	var names []string
	for _, name := range d.files {
		if strings.HasSuffix(name, suffix) && !strings.Contains(name, "/") {
			names = append(names, name)
		}
	}
	return names
}

// holding returns the subfolders that have a file of that name, sorted.
func (d *folder) holding(base string) []string {
	var dirs []string
	for _, name := range d.files {
		if dir, rest, _ := strings.Cut(name, "/"); rest == base {
			dirs = append(dirs, dir)
		}
	}
	slices.Sort(dirs)
	return dirs
}

func (d *folder) has(name string) bool {
	_, ok := slices.BinarySearch(d.files, name)
	return ok
}

// peek reads a file without making it an input.
func (d *folder) peek(name string) *file {
	f := d.cache[name]
	if f == nil {
		f = readFile(d.fsys, d.inFS(name), d.pathOf(name))
		f.name = name
		d.cache[name] = f
	}
	return f
}

// read makes a file an input. A .sql file that no layout reads is reported as skipped.
func (d *folder) read(name string) *file {
	d.used[name] = d.peek(name)
	return d.used[name]
}

func (d *folder) isSeed(name string) bool {
	return d.opts.IsSeed != nil && d.opts.IsSeed(d.pathOf(name))
}

func (d *folder) warn(w *fault.Error) { d.warnings = append(d.warnings, w) }

// leaveOut drops files for their names, and notes how many in the format.
func (d *folder) leaveOut(setting, format string, drop func(name string) bool) {
	all := len(d.files)
	d.files = slices.DeleteFunc(d.files, drop)
	if left := all - len(d.files); left > 0 {
		d.notes = append(d.notes, Note{Name: setting, Value: fmt.Sprintf(format, fault.Count(left, "file")), From: "the files' names"})
	}
}

// ErrEmpty is the cause of the error for a directory without migrations.
var ErrEmpty = errors.New("no migrations found")

func (d *folder) empty(l *Layout) error {
	e := fault.At(d.pathOf(""), 0, "%v", ErrEmpty).Fix("give the directory that holds them, or run another migrator with --exec")
	e.Cause = ErrEmpty
	if first(d.files, IsSQLDelight) != "" {
		return fault.At(d.pathOf(""), 0, "these are SQLDelight's .sqm files, which sqlsnap does not read: they have types of their own, and often no first schema").
			Fix("have SQLDelight write plain SQL with its migrationOutputDirectory, and give that folder, with the first schema as --setup")
	}
	name := first(d.files, IsSQL)
	code := cmp.Or(first(d.files, func(name string) bool { return isNumberedCode(l, name) }), first(d.files, IsCode))
	switch below := d.likeliestBelow(); {
	case below != "" && len(d.top(".sql")) == 0 && d.opts.Layout == "":
		e.Hint = "there are .sql files further down; try " + d.pathOf(below)
	case name == "" && code != "":
		e.Message = "the files here are code, such as " + code + ", and not SQL"
		e.Hint = "give the command that runs them as --exec; it finds the database in $SQLSNAP_DB and $DATABASE_URL"
	case name == "" || strings.Contains(name, "/") && d.opts.Layout == "":
	case isDown(name) && l.sections == nil:
		e.Message += ": " + name + " is a down without its up"
		e.Hint = "restore the up"
	default:
		e.Message += " for the " + l.Name + " layout, which skips " + name
		e.Hint = l.naming + "; or choose another --layout"
	}
	return e
}

// IsSQLDelight goes by the name.
func IsSQLDelight(name string) bool { return path.Ext(name) == ".sqm" }

// likeliestBelow returns a subfolder of SQL that is not another database's.
func (d *folder) likeliestBelow() string {
	for _, dialect := range []Dialect{SQLite, Neutral} {
		for _, name := range d.files {
			dir := path.Dir(name)
			if base := path.Base(name); base == "up.sql" || base == "down.sql" || base == "migration.sql" {
				dir = path.Dir(dir)
			}
			if IsSQL(name) && dir != "." && !isDownWord(path.Base(dir)) && DialectOf(dir) == dialect {
				return dir
			}
		}
	}
	return ""
}

func (d *folder) tooMany() error {
	return fault.At(d.path, 0, "more than the limit of 100,000 migrations").Fix("squash the old ones into one")
}

// disk reads by the system's own paths, which fs.ValidPath would refuse.
type disk struct {
	isListed bool // each file that is asked for is known to be regular
}

func (disk) Open(name string) (fs.File, error)          { return os.Open(name) }
func (disk) Stat(name string) (fs.FileInfo, error)      { return os.Stat(name) }
func (disk) ReadDir(name string) ([]fs.DirEntry, error) { return os.ReadDir(name) }
