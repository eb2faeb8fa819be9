// Package testdb gives every test its own SQLite file, already migrated, on any driver.
//
// A [Template] is made once, by the application's own constructor. [Template.Path]
// hands each test a plain copy, in memory where there is room.
//
// The package needs only the standard library, and never opens a database by
// itself: it cannot checkpoint a log or finish a transaction that was left open.
package testdb

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
)

// Template is the state in which each test's database starts. It is built on
// first use, and is safe for parallel tests.
type Template struct {
	name  string
	cache *cache // nil without the Cache option
	build func(testing.TB) (*database, error)

	mu   sync.Mutex
	made *database // nil until a build has succeeded
}

// database is a template that has been built. The cache stores its exported fields as JSON.
type database struct {
	image dbfile.Image
	Mode  fs.FileMode
	// LeftOut are the other files that the function wrote.
	LeftOut []string
}

// Option sets up a [Template].
type Option func(*Template)

// Name sets the base name of each test's file. The default is test.db.
func Name(file string) Option {
	return func(t *Template) { t.name = file }
}

// FromFunc returns a template that migrate makes, on first use. It gets a path
// with no file yet, and must close the database before it returns.
func FromFunc(migrate func(path string) error, options ...Option) *Template {
	t := newTemplate(options)
	if t.cache != nil {
		t.cache.noteFunction(migrate)
	}
	t.build = func(testing.TB) (*database, error) { return t.run(migrate, &database{}) }
	return t
}

// FromFile returns a template that is read from a database file on first use.
func FromFile(path string, options ...Option) *Template {
	path, err := filepath.Abs(path) // now, since a test may change the directory
	t := newTemplate(options)
	t.cache = nil // the file is all that decides, and is as quick to read
	t.build = func(testing.TB) (*database, error) {
		if err != nil {
			return nil, err
		}
		return readFile(path)
	}
	return t
}

// Derive returns a template that starts as t and is then changed by fill, which
// runs once in each process. It must close the database before it returns.
func (t *Template) Derive(fill func(path string) error) *Template {
	child := &Template{name: t.name}
	child.build = func(tb testing.TB) (*database, error) {
		parent, err := t.load(tb)
		if err != nil {
			return nil, err
		}
		return child.run(fill, parent)
	}
	return child
}

func newTemplate(options []Option) *Template {
	t := &Template{name: "test.db"}
	for _, option := range options {
		option(t)
	}
	return t
}

func (t *Template) mustLoad(tb testing.TB) *database {
	tb.Helper()
	made, err := t.load(tb)
	if err != nil {
		tb.Fatalf("testdb: %v", err)
	}
	return made
}

// load tries again after a failure, which may have been the fault of the test that asked.
func (t *Template) load(tb testing.TB) (*database, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.made != nil {
		return t.made, nil
	}
	returned := false
	defer func() {
		if !returned {
			tb.Logf("testdb: the template's function never returned; have it return an error in place of t.Fatal or t.Skip")
		}
	}()
	made, err := t.make(tb)
	returned = true
	if err != nil {
		return nil, err
	}
	made.logLeftOut(tb)
	t.made = made
	return made, nil
}

func (d *database) logLeftOut(tb testing.TB) {
	if len(d.LeftOut) > 0 {
		tb.Logf("testdb: tests get only the database, and not what the template's function wrote beside it: %s", strings.Join(d.LeftOut, ", "))
	}
}

func (t *Template) make(tb testing.TB) (*database, error) {
	if t.name != filepath.Base(t.name) || t.name == "." || t.name == ".." {
		return nil, fmt.Errorf("Name(%q) is not a file's base name; give one such as \"app.db\"", t.name)
	}
	if t.cache == nil || os.Getenv("TESTDB_CACHE") == "off" {
		return t.build(tb)
	}
	return t.cache.get(tb, t.build)
}

// run returns the database that change leaves. A start without an image means no file.
func (t *Template) run(change func(path string) error, start *database) (*database, error) {
	folder, path, err := t.place(start)
	if err != nil {
		return nil, err
	}
	defer folder.Remove()
	if err := callSafely(change, path); err != nil {
		return nil, err
	}
	made, err := read(path)
	beside := filesBeside(path)
	if errors.Is(err, os.ErrNotExist) && len(beside) > 0 {
		return nil, fmt.Errorf("the template's function made %s, but no %s; pass the database's name to testdb.Name", strings.Join(beside, ", "), t.name)
	}
	if errors.Is(err, os.ErrNotExist) || errors.Is(err, dbfile.ErrEmpty) {
		return nil, errors.New("the template's function made no database; have it migrate the path that it is given")
	}
	if err != nil {
		return nil, fmt.Errorf("the template's function left a file that %w", err)
	}
	made.LeftOut = beside
	return made, nil
}

// filesBeside names what lies in a database's folder and the one above, but for SQLite's own files.
func filesBeside(path string) (names []string) {
	folder := filepath.Dir(path)
	own := map[string]bool{path: true, folder: true}
	for _, ending := range dbfile.Sidecars {
		own[path+ending] = true
	}
	for _, relative := range []string{".", ".."} {
		entries, _ := os.ReadDir(filepath.Join(folder, relative)) // it is only for the log
		for _, entry := range entries {
			if name := filepath.Join(relative, entry.Name()); !own[filepath.Join(folder, name)] {
				names = append(names, name)
			}
		}
	}
	return names
}

func callSafely(change func(path string) error, path string) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("the template's function panicked: %v\n%s", value, debug.Stack())
		}
	}()
	if err := change(path); err != nil {
		return fmt.Errorf("the template's function failed: %w", err)
	}
	return nil
}

func readFile(path string) (*database, error) {
	made, err := read(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%s does not exist; make it first, as with `sqlsnap build -o %[1]s`", path)
	}
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return made, nil
}

// read keeps the file's mode, but lets a test write the copy of a protected template.
func read(path string) (*database, error) {
	image, err := dbfile.Read(path)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, fmt.Errorf("cannot be read: %w", err)
	}
	return &database{image: image, Mode: info.Mode().Perm() | 0o600}, nil
}
