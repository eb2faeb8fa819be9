package layout

import (
	"cmp"
	"io/fs"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// Limits on the input.
const (
	MaxFileSize   = 256 << 20
	MaxMigrations = 100_000
)

// Options say which directory to read, and how.
type Options struct {
	Dir          string
	FS           fs.FS // read in place of Dir, which then only labels messages
	Layout       string
	Table        string
	UserVersion  string // one of UserVersions, or empty
	Placeholders map[string]string
	InGo         bool    // the caller has goose migrations in Go
	GoVersions   []int64 // theirs
	Project      Project // may be nil
	IsSeed       func(path string) bool
}

// Migration is one step of a project's history.
type Migration struct {
	Version string
	Name    string // of its file or folder
	Up      *Script
	Down    *Script // nil without one

	ID  any // what the layout's Applied query takes
	Row Row
	// Checksums are those that the same file has with other line ends, where its tool allows for that.
	Checksums []any
	// ForOtherLineEnds are the same, where it does not.
	ForOtherLineEnds []any
	// Repeats is set if the tool runs it again whenever it changes.
	Repeats bool
}

// Input is a file that was read.
type Input struct {
	Name string // in its directory
	Path string
	Raw  string
}

// Note says which files were left out on purpose.
type Note struct{ Name, Value, From string }

// Directory is what a layout makes of one.
type Directory struct {
	Layout     *Layout
	Migrations []*Migration
	Inputs     []Input
	Warnings   []*fault.Error
	Settings   Settings // as they applied
	Notes      []Note
	// Beside are the files that were left out beside folders of versions.
	Beside []string
	// Fingerprint is what [Fingerprint] gives for the files as they were read.
	Fingerprint func() string
}

// Read finds a directory's layout and migrations. There is at least one.
func Read(opts Options) (*Directory, error) {
	d, err := openFolder(&opts, maxDepth)
	if err != nil {
		return nil, err
	}
	all := slices.Clone(d.files)
	d.keepSQLite()
	l, err := d.layout()
	if err != nil {
		return nil, err
	}
	d.settings = d.project.Settings(l.Name).under(&opts)
	if l.ownConnection {
		d.settings.ForeignKeys = cmp.Or(d.settings.ForeignKeys, new(false))
	}
	if l.tune != nil {
		l = new(*l)
		l.tune(l, d.settings)
	}
	migrations, err := l.load(d)
	switch {
	case err != nil:
		return nil, err
	case len(opts.GoVersions) > 0 && l.Name != "goose":
		return nil, fault.At(d.path, 0, "goose Go migrations were given, but the layout is %s", l.Name).Fix("choose the goose layout")
	case len(migrations) == 0:
		return nil, d.empty(l)
	case len(migrations) > MaxMigrations:
		return nil, d.tooMany()
	}
	if opts.UserVersion != "" {
		if l, err = d.inUserVersion(l, migrations); err != nil {
			return nil, err
		}
	}
	d.warnOfDownsInUps(l, migrations)
	return &Directory{
		Layout:      l,
		Migrations:  migrations,
		Inputs:      d.inputs(),
		Warnings:    append(d.warnings, d.leftovers(l)...),
		Settings:    d.settings,
		Beside:      d.beside,
		Notes:       d.notes,
		Fingerprint: func() string { return d.fingerprint(all, false) },
	}, nil
}

func (d *folder) inputs() []Input {
	var inputs []Input
	for _, name := range d.files {
		if f := d.used[name]; f != nil {
			inputs = append(inputs, f.input())
		}
	}
	return inputs
}

func (f *file) input() Input { return Input{Name: f.name, Path: f.path, Raw: f.raw} }

// List returns every file below dir, unread.
func List(dir string) ([]Input, error) {
	d, err := openFolder(&Options{Dir: dir}, anyDepth)
	if err != nil {
		return nil, err
	}
	var files []Input
	for _, name := range d.files {
		files = append(files, Input{Name: name, Path: d.pathOf(name)})
	}
	return files, nil
}

// FromSQL makes a migration of a script.
func FromSQL(text string) *Migration { return newFile("schema", "schema", text).migration() }

// FromFile makes a migration of a file of SQL.
func FromFile(path string) *Migration { return readFile(disk{}, path, path).migration() }

func (f *file) migration() *Migration { return &Migration{Name: f.name, Up: f.whole(false)} }
