// Package migrator plans a template and applies its migrations the way the
// project's own tool would. One engine serves every tool.
package migrator

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/python"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Options say what to migrate and how. The source is Dir, FS, SQL, File, Database or Exec.
type Options struct {
	Dir        string
	FS         fs.FS // read in place of Dir, which then only labels messages
	SQL        string
	File       string // of SQL
	Database   string
	Exec       string   // a shell command that migrates; Dir is then only its cache key
	ExecDir    string   // where Exec runs, if not in the current directory
	Env        []string // NAME=value for Exec, with {} for the path
	NoRedirect bool     // guard no database, and leave the connections of Exec's Python alone
	Outputs    []string // where the build writes; earlier results there are no input of Exec

	DatabaseAt string   // where Exec keeps its database; it then runs in a copy of the project
	Ready      string   // Exec is a server, and is ended once it has printed this
	Prepare    string   // a shell command that runs once in each copy
	Carry      []string // globs of ignored files that each copy needs

	Layout       string
	Table        string
	UserVersion  string // one of layout.UserVersions, for a runner whose history is that pragma
	ForeignKeys  *bool  // nil for the layout's default
	NoTxWrap     bool
	Placeholders map[string]string
	Extensions   []string
	AllowAttach  bool
	To           string
	Setup        string // SQL or a database that is there before the first migration
	Seeds        []string
	Rows         int64             // made up for each table that is empty after the seeds
	Plausible    factory.Plausible // needed with Rows; given by the caller, so that sqlsnaptest links no word lists

	// The application registers these. A stand-in that is really used fails the
	// build, unless Lenient lets it make up an answer.
	Functions, Collations []string
	Lenient               bool

	Hook         sqlite.Hook
	Go           []*GoMigration
	RegisteredGo bool // also run the migrations in goose's global registry
}

// Plan is everything that goes into a template.
type Plan struct {
	Options    Options
	Layout     *layout.Layout
	Table      string // the history table, or empty
	Migrations []*layout.Migration
	Warnings   []*fault.Error
	Inputs     []string // paths of the files that were read
	Key        string   // a hash of all inputs
	Cacheable  bool     // false when Key cannot cover every input

	Origins []project.Origin // of the settings that the tool's own files gave
	Python  python.Log       // of Exec, once it has run
	Steps   *python.Steps    // nil until StartSteps

	// GuardWarnings are about the user's databases, once Exec has run.
	GuardWarnings []*fault.Error
	TriedTwice    bool // Exec succeeded only in a copy of the project

	guarded     []string         // the databases that were last guarded against Exec
	fingerprint func() string    // nil without a directory
	setup       []*layout.Script // nil if it is a database
	beside      []string         // left out beside folders of versions
	applied     []string         // the names of the migrations that the setup has
	seeds       []*layout.Script
	around      layout.Project         // nil without a directory on disk
	compared    atomic.Pointer[string] // the stand-in collation that was used
}

// Load reads the source and its seeds. It runs nothing.
func Load(opts Options) (*Plan, error) {
	p := &Plan{Options: opts, Table: opts.Table}
	p.Cacheable = opts.Hook == nil && len(opts.Go) == 0 && !opts.RegisteredGo && !opts.AllowAttach
	key := newKey(opts)
	if err := cmp.Or(p.loadSetup(key), p.loadSeeds(key)); err != nil {
		return nil, err
	}
	var err error
	switch {
	case opts.Exec != "":
		err = p.loadExec(key)
	case opts.Database != "":
		p.Layout = &layout.Layout{Name: "database"}
		p.Cacheable = false
		p.Inputs = append(p.Inputs, opts.Database)
	case opts.Dir == "" && opts.FS == nil:
		err = p.loadScript()
	default:
		err = p.loadFolder(key)
	}
	if err != nil {
		return nil, err
	}
	if p.Key, err = key.finish(p); err != nil {
		return nil, err
	}
	return p, p.findApplied()
}

func (p *Plan) loadScript() error {
	m := layout.FromSQL(p.Options.SQL)
	if file := p.Options.File; file != "" {
		m = layout.FromFile(file)
		p.Inputs = append(p.Inputs, file)
	}
	p.Layout = layout.Named("plain")
	p.Migrations = []*layout.Migration{m}
	return m.Up.Err
}

