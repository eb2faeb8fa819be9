package migrator

import (
	"context"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Build writes the plan's database, seeds included, to a new file at path.
// It uses a file because WAL and VACUUM behave differently in memory.
func (p *Plan) Build(ctx context.Context, path string) error {
	var err error
	if p.Options.Exec != "" {
		err = p.runExec(ctx, path)
	} else if p.Options.Database != "" {
		err = clone.File(ctx, p.Options.Database, path)
	}
	if err != nil {
		return err
	}
	return p.Use(ctx, path, func(conn *sqlite.Conn) error {
		if err := p.Populate(ctx, conn); err != nil {
			return err
		}
		if err := p.makeRows(ctx, conn); err != nil {
			return err
		}
		return finish(conn)
	})
}

// Populate runs the migrations and then the seeds on a prepared connection.
func (p *Plan) Populate(ctx context.Context, conn *sqlite.Conn) error {
	if err := (&Engine{Plan: p, Conn: conn}).Migrate(ctx); err != nil {
		return err
	}
	return p.runScripts(ctx, conn, p.seeds)
}

// finish leaves the whole database in its one file. Close would checkpoint
// too, but hides a failure.
func finish(conn *sqlite.Conn) error {
	script := "PRAGMA main.wal_checkpoint(TRUNCATE)"
	if pages, err := sqlite.Int(conn, "PRAGMA main.page_count"); err == nil && pages == 0 {
		script = "PRAGMA main.user_version = 0" // writes the header, so that the file is a database
	}
	if err := conn.Exec(script); err != nil {
		return fault.New("cannot finish the database: %v", err).Fix("free some disk space, or write to another disk")
	}
	return nil
}

// Use connects to a scratch file that nothing else uses and that no crash
// needs to spare, ready for the plan's scripts.
func (p *Plan) Use(ctx context.Context, path string, use func(*sqlite.Conn) error) error {
	conn, err := sqlite.Open(sqlite.URI(path, "_sync=OFF", "_locking=EXCLUSIVE", "_mutex=no"), p.Hook())
	if err != nil {
		return err
	}
	defer conn.Close()
	mode, err := conn.Query("PRAGMA journal_mode")
	if err == nil && mode[0].Text(0) != "wal" { // which the file keeps
		err = conn.Exec("PRAGMA journal_mode = MEMORY")
	}
	if err == nil {
		err = p.Prepare(ctx, conn, p.ForeignKeys())
	}
	if err != nil {
		return err
	}
	return use(conn)
}

// Prepare readies a connection for the plan's scripts.
func (p *Plan) Prepare(ctx context.Context, conn *sqlite.Conn, foreignKeys bool) error {
	conn.StopOn(ctx)
	if !p.Options.AllowAttach {
		conn.DenyAttach()
	}
	return conn.SetForeignKeys(foreignKeys)
}
