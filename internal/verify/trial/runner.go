package trial

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

// Options choose the trials.
type Options struct {
	Rows, Downs, Dumps bool
	// Tries reports whether a migration is worth trials of its own.
	Tries func(*layout.Migration) bool
	From  string // a database to try the pending migrations on
	// Applied counts the migrations that it has, where no history table tells.
	Applied int
	// Code has the statements of migrations that are no SQL. The default is the plan's own.
	Code Code
	// Build, unless nil, writes the finished database in place of the plan's command.
	Build func(path string) error
	// Inspect, unless nil, sees the empty database before each migration and at the end.
	Inspect func(applied int, conn *sqlite.Conn) error
}

// runner is what all trials of one plan share.
type runner struct {
	ctx           context.Context
	plan          *migrator.Plan
	opts          Options
	filler        *sample.Filler
	runnerMayWrap func() bool

	mu       sync.Mutex
	standIns []migrator.Missing
}

// All tries a plan. It writes only temporary files. The error is for what stops
// the trials themselves.
func All(ctx context.Context, plan *migrator.Plan, opts Options) (*Facts, error) {
	if plan.Steps != nil {
		opts.Code = plan.Steps
	}
	r := &runner{ctx: ctx, plan: plan, opts: opts, filler: sample.NewFiller(ctx)}
	r.runnerMayWrap = sync.OnceValue(func() bool { return mayWrap(plan) })
	facts := &Facts{Plan: plan}
	run := r.migrate
	if plan.Options.Exec != "" && opts.Code == nil {
		run = r.execute
	}
	err := cmp.Or(run(facts), context.Cause(ctx))
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		facts.Stopped = fault.From(err)
	} else if err != nil {
		return nil, err
	}
	facts.Coverage = r.filler.Coverage()
	return facts, nil
}

// execute has only the final database to go by.
func (r *runner) execute(facts *Facts) error {
	var failed error
	build := func(path string) error {
		if r.opts.Build != nil {
			failed = r.opts.Build(path)
		} else {
			failed = r.plan.Build(r.ctx, path)
		}
		return failed
	}
	err := r.withScratch(build, func(conn *sqlite.Conn) (err error) {
		if facts.Functions, err = conn.Functions(); err != nil {
			return err
		}
		facts.Final, err = r.examine(conn, &facts.Empty)
		return err
	})
	if failed != nil {
		facts.Empty.Err, err = r.classify(failed)
	}
	return err
}

// Enforced reports whether rows are tried with foreign keys on, as most applications run.
func Enforced(plan *migrator.Plan) bool {
	return plan.Options.ForeignKeys == nil || *plan.Options.ForeignKeys
}

func (r *runner) isDjango() bool { return r.plan.Layout.Name == "django" }

// classify tells a fault of the migrations from an error that ends the trials.
func (r *runner) classify(err error) (*fault.Error, error) {
	if err == nil {
		return nil, nil
	}
	e, isSQLite := errors.AsType[*sqlite.Error](err)
	if r.ctx.Err() != nil || isSQLite && (e.Code == sqlite3.ErrFull || e.Code == sqlite3.ErrIoErr || e.Code == sqlite3.ErrNomem) {
		return nil, err
	}
	return fault.From(err), nil
}

// atStart calls use with the database that the first migration finds.
func (r *runner) atStart(use func(*sqlite.Conn) error) error {
	if r.plan.Steps == nil {
		return r.withScratch(nil, use)
	}
	return r.withScratch(func(path string) error { return clone.File(r.ctx, r.plan.Steps.Start, path) }, use)
}

// withScratch calls use with a connection to a new temporary file, which fill writes first.
func (r *runner) withScratch(fill func(path string) error, use func(*sqlite.Conn) error) error {
	return snapshot.WithScratch(func(path string) error {
		if fill != nil {
			if err := fill(path); err != nil {
				return err
			}
		}
		return r.withFile(path, use)
	})
}

func (r *runner) withFile(path string, use func(*sqlite.Conn) error) error {
	return r.plan.Use(r.ctx, path, func(conn *sqlite.Conn) error {
		if err := r.addStandIns(conn); err != nil {
			return err
		}
		return use(conn)
	})
}

// open connects to a private copy of an image, ready for the plan's scripts.
func (r *runner) open(image *cow.Image, foreignKeys bool) (*sqlite.Conn, error) {
	conn, err := image.Open(r.plan.Hook())
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(r.addStandIns(conn), r.plan.Prepare(r.ctx, conn, foreignKeys)); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

func (r *runner) addStandIns(conn *sqlite.Conn) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, missing := range r.standIns {
		if err := r.plan.StandIn(conn.Driver, missing); err != nil {
			return err
		}
	}
	return nil
}

// standInFor gives this and all later connections the function or collation that an error misses.
func (r *runner) standInFor(conn *sqlite.Conn, err error) bool {
	missing, ok := migrator.MissingIn(fault.From(err).Message)
	r.mu.Lock()
	defer r.mu.Unlock()
	if !ok || missing.Kind == "module" || slices.Contains(r.standIns, missing) {
		return false
	}
	r.standIns = append(r.standIns, missing)
	return r.plan.StandIn(conn.Driver, missing) == nil
}

func (r *runner) engine(conn *sqlite.Conn) *migrator.Engine {
	return &migrator.Engine{Plan: r.plan, Conn: conn}
}

// schemaOf reads the application's part of a schema.
func (r *runner) schemaOf(conn *sqlite.Conn) (schema.Schema, error) {
	s, err := schema.Read(conn)
	return r.plan.Own(s), err
}