func (p *Plan) loadFolder(key *key) error {
	o := &p.Options
	goVersions, err := o.goVersions()
	if err != nil {
		return err
	}
	read := layout.Options{
		Dir: o.Dir, FS: o.FS, Layout: o.Layout, Table: o.Table, UserVersion: o.UserVersion, Placeholders: o.Placeholders,
		InGo: o.inGo(), GoVersions: goVersions, IsSeed: p.isSeed,
	}
	var around *project.Project
	if o.FS == nil {
		around = project.Around(o.Dir)
		read.Project = around
		p.around = around
	}
	d, err := layout.Read(read)
	if err != nil {
		return err
	}
	p.Layout = d.Layout
	p.Migrations = d.Migrations
	p.Warnings = d.Warnings
	p.beside = d.Beside
	p.fingerprint = d.Fingerprint
	p.follow(d, around)
	key.addSettings(d.Settings)
	if o.UserVersion != "" { // so that the keys of stored templates stay
		key.add(o.UserVersion)
	}
	for _, input := range d.Inputs {
		key.add(input.Name, input.Raw)
		p.Inputs = append(p.Inputs, input.Path)
	}
	if o.To == "" {
		return nil
	}
	last, err := p.Index("--to", o.To)
	p.Migrations = p.Migrations[:last+1]
	return err
}

// ReadLike reads other files, such as an earlier commit's, as the plan's directory was read.
func (p *Plan) ReadLike(files fs.FS) ([]*layout.Migration, error) {
	o := &p.Options
	d, err := layout.Read(layout.Options{
		Dir: o.Dir, FS: files, Layout: p.Layout.Name, Table: o.Table, UserVersion: o.UserVersion, Placeholders: o.Placeholders,
		Project: p.around, IsSeed: p.isSeed,
	})
	if errors.Is(err, layout.ErrEmpty) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	p.skipApplied(d.Migrations)
	return d.Migrations, nil
}

// follow takes from the project what the options leave open. around may be nil.
func (p *Plan) follow(d *layout.Directory, around *project.Project) {
	o := &p.Options
	if around != nil {
		given := map[string]bool{"layout": o.Layout != "", "table": o.Table != "", "foreign-keys": o.ForeignKeys != nil}
		_, origins := around.Explain(p.Layout.Name)
		p.Origins = slices.DeleteFunc(origins, func(origin project.Origin) bool { return given[origin.Name] })
		p.Warnings = append(p.Warnings, around.Warnings(p.Layout.Name)...)
	}
	for _, note := range d.Notes {
		p.Origins = append(p.Origins, project.Origin(note))
	}
	p.noteLibSQL()
	o.ForeignKeys = cmp.Or(o.ForeignKeys, d.Settings.ForeignKeys)
	p.Table = ""
	if p.Layout.History != nil {
		p.Table = cmp.Or(d.Settings.Table, p.Layout.Table())
	}
}

// Driver is that of the project around the directory. D1 has none of them.
func (p *Plan) Driver() layout.Driver {
	if p.around == nil || p.Layout.Name == "d1" {
		return layout.Driver{}
	}
	return p.around.Driver()
}

// CompleteSchemas returns the paths of the files, such as LATEST.sql, that a runner gives to a new installation.
func (p *Plan) CompleteSchemas() (paths []string) {
	for _, name := range p.beside {
		if path := filepath.Join(p.Options.Dir, name); p.Options.FS == nil && !SameFile(path, p.Options.Setup) {
			paths = append(paths, path)
		}
	}
	return paths
}

// Dir is the migrations directory from the current one, with slashes; or empty without one.
func (p *Plan) Dir() string {
	if p.Options.Dir == "" {
		return ""
	}
	return filepath.ToSlash(project.Relative(p.Options.Dir))
}

// Source returns the options for a path that may be a directory, a database or a .sql file.
func (o Options) Source(path string) Options {
	switch info, err := os.Stat(path); {
	case err != nil || info.IsDir() || o.Exec != "":
		o.Dir = path
	case layout.IsSQL(path) && !sqlite.IsDatabase(path):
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
		e.Hint = "give a version or a name, from " + p.Migrations[0].Name + " to " + p.Migrations[n-1].Name
	}
	return -1, e
}

// ForeignKeys reports whether migrations start with foreign keys on.
func (p *Plan) ForeignKeys() bool {
	if p.Options.ForeignKeys != nil {
		return *p.Options.ForeignKeys
	}
	return p.Layout.ForeignKeys
}
