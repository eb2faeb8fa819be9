// Package migrator turns a directory into ordered migrations and applies them
// the way the project's own tool would.
//
// One engine serves every tool. A layout file describes what differs: names,
// order, statement splitting, transactions and the history table.
package migrator

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Limits on the input.
const (
	MaxFileSize   = 256 << 20
	MaxMigrations = 100_000
)

// Options say what to migrate and how. The source is Dir, FS, SQL, File, Database or Exec.
type Options struct {
	Dir      string
	FS       fs.FS // read in place of Dir, which then only labels messages
	SQL      string
	File     string // of SQL
	Database string
	Exec     string   // a shell command that migrates; Dir is then only its cache key
	Env      []string // NAME=value for Exec, with {} for the path
	Outputs  []string // where the build writes; earlier results there are no input of Exec

	Layout       string
	Table        string
	ForeignKeys  *bool // nil for the layout's default
	NoTxWrap     bool
	Placeholders map[string]string
	Extensions   []string
	AllowAttach  bool
	To           string
	Seeds        []string

	Hook         sqlite.Hook
	Go           []*GoMigration
	RegisteredGo bool // also run the migrations in goose's global registry
}

// Plan is everything that goes into a template.
type Plan struct {
	Options    Options
	Layout     *Layout
	Table      string // the history table, or empty
	Migrations []*Migration
	Warnings   []*fault.Error
	Inputs     []string // paths of the files that were read
	Key        string   // a hash of all inputs
	Cacheable  bool     // false when Key cannot cover every input

	seeds []*Script
}

// Migration is one step of a project's history.
type Migration struct {
	Version string
	Name    string // of its file or folder
	Up      *Script
	Down    *Script // nil without one

	id  any   // what the layout's applied query takes
	row []any // values for the layout's history columns
}

// Load reads the source and its seeds. It runs nothing.
func Load(opts Options) (*Plan, error) {
	p := &Plan{Options: opts, Table: opts.Table}
	p.Cacheable = opts.Hook == nil && len(opts.Go) == 0 && !opts.RegisteredGo && !opts.AllowAttach
	key := newKey(opts)
	if err := p.loadSeeds(key); err != nil {
		return nil, err
	}
	var err error
	switch {
	case opts.Exec != "":
		err = p.loadExec(key)
	case opts.Database != "":
		p.Layout, p.Cacheable = &Layout{Name: "database"}, false
		p.Inputs = append(p.Inputs, opts.Database)
	case opts.Dir == "" && opts.FS == nil:
		f := newFile("schema", "schema", opts.SQL)
		if opts.File != "" {
			f, p.Inputs = readFile(disk{}, opts.File, opts.File), append(p.Inputs, opts.File)
		}
		err = f.err
		p.Layout, p.Migrations = layouts["plain"], []*Migration{{Name: f.name, Up: f.whole(false)}}
	default:
		err = p.loadFolder(key)
	}
	if err != nil {
		return nil, err
	}
	p.Key, err = key.finish(p)
	return p, err
}

func (p *Plan) loadFolder(key *key) error {
	d, err := openFolder(&p.Options, maxDepth)
	if err != nil {
		return err
	}
	if p.Layout, err = d.layout(); err != nil {
		return err
	}
	if p.Migrations, err = p.Layout.load(d); err != nil {
		return err
	}
	if len(d.opts.Go) > 0 && p.Layout.Name != "goose" {
		return fault.At(d.path, 0, "goose Go migrations were given, but the layout is %s", p.Layout.Name).Fix("choose the goose layout")
	}
	if p.Table == "" || p.Layout.history == nil {
		p.Table = p.Layout.table()
	}
	for _, name := range d.files {
		if f := d.used[name]; f != nil {
			key.add(name, f.raw)
			p.Inputs = append(p.Inputs, f.path)
		}
	}
	p.Warnings = append(d.warnings, d.leftovers(p)...)
	switch n := len(p.Migrations); {
	case n == 0:
		return d.empty(p)
	case n > MaxMigrations:
		return d.tooMany()
	case p.Options.To != "":
		last, err := p.Index("--to", p.Options.To)
		p.Migrations = p.Migrations[:last+1]
		return err
	}
	return nil
}

// Source returns the options for a path that may be a directory, a database or a .sql file.
func (o Options) Source(path string) Options {
	switch info, err := os.Stat(path); {
	case err != nil || info.IsDir() || o.Exec != "":
		o.Dir = path
	case isSQL(path) && !sqlite.IsDatabase(path):
		o.File = path
	default:
		o.Database = path
	}
	return o
}

// Index finds the last migration with that version or name, for the given flag.
func (p *Plan) Index(flag, version string) (int, error) {
	separators := strings.NewReplacer("-", "", "_", ".")
	plain := func(v string) string { return strings.TrimLeft(separators.Replace(v), "0") }
	want := plain(version)
	for i, m := range slices.Backward(p.Migrations) {
		if m.Version != "" && plain(m.Version) == want || m.Name == version || strings.TrimSuffix(m.Name, path.Ext(m.Name)) == version {
			return i, nil
		}
	}
	e := fault.Usage("%s %s: no migration has that version", flag, version)
	if n := len(p.Migrations); n > 0 {
		e.Hint = "give a version or a file name, from " + p.Migrations[0].Name + " to " + p.Migrations[n-1].Name
	}
	return -1, e
}

// ForeignKeys reports whether migrations start with foreign keys on.
func (p *Plan) ForeignKeys() bool {
	if p.Options.ForeignKeys != nil {
		return *p.Options.ForeignKeys
	}
	return p.Layout.foreignKeys
}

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
