// Package testdb gives every test its own SQLite file, already migrated, on any driver.
//
// A [Template] is made once, by the application's own constructor. [Template.Path]
// hands each test a copy. That saves the migrations; most of what remains is
// SQLite parsing the schema on a new connection, which [Driver] saves too.
//
// The package needs only the standard library, and never opens a database by
// itself: it cannot checkpoint a log or finish a transaction that was left open.
package testdb

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
	"github.com/sqlsnap/sqlsnap/testdb/internal/reuse"
	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

// Template is the state in which each test's database starts. It is built on
// first use, and is safe for parallel tests.
type Template struct {
	name  string
	cache *cache // nil without the Cache option
	build func(testing.TB) (dbfile.Image, error)

	once  sync.Once
	image dbfile.Image
	pool  *reuse.Pool
	err   error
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
	t.build = func(testing.TB) (dbfile.Image, error) { return t.run(migrate, nil) }
	return t
}

// FromFile returns a template that is read from a database file on first use.
func FromFile(path string, options ...Option) *Template {
	path, err := filepath.Abs(path) // now, since a test may change the directory
	t := newTemplate(options)
	t.build = func(testing.TB) (dbfile.Image, error) {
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
	child.build = func(tb testing.TB) (dbfile.Image, error) {
		if err := t.load(tb); err != nil {
			return nil, err
		}
		return child.run(fill, t.image)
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

func (t *Template) load(tb testing.TB) error {
	t.once.Do(func() {
		// This stands if the build ends its goroutine.
		t.err = errors.New("the template's function never returned; have it return an error in place of t.Fatal or t.Skip")
		t.image, t.err = t.make(tb)
		if t.err == nil {
			t.pool = reuse.NewPool(t.image, t.name)
		}
	})
	return t.err
}

func (t *Template) make(tb testing.TB) (dbfile.Image, error) {
	if t.name != filepath.Base(t.name) || t.name == "." || t.name == ".." {
		return nil, fmt.Errorf("Name(%q) is not a file's base name; give one such as \"app.db\"", t.name)
	}
	if t.cache == nil {
		return t.build(tb)
	}
	return t.cache.get(tb, t.build)
}

// run returns the database that change leaves. A nil start means no file.
func (t *Template) run(change func(path string) error, start dbfile.Image) (dbfile.Image, error) {
	folder, err := scratch.New(len(start))
	if err != nil {
		return nil, err
	}
	defer folder.Remove()
	path := filepath.Join(folder.Path, t.name)
	if start != nil {
		if err := start.WriteFile(path); err != nil {
			return nil, err
		}
	}
	if err := callSafely(change, path); err != nil {
		return nil, err
	}
	image, err := dbfile.Read(path)
	if errors.Is(err, os.ErrNotExist) || errors.Is(err, dbfile.ErrEmpty) {
		return nil, errors.New("the template's function made no database; have it migrate the path that it is given")
	}
	if err != nil {
		return nil, fmt.Errorf("the template's function left a file that %w", err)
	}
	return image, nil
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

func readFile(path string) (dbfile.Image, error) {
	image, err := dbfile.Read(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%s does not exist; make it first, as with `sqlsnap build -o %[1]s`", path)
	}
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return image, nil
}
