package bench

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// handle is a *sql.DB or a *sql.Tx, with foreign keys on.
type handle interface {
	sqlite.Queryer
	Exec(query string, args ...any) (sql.Result, error)
}

type getter func() (db handle, release func() error, err error)

// Each strategy gets its best conditions: memory where it can use it, and no syncing.
var strategies = []struct {
	name              string
	commits, parallel bool
	setUp             func(*subject) (getter, error)
}{
	{name: "migrate", commits: true, parallel: true, setUp: (*subject).migrate},
	{name: "schema-exec", commits: true, parallel: true, setUp: (*subject).schemaExec},
	{name: "vacuum-into", commits: true, parallel: true, setUp: (*subject).vacuumInto},
	{name: "file-copy", commits: true, parallel: true, setUp: (*subject).fileCopy},
	{name: "backup-clone", commits: true, parallel: true, setUp: (*subject).backupClone},
	{name: "truncate", commits: true, setUp: (*subject).truncate},
	{name: "cow-clone", commits: true, parallel: true, setUp: (*subject).cowClone},
	{name: "rollback", setUp: (*subject).rollback},
}

// lend wraps a connection that ends with the sample.
func lend(conn *sqlite.Conn, err error) (handle, func() error, error) {
	if err == nil {
		err = conn.SetForeignKeys(true)
	}
	if err != nil {
		if conn != nil {
			conn.Close()
		}
		return nil, nil, err
	}
	db := conn.DB()
	return db, func() error {
		defer conn.Close()
		return db.Close()
	}, nil
}

func (s *subject) inMemory(fill func(*sqlite.Conn) error) getter {
	return func() (handle, func() error, error) {
		conn, err := sqlite.Open(sqlite.Memory, s.plan.Hook())
		if err == nil {
			err = fill(conn)
		}
		return lend(conn, err)
	}
}

func (s *subject) onFile(name string, write func(path string) error) getter {
	path := s.path + "." + name
	return func() (handle, func() error, error) {
		if err := write(path); err != nil {
			return nil, nil, err
		}
		conn, err := sqlite.Open(sqlite.URI(path, "_sync=OFF", "_locking=EXCLUSIVE"), s.plan.Hook())
		if err == nil {
			err = conn.Exec("PRAGMA journal_mode = MEMORY")
		}
		db, release, err := lend(conn, err)
		return db, func() error { return errors.Join(release(), os.Remove(path)) }, err
	}
}

func (s *subject) migrate() (getter, error) {
	switch o := s.plan.Options; {
	case o.Exec != "":
		return s.onFile("exec", func(path string) error { return s.plan.Build(s.ctx, path) }), nil
	case o.Dir == "" && o.FS == nil:
		return nil, errors.New("it needs a migrations directory")
	}
	return s.inMemory(func(conn *sqlite.Conn) error {
		if err := s.plan.Prepare(s.ctx, conn, s.plan.ForeignKeys()); err != nil {
			return err
		}
		return s.plan.Populate(s.ctx, conn)
	}), nil
}

func (s *subject) schemaExec() (getter, error) {
	if s.size > 128<<20 {
		return nil, errors.New("above 128 MiB, inserting the rows would take minutes")
	}
	script, err := schema.Dump(s.memory, schema.DumpOptions{Rows: s.filled()})
	script = "BEGIN;\n" + script + "COMMIT;"
	return s.inMemory(func(conn *sqlite.Conn) error { return conn.Exec(script) }), err
}

func (s *subject) vacuumInto() (getter, error) {
	if err := s.memory.Exec("PRAGMA synchronous = OFF"); err != nil {
		return nil, err
	}
	return s.onFile("vacuum", func(path string) error { return s.memory.Exec("VACUUM INTO " + sqltext.Literal(path)) }), nil
}

func (s *subject) fileCopy() (getter, error) {
	data, err := os.ReadFile(s.path)
	if err != nil {
		return nil, err
	}
	// WAL would cost each sample a second file.
	const writeVersion, readVersion, rollbackJournal = 18, 19, 1
	data[writeVersion] = rollbackJournal
	data[readVersion] = rollbackJournal
	return s.onFile("copy", func(path string) error { return os.WriteFile(path, data, 0o600) }), nil
}

func (s *subject) backupClone() (getter, error) {
	return func() (handle, func() error, error) {
		return lend(clone.Memory(context.Background(), s.memory, s.plan.Hook()))
	}, nil
}

func (s *subject) cowClone() (getter, error) {
	image, err := cow.Load(s.path)
	if err != nil {
		return nil, err
	}
	pool, err := cow.NewPool(image, cow.Setup{Params: "_fk=1", Hook: s.plan.Hook(), LoadsExtensions: len(s.plan.Options.Extensions) > 0})
	if err != nil {
		return nil, err
	}
	s.later(pool.Close)
	return func() (handle, func() error, error) {
		db, err := pool.Get()
		if err != nil {
			return nil, nil, err
		}
		return db.SQL, func() error { db.Release(); return nil }, nil
	}, nil
}

func (s *subject) rollback() (getter, error) {
	db, release, err := lend(clone.Memory(s.ctx, s.memory, s.plan.Hook()))
	if err != nil {
		return nil, err
	}
	s.later(func() { _ = release() })
	return func() (handle, func() error, error) {
		tx, err := db.(*sql.DB).Begin()
		if err != nil {
			return nil, nil, err
		}
		return tx, tx.Rollback, nil
	}, nil
}

// truncate empties every table and puts the template's rows back. A second
// connection does that, with prepared statements and without triggers or
// foreign keys, since switching those would make the first prepare anew.
func (s *subject) truncate() (getter, error) {
	dsn := fmt.Sprintf("file:/sqlsnap-truncate-%p?vfs=memdb", s)
	cleaner, err := sqlite.Open(dsn, s.plan.Hook())
	if err != nil {
		return nil, err
	}
	s.later(cleaner.Close)
	cleaner.Set(sqlite.Triggers, false)
	template := sqltext.Literal(fmt.Sprintf("file:/sqlsnap-template-%p?vfs=memdb", s))
	err = errors.Join(
		s.memory.Exec("VACUUM INTO "+sqltext.Literal(dsn)),
		cleaner.Exec("ATTACH "+template+" AS template"),
		s.memory.Exec("VACUUM INTO "+template),
	)
	if err != nil {
		return nil, err
	}
	script := []string{"BEGIN"}
	filled := s.filled()
	for _, name := range s.tables() {
		script = append(script, "DELETE FROM main."+sqltext.Ident(name))
		if slices.Contains(filled, name) {
			t, err := s.schema.Describe(s.memory, name)
			if err != nil {
				return nil, err
			}
			script = append(script, fmt.Sprintf("INSERT INTO main.%s SELECT %s FROM template.%[1]s", sqltext.Ident(name), sqltext.Idents("", t.Writable())))
		}
	}
	clean, err := s.prepareAll(cleaner, append(script, "COMMIT"))
	db := sqlite.Pool(dsn+"&_fk=1", s.plan.Hook())
	s.later(func() { _ = db.Close() })
	return func() (handle, func() error, error) { return db, clean, nil }, err
}

func (s *subject) prepareAll(conn *sqlite.Conn, script []string) (run func() error, err error) {
	db := conn.DB()
	s.later(func() { _ = db.Close() })
	statements := make([]*sql.Stmt, len(script))
	for i, text := range script {
		if statements[i], err = db.Prepare(text); err != nil {
			return nil, err
		}
	}
	return func() error {
		for _, statement := range statements {
			if _, err := statement.Exec(); err != nil {
				return err
			}
		}
		return nil
	}, nil
}
