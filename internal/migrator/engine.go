package migrator

import (
	"cmp"
	"context"
	"database/sql"
	"errors"

	"github.com/pressly/goose/v3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Engine runs a plan's scripts on one connection. Its hooks may be nil.
type Engine struct {
	Plan *Plan
	Conn *sqlite.Conn
	// Before and After surround each migration. Before returns the script to run
	// as its up. After gets its error, and returns nil to go on with the next.
	Before func(*layout.Migration) (*layout.Script, error)
	After  func(*layout.Migration, error) error
	// Around surrounds each statement. It returns run's error, or nil to go on.
	Around func(s layout.Statement, run func() error) error

	shared bool // inside the one transaction of all migrations
}

// Migrate takes an empty database through all migrations, history included.
func (e *Engine) Migrate(ctx context.Context) error {
	if o := e.Plan.Options; o.Exec == "" && o.Database == "" { // those have their start in the file
		if err := e.Plan.setUp(ctx, e.Conn); err != nil {
			return err
		}
	}
	if h := e.Plan.Layout.History; h != nil && len(e.Plan.Migrations) > 0 && !e.Plan.hasHistoryTable(e.Conn) {
		if err := e.Conn.Exec(e.Plan.expand(h.Create(e.Plan.Migrations[0]))); err != nil {
			f := fault.From(e.explain(ctx, layout.Statement{}, err))
			f.Message = "cannot create the history table: " + f.Message
			f.Hint = cmp.Or(f.Hint, "choose another --table")
			return f
		}
	}
	return e.apply(ctx, e.Plan.Migrations, e.Plan.record)
}

// Apply runs migrations as one start of the tool would, but records no history.
func (e *Engine) Apply(ctx context.Context, migrations []*layout.Migration) error {
	return e.apply(ctx, migrations, func(*layout.Migration) string { return "" })
}

func (e *Engine) apply(ctx context.Context, migrations []*layout.Migration, record func(*layout.Migration) string) error {
	if len(migrations) == 0 {
		return nil
	}
	run := func() error {
		return provide(ctx, e.Conn, len(migrations), func(i int) error { return e.up(ctx, migrations[i], record(migrations[i])) })
	}
	if !e.Plan.Layout.OneTx || e.Plan.Options.NoTxWrap {
		return run()
	}
	e.shared = true
	defer func() { e.shared = false }()
	return e.inTransaction(ctx, migrations[len(migrations)-1].Up.File, run)
}

// provide has goose's Provider drive n steps. They are numbered from 1 since
// other tools start at 0, and they keep their own transactions and history.
func provide(ctx context.Context, conn *sqlite.Conn, n int, step func(int) error) error {
	steps := make([]*goose.Migration, n)
	for i := range steps {
		steps[i] = goose.NewGoMigration(int64(i+1), &goose.GoFunc{RunDB: func(context.Context, *sql.DB) error { return step(i) }}, nil)
	}
	return withProvider(conn.DB(), steps, false, func(provider *goose.Provider) error {
		_, err := provider.Up(context.WithoutCancel(ctx)) // a step notices ctx itself, and names the place
		return err
	})
}

func withProvider(db *sql.DB, migrations []*goose.Migration, registry bool, use func(*goose.Provider) error) error {
	defer db.Close()
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, nil,
		goose.WithDisableVersioning(true), goose.WithDisableGlobalRegistry(!registry), goose.WithGoMigrations(migrations...))
	if err == nil {
		err = use(provider)
	}
	if partial, ok := errors.AsType[*goose.PartialError](err); ok {
		return partial.Err
	}
	return err
}

func (e *Engine) up(ctx context.Context, m *layout.Migration, record string) error {
	script := m.Up
	if e.Before != nil {
		var err error
		if script, err = e.Before(m); err != nil {
			return err
		}
	}
	err := e.run(ctx, script, record)
	if e.After == nil {
		return err
	}
	if err != nil && !e.shared && e.Conn.InTransaction() {
		_ = e.Conn.Exec("ROLLBACK") // if that fails, so will the next BEGIN
	}
	return e.After(m, err)
}

// Run runs one script under the layout's transaction rule.
func (e *Engine) Run(ctx context.Context, s *layout.Script) error { return e.run(ctx, s, "") }

func (e *Engine) run(ctx context.Context, s *layout.Script, record string) error {
	if s.Err != nil {
		return s.Err
	}
	if s.GoVersion != 0 {
		if err := e.Plan.Options.runGo(ctx, e.Conn, s.GoVersion); err != nil {
			return fault.In(s.File, err)
		}
	}
	for i, b := range s.Blocks {
		after := ""
		if i == len(s.Blocks)-1 {
			after = record
		}
		if err := e.runBlock(ctx, s.File, b, after); err != nil {
			return err
		}
	}
	return s.Raised
}

// runBlock writes the record, if there is one, in the block's own transaction.
func (e *Engine) runBlock(ctx context.Context, file string, b layout.Block, record string) error {
	body := func() error {
		if err := e.runStatements(ctx, file, b); err != nil || record == "" {
			return err
		}
		if err := e.Conn.Exec(record); err != nil {
			return e.explain(ctx, layout.Statement{SQL: record, File: file}, err)
		}
		return nil
	}
	if b.Tx && !e.shared && !e.Plan.Options.NoTxWrap {
		return e.inTransaction(ctx, file, body)
	}
	if err := body(); err != nil {
		return err
	}
	if e.Conn.InTransaction() && !e.shared {
		return fault.At(file, lastBegin(b, file), "leaves a transaction open, so its changes would be lost").Fix("end it with COMMIT")
	}
	return nil
}

func (e *Engine) runStatements(ctx context.Context, file string, b layout.Block) error {
	for st := range b.Statements(file) {
		run := func() error {
			err := ctx.Err() // a short statement ends before SQLite asks whether to stop
			if err == nil {
				err = e.Plan.exec(e.Conn, st.SQL)
			}
			if err == nil {
				err = e.Plan.standInError()
			}
			if err != nil {
				return e.explain(ctx, st, err)
			}
			return nil
		}
		var err error
		if e.Around != nil {
			err = e.Around(st, run)
		} else {
			err = run()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// inTransaction lets body commit and begin again, as real migrations do.
func (e *Engine) inTransaction(ctx context.Context, file string, body func() error) error {
	if err := e.Conn.Exec("BEGIN"); err != nil {
		return e.explain(ctx, layout.Statement{File: file}, err)
	}
	if err := body(); err != nil {
		return err
	}
	if err := e.Conn.Exec("COMMIT"); err != nil {
		return e.explain(ctx, layout.Statement{SQL: "COMMIT", File: file}, err)
	}
	return nil
}

func lastBegin(b layout.Block, file string) (line int) {
	for st := range b.Statements(file) {
		if sqltext.Head(st.SQL, 1).At(0).Is("BEGIN", "SAVEPOINT") {
			line = st.Line
		}
	}
	return line
}
