package sqlsnaptest

import (
	"database/sql"
	"fmt"
	"runtime"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Derive returns a template that starts where setUp leaves a database of this
// one. setUp runs once, on first use. Templates can be layered to any depth.
func (t *Template) Derive(setUp func(db *sql.DB) error) *Template {
	return &Template{plain: t.plain, build: once(func() (*built, error) {
		parent, err := t.build()
		if err != nil {
			return nil, err
		}
		defer runtime.KeepAlive(parent)
		derive := parent.derive
		if t.plain {
			derive = parent.derivePlain
		}
		image, err := derive(setUp)
		if err != nil {
			return nil, err
		}
		image.InheritMode(parent.pool.Image())
		return newBuilt(image, parent.setup, parent.warnings)
	})}
}

func (b *built) derive(setUp func(*sql.DB) error) (*cow.Image, error) {
	db, err := b.pool.Get()
	if err != nil {
		return nil, err
	}
	defer db.Release()
	return imageAfter(setUp, db.SQL, db.Connect)
}

func (b *built) derivePlain(setUp func(*sql.DB) error) (*cow.Image, error) {
	path, remove, err := b.newFile(b.backUp)
	if err != nil {
		return nil, err
	}
	defer remove()
	db := sqlite.Pool(b.plainDSN(path), b.setup.Hook)
	defer db.Close()
	return imageAfter(setUp, db, func() (*sqlite.Conn, error) { return sqlite.Open(sqlite.URI(path), nil) })
}

func imageAfter(setUp func(*sql.DB) error, db *sql.DB, connect func() (*sqlite.Conn, error)) (*cow.Image, error) {
	if err := setUp(db); err != nil {
		return nil, fmt.Errorf("the set-up of a derived template: %w", err)
	}
	unfinished := fault.New("the set-up of a derived template left a connection in use").Fix("commit its transactions and close its rows")
	if db.Stats().InUse > 0 {
		return nil, unfinished
	}
	conn, err := connect()
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	// The pool knows nothing of a BEGIN that went through Exec.
	if conn.Exec("PRAGMA busy_timeout = 0; BEGIN IMMEDIATE; COMMIT") != nil {
		return nil, unfinished
	}
	return cow.Snapshot(conn)
}
