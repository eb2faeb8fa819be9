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
// A test that changes the schema, sets a pragma or leaves something open is
// just as isolated. It only costs the next test a new connection.
package sqlsnaptest

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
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
	hook     sqlite.Hook
	warnings []*fault.Error
}

// FromDir migrates a directory of any supported layout. The path is relative
// to the test's package.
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

func from(source migrator.Options, options []Option) *Template {
	c := config{Options: source}
	for _, option := range options {
		option(&c)
	}
	// A test may change directory before the first use.
	base, _ := os.Getwd()
	return &Template{plain: c.plain, build: sync.OnceValues(func() (*built, error) {
		plan, err := migrator.Load(c.from(base))
		if err != nil {
			return nil, err
		}
		image, err := imageOf(plan)
		if err != nil {
			return nil, err
		}
		return newBuilt(image, plan.Hook(), plan.Warnings)
	})}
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

func newBuilt(image *cow.Image, hook sqlite.Hook, warnings []*fault.Error) (*built, error) {
	pool, err := cow.NewPool(image, hook)
	if err != nil {
		return nil, err
	}
	b := &built{pool, hook, warnings}
	runtime.AddCleanup(b, (*cow.Pool).Close, pool)
	return b, nil
}

// Derive returns a template that starts where setUp leaves a database of this
// one. setUp runs once, on first use. Templates can be layered to any depth.
func (t *Template) Derive(setUp func(db *sql.DB) error) *Template {
	return &Template{plain: t.plain, build: sync.OnceValues(func() (*built, error) {
		parent, err := t.build()
		if err != nil {
			return nil, err
		}
		defer runtime.KeepAlive(parent)
		db, err := parent.pool.Get()
		if err != nil {
			return nil, err
		}
		defer db.Release()
		if err := setUp(db.SQL); err != nil {
			return nil, fmt.Errorf("the set-up of a derived template: %w", err)
		}
		if db.SQL.Stats().InUse > 0 {
			return nil, fault.New("the set-up of a derived template left a connection in use").Fix("commit its transactions and close its rows")
		}
		image, err := db.Snapshot()
		if err != nil {
			return nil, err
		}
		return newBuilt(image, parent.hook, parent.warnings)
	})}
}
