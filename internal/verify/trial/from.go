package trial

import (
	"cmp"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// realTrial is the pending migrations on copies of a real database.
type realTrial struct {
	*runner
	*Real
	facts *Facts
	start string // a copy that stays as it is, since the original may be in use
}

func (r *runner) tryReal(facts *Facts) (*Real, error) {
	start, remove, err := snapshot.Scratch()
	if err != nil {
		return nil, err
	}
	defer remove()
	if err := clone.File(r.ctx, r.opts.From, start); err != nil {
		return nil, err
	}
	t := &realTrial{runner: r, facts: facts, start: start, Real: &Real{Path: r.opts.From, Pending: r.plan.Migrations[r.opts.Applied:]}}
	if err := r.withFile(start, t.diagnose); err != nil {
		return nil, fault.In(t.Path, err)
	}
	err = t.migrate()
	if err != nil && slices.ContainsFunc(t.Earlier.Problems, func(p probe.Problem) bool { return p.Kind == probe.Damaged }) {
		t.Err, err = r.classify(err)
	}
	if err != nil {
		return nil, err
	}
	return t.Real, nil
}

// diagnose compares the database with the migrations at its own version.
func (t *realTrial) diagnose(conn *sqlite.Conn) (err error) {
	if err := t.readHistory(conn); err != nil {
		return err
	}
	applied := slices.DeleteFunc(slices.Clone(t.facts.Empty.Migrations), func(m *Migration) bool { return slices.Contains(t.Pending, m.Migration) })
	var want schema.Schema
	if len(applied)+len(t.Pending) == len(t.plan.Migrations) && !(&Run{Migrations: applied}).Failed() {
		err = t.atStart(func(fresh *sqlite.Conn) (err error) {
			if t.replay(fresh, applied, func(*Migration) error { return nil }) == nil { // with a gap, they may not run
				want, err = t.schemaOf(fresh)
			}
			return err
		})
	}
	if err == nil {
		t.Earlier, err = t.conditionOf(conn, want)
	}
	return err
}

// conditionOf finds no drift if the schema that it should have is unknown.
func (t *realTrial) conditionOf(conn *sqlite.Conn, want schema.Schema) (Condition, error) {
	p, err := probe.New(conn, nil)
	if err != nil {
		return Condition{}, err
	}
	c := Condition{Schema: t.plan.Own(p.Schema), Problems: p.Integrity()}
	if want != nil {
		c.Drift = schema.Diff(want, c.Schema)
	}
	return c, t.ctx.Err()
}

func (t *realTrial) readHistory(conn *sqlite.Conn) (err error) {
	if t.plan.Steps != nil {
		names, err := t.plan.Steps.Pending(conn)
		t.Pending = slices.DeleteFunc(slices.Clone(t.plan.Migrations), func(m *layout.Migration) bool { return !slices.Contains(names, m.Name) })
		return err
	}
	if !t.plan.HasHistory() {
		return nil
	}
	if t.Pending, err = t.plan.Pending(conn); err != nil {
		return err
	}
	t.Unfinished = t.plan.Unfinished(conn)
	t.Recorded, err = t.plan.Recorded(conn)
	return err
}

// migrate needs a second copy for cascades, if the tool itself leaves foreign keys off.
func (t *realTrial) migrate() error {
	var enforced Run
	var lostIfEnforced []LostRows
	var beside errgroup.Group
	if t.plan.ForeignKeys() != Enforced(t.plan) && t.mayCascade() {
		beside.Go(func() error {
			return t.onCopy(func(conn *sqlite.Conn) (err error) {
				if err = conn.SetForeignKeys(true); err == nil {
					lostIfEnforced, err = t.applyPending(conn, &enforced)
				}
				return err
			})
		})
	}
	err := t.onCopy(func(conn *sqlite.Conn) (err error) {
		if t.Lost, err = t.applyPending(conn, &t.Run); err != nil || t.Failed() {
			return err
		}
		var fresh schema.Schema
		if t.facts.Final != nil && !t.facts.Empty.Failed() {
			fresh = t.plan.Own(t.facts.Final.Schema)
		}
		t.Later, err = t.conditionOf(conn, fresh)
		return err
	})
	if err := errors.Join(err, beside.Wait()); err != nil {
		return err
	}
	if len(lostIfEnforced) > 0 {
		t.Lost = lostIfEnforced
	}
	for i := range min(len(enforced.Migrations), len(t.Migrations)) {
		t.Migrations[i].Rows[sample.RealEnforced] = enforced.Migrations[i].Rows[sample.RealRows]
	}
	return nil
}

func (t *realTrial) onCopy(use func(*sqlite.Conn) error) error {
	return t.withScratch(func(path string) error { return clone.File(t.ctx, t.start, path) }, func(conn *sqlite.Conn) error {
		if mode, _ := conn.Pragma("journal_mode"); mode == "memory" { // where it would hold every page that changes
			if err := conn.Exec("PRAGMA journal_mode = TRUNCATE"); err != nil {
				return err
			}
		}
		return use(conn)
	})
}

// mayCascade reports whether the migrations may remove rows that a foreign key's action hangs on.
func (t *realTrial) mayCascade() bool {
	var steps []step.Step
	for _, m := range t.Pending {
		steps = append(steps, step.All(m.Up)...)
	}
	cascadesThere := func(m *Migration) bool { // a pending migration may make the key, too
		return slices.Contains(t.Pending, m.Migration) && step.ReachOf(m.Before, m.Steps).Cascades
	}
	return step.ReachOf(t.Earlier.Schema, steps).Cascades || slices.ContainsFunc(t.facts.Empty.Migrations, cascadesThere)
}

func (t *realTrial) applyPending(conn *sqlite.Conn, run *Run) ([]LostRows, error) {
	rec := &recorder{runner: t.runner, conn: conn, run: run}
	var w *watch
	engine := t.engine(conn)
	engine.Before = func(m *layout.Migration) (_ *layout.Script, err error) {
		if err := rec.begin(m); err != nil {
			return nil, err
		}
		w, err = t.newWatch(conn, rec.current.Steps)
		rec.current.Rows = map[sample.Profile]*Outcome{}
		return rec.current.up.onEmpty, err
	}
	engine.Around = func(st layout.Statement, run func() error) error {
		w.next()
		err := rec.statement(st, func() error { return w.around(run) })
		if err == nil && len(w.Skipped) == 1 && w.Skipped[0] == w.current {
			rec.current.Results[len(rec.current.Results)-1].Misfits = misfits(conn, w.current)
		}
		return err
	}
	engine.After = func(_ *layout.Migration, failed error) error {
		if err := rec.end(failed); err != nil {
			return err
		}
		rec.current.Rows[sample.RealRows] = w.Outcome
		return w.finish()
	}
	if err := rec.finish(engine.Apply(t.ctx, t.Pending)); err != nil || run.Failed() {
		return nil, err
	}
	return t.lostInTheEnd(conn, run)
}

// lostInTheEnd compares the last state with the first, since one migration may put back what another took.
func (t *realTrial) lostInTheEnd(conn *sqlite.Conn, run *Run) ([]LostRows, error) {
	var steps []step.Step
	var differing []compare.Table
	for _, m := range run.Migrations {
		steps = append(steps, m.Steps...)
		differing = append(differing, m.Rows[sample.RealRows].Tables...)
	}
	if len(run.Migrations) == 1 || len(differing) == 0 {
		return Lost(differing), nil
	}
	last := run.Migrations[len(run.Migrations)-1].Rows[sample.RealRows].Schema
	result, err := compare.WithFile(conn, t.start, t.Earlier.Schema, last, step.Renames(t.Earlier.Schema, steps))
	if err != nil {
		return nil, err
	}
	isWhole := func(table compare.Table) bool {
		_, existed := t.Earlier.Schema.Find(table.Before.Name)
		return existed && !slices.ContainsFunc(result.Tables, func(last compare.Table) bool { return last.Before.Name == table.Before.Name })
	}
	for _, m := range run.Migrations {
		outcome := m.Rows[sample.RealRows]
		outcome.Tables = slices.DeleteFunc(outcome.Tables, isWhole)
	}
	return Lost(result.Tables), nil
}

// Lost counts the rows that are gone from a table, unless it is itself gone and they have moved.
func Lost(tables []compare.Table) (lost []LostRows) {
	for _, t := range tables {
		n := t.Gone
		if !t.Remains {
			n = t.Lost
		}
		if n > 0 {
			lost = append(lost, LostRows{Table: t.Before.Name, Had: t.Had, Lost: n})
		}
	}
	slices.SortFunc(lost, func(a, b LostRows) int { return cmp.Compare(a.Table, b.Table) })
	return lost
}
