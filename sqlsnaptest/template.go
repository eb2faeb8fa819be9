// Package sqlsnaptest gives each Go test its own real SQLite database, for
// about the price of a rolled-back transaction.
//
//	var app = sqlsnaptest.FromDir("../migrations")
//
//	func TestCheckout(t *testing.T) {
//		t.Parallel()
//		db := app.DB(t)
//		…
//	}
//
// A [Template] is migrated once and held in memory. Each database is a
// copy-on-write view of it in WAL mode: commits are real, all connections of
// the *sql.DB see the same data, and no test sees another's.
//
// A test that changes the schema or leaves something open is just as isolated.
// It only costs the next test a new connection.
package sqlsnaptest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"unicode"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Template is the state in which each test's database starts. It is built on
// first use, once, and is safe for concurrent use.
type Template struct {
	plain bool
	build func() (*built, error)
	warn  sync.Once
}

type built struct {
	pool     *cow.Pool
	setup    cow.Setup
	warnings []*fault.Error
}

// FromDir migrates a directory of any supported layout. The path is relative
// to the test's package. It follows sqlsnap.toml and the migration tool's own
// settings, as `sqlsnap build` does; an option wins over them.
func FromDir(dir string, options ...Option) *Template {
	if dir == "" {
		dir = "."
	}
	return from(migrator.Options{Dir: dir}, options)
}

// FromFS migrates the root of fsys. If that holds nothing but one folder, as
// an embed.FS does, the folder is meant, unless it is numbered like a migration.
func FromFS(fsys fs.FS, options ...Option) *Template {
	name := "."
	for {
		entries, _ := fs.ReadDir(fsys, ".") // the build reports what cannot be read
		if len(entries) != 1 || !entries[0].IsDir() || unicode.IsDigit(rune(entries[0].Name()[0])) {
			return from(migrator.Options{FS: fsys, Dir: name}, options)
		}
		fsys, _ = fs.Sub(fsys, entries[0].Name()) // a listed name is a valid one
		name = filepath.Join(name, entries[0].Name())
	}
}

// FromFile starts from a database file, such as that of `sqlsnap build`.
func FromFile(path string, options ...Option) *Template {
	return from(migrator.Options{Database: path}, options)
}

// FromSQL starts from a script, such as the text of schema.sql.
func FromSQL(script string, options ...Option) *Template {
	return from(migrator.Options{SQL: script}, options)
}

// FromFunc starts from the file that migrate makes, as by calling the application's
// own constructor. It runs once in each process, and must close the database.
func FromFunc(migrate func(path string) error, options ...Option) *Template {
	own := func(c *config) { c.migrate = migrate }
	return from(migrator.Options{}, append([]Option{own}, options...))
}

func from(source migrator.Options, options []Option) *Template {
	c := config{Options: source}
	for _, option := range options {
		option(&c)
	}
	// A test may change directory before the first use.
	base, _ := os.Getwd()
	return &Template{plain: c.plain, build: once(func() (*built, error) { return c.build(base) })}
}

// once turns a panic or a t.Fatal in the user's function into an error for every test.
func once(build func() (*built, error)) func() (*built, error) {
	var (
		first  sync.Once
		result *built
		err    = errors.New("the template's function never returned; have it return an error in place of t.Fatal or t.Skip")
	)
	run := func() {
		defer func() {
			if value := recover(); value != nil {
				err = fmt.Errorf("the template's function panicked: %v\n%s", value, debug.Stack())
			}
		}()
		result, err = build()
	}
	return func() (*built, error) {
		first.Do(run)
		return result, err
	}
}

func (c config) build(base string) (*built, error) {
	params, err := c.query()
	if err != nil {
		return nil, err
	}
	source, err := withSettings(c.from(base))
	if err != nil {
		return nil, err
	}
	if c.migrate != nil {
		path, remove, err := snapshot.ScratchInMemory(0)
		if err != nil {
			return nil, err
		}
		defer remove()
		if err := makeDatabase(c.migrate, path); err != nil {
			return nil, err
		}
		source.Database = path
	}
	plan, err := migrator.Load(source)
	if err != nil {
		return nil, err
	}
	image, err := imageOf(plan)
	if err != nil {
		return nil, err
	}
	setup := cow.Setup{Params: params, Hook: plan.OwnHook(), LoadsExtensions: len(source.Extensions) > 0}
	return newBuilt(image, setup, slices.Concat(plan.Warnings, plan.GuardWarnings))
}

func makeDatabase(migrate func(path string) error, path string) error {
	if err := migrate(path); err != nil {
		return fmt.Errorf("the template's function failed: %w", err)
	}
	if !sqlite.IsDatabase(path) {
		return fault.New("the template's function made no database").Fix("have it migrate the path that it is given")
	}
	if sqlite.HasLog(path) {
		// Reading it through another copy of SQLite would drop that connection's locks.
		return fault.New("the template's function left commits in an open write-ahead log").Fix("close the database before returning")
	}
	return nil
}

// imageOf shares one build among test packages, through the user's cache folder.
func imageOf(plan *migrator.Plan) (*cow.Image, error) {
	ctx := context.Background()
	if path, err := snapshot.Cached(ctx, plan); err == nil {
		if image, err := cow.Load(path); err == nil {
			return image, nil
		}
	} else if !errors.Is(err, snapshot.ErrNoCache) {
		return nil, err
	}
	path, remove, err := snapshot.Temporary(ctx, plan)
	if err != nil {
		return nil, err
	}
	defer remove()
	return cow.Load(path)
}

func newBuilt(image *cow.Image, setup cow.Setup, warnings []*fault.Error) (*built, error) {
	pool, err := cow.NewPool(image, setup)
	if err != nil {
		return nil, err
	}
	b := &built{pool: pool, setup: setup, warnings: warnings}
	runtime.AddCleanup(b, (*cow.Pool).Close, pool)
	return b, nil
}
