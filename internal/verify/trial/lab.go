package trial

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Options choose the trials.
type Options struct {
	Rows, Downs, Dumps bool
	// Tries reports whether a migration is worth trials of its own.
	Tries func(*layout.Migration) bool
	From  string // a database to try the pending migrations on
	// Applied counts the migrations that it has, where no history table tells.
	Applied int
}

// lab is what all trials of one plan share.
type lab struct {
	ctx  context.Context
	plan *migrator.Plan
	opts Options

	mu       sync.Mutex
	standIns []migrator.Missing
	filled   map[string]*Unfilled // nil for a table that always took rows
}

// All tries a plan. It writes only temporary files. The error is for what stops
// the trials themselves.
func All(ctx context.Context, plan *migrator.Plan, opts Options) (*Facts, error) {
	l := &lab{ctx: ctx, plan: plan, opts: opts, filled: map[string]*Unfilled{}}
	facts := &Facts{Plan: plan}
	run := l.migrate
	if plan.Options.Exec != "" {
		run = l.execute
	}
	if err := cmp.Or(run(facts), context.Cause(ctx)); err != nil {
		return nil, err
	}
	facts.Coverage = l.coverage()
	return facts, nil
}

// execute has only the final database to go by.
func (l *lab) execute(facts *Facts) error {
	var failed error
	build := func(path string) error {
		failed = l.plan.Build(l.ctx, path)
		return failed
	}
	err := l.withScratch(build, func(conn *sqlite.Conn) (err error) {
		if facts.Functions, err = functionsOf(conn); err != nil {
			return err
		}
		facts.Final, err = l.examine(conn, nil)
		return err
	})
	if failed != nil {
		facts.Empty.Err, err = l.sort(failed)
	}
	return err
}

// Enforced reports whether rows are tried with foreign keys on, as most applications run.
func Enforced(plan *migrator.Plan) bool {
	return plan.Options.ForeignKeys == nil || *plan.Options.ForeignKeys
}

// sort tells a fault of the migrations from an error that ends the trials.
func (l *lab) sort(err error) (*fault.Error, error) {
	if err == nil {
		return nil, nil
	}
	e, isSQLite := errors.AsType[*sqlite.Error](err)
	if l.ctx.Err() != nil || isSQLite && (e.Code == sqlite3.ErrFull || e.Code == sqlite3.ErrIoErr || e.Code == sqlite3.ErrNomem) {
		return nil, err
	}
	return fault.From(err), nil
}

// withScratch calls use with a connection to a new temporary file, which fill writes first.
func (l *lab) withScratch(fill func(path string) error, use func(*sqlite.Conn) error) error {
	path, remove, err := snapshot.Scratch()
	if err != nil {
		return err
	}
	defer remove()
	if fill != nil {
		if err := fill(path); err != nil {
			return err
		}
	}
	conn, err := l.plan.Open(l.ctx, path)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := l.addStandIns(conn); err != nil {
		return err
	}
	return use(conn)
}

// open connects to a private copy of an image, ready for the plan's scripts.
func (l *lab) open(image *cow.Image, foreignKeys bool) (*sqlite.Conn, error) {
	conn, err := image.Open(l.plan.Hook())
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(l.addStandIns(conn), l.plan.Prepare(l.ctx, conn, foreignKeys)); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

func (l *lab) addStandIns(conn *sqlite.Conn) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, missing := range l.standIns {
		if err := l.plan.StandIn(conn.Driver, missing); err != nil {
			return err
		}
	}
	return nil
}

// standInFor gives this and all later connections the function or collation that an error misses.
func (l *lab) standInFor(conn *sqlite.Conn, err error) bool {
	missing, ok := migrator.MissingIn(fault.From(err).Message)
	l.mu.Lock()
	defer l.mu.Unlock()
	if !ok || missing.Kind == "module" || slices.Contains(l.standIns, missing) {
		return false
	}
	l.standIns = append(l.standIns, missing)
	return l.plan.StandIn(conn.Driver, missing) == nil
}

func (l *lab) engine(conn *sqlite.Conn) *migrator.Engine {
	return &migrator.Engine{Plan: l.plan, Conn: conn}
}

func functionsOf(conn *sqlite.Conn) (map[string]bool, error) {
	rows, err := conn.Query("SELECT DISTINCT lower(name) FROM pragma_function_list")
	functions := map[string]bool{}
	for _, row := range rows {
		functions[row.Text(0)] = true
	}
	return functions, err
}
