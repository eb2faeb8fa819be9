package trial

import (
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// tryReal applies the pending migrations to a copy of a real database. fresh is
// the database that all migrations make, or nil if they fail.
func (r *runner) tryReal(fresh *sqlite.Conn) (*Real, error) {
	if r.opts.From == "" {
		return nil, nil
	}
	copied := &Real{Path: r.opts.From, Pending: r.plan.Migrations[r.opts.Applied:]}
	var enforced *Real
	var beside errgroup.Group
	err := r.onCopy(func(conn *sqlite.Conn) error {
		if err := r.readHistory(conn, copied); err != nil {
			return fault.In(copied.Path, err)
		}
		start, err := schema.Read(conn)
		if err != nil {
			return err
		}
		if r.plan.ForeignKeys() != Enforced(r.plan) && mayCascade(start, copied.Pending) {
			enforced = &Real{Pending: copied.Pending}
			beside.Go(func() error { return r.applyEnforced(enforced) })
		}
		if copied.Lost, err = r.applyPending(conn, copied.Pending, &copied.Run); err != nil || copied.Failed() {
			return err
		}
		return r.examineReal(conn, fresh, copied)
	})
	if err := errors.Join(err, beside.Wait()); err != nil {
		return nil, err
	}
	if enforced != nil {
		copied.addCascades(enforced)
	}
	return copied, nil
}

func (r *runner) onCopy(use func(*sqlite.Conn) error) error {
	return r.withScratch(func(path string) error { return clone.File(r.ctx, r.opts.From, path) }, use)
}

func (r *runner) readHistory(conn *sqlite.Conn, copied *Real) (err error) {
	if r.plan.Steps != nil {
		names, err := r.plan.Steps.Pending(conn)
		copied.Pending = slices.DeleteFunc(slices.Clone(r.plan.Migrations), func(m *layout.Migration) bool { return !slices.Contains(names, m.Name) })
		return err
	}
	if !r.plan.HasHistory() {
		return nil
	}
	if copied.Pending, err = r.plan.Pending(conn); err != nil {
		return err
	}
	copied.Recorded, err = r.plan.Recorded(conn)
	return err
}

// mayCascade reports whether the migrations may remove rows that a foreign key's action hangs on.
func mayCascade(s schema.Schema, migrations []*layout.Migration) bool {
	var steps []step.Step
	for _, m := range migrations {
		steps = append(steps, step.All(m.Up)...)
	}
	var parents []string
	for _, o := range s.OfType("table") {
		if sqltext.Tokenize(o.SQL).Find("ON", "DELETE") >= 0 {
			parents = append(parents, step.ParentsOf(o)...)
		}
	}
	return slices.ContainsFunc(steps, func(s step.Step) bool {
		removes := step.DropsTable(s) || s.Verb == "delete" || step.Replaces(s)
		return removes && slices.ContainsFunc(step.Aliases(steps, s.Target), func(name string) bool { return slices.Contains(parents, name) })
	})
}

// applyEnforced needs a second copy, since the tool itself leaves foreign keys off.
func (r *runner) applyEnforced(enforced *Real) error {
	return r.onCopy(func(conn *sqlite.Conn) (err error) {
		if err := conn.SetForeignKeys(true); err != nil {
			return err
		}
		enforced.Lost, err = r.applyPending(conn, enforced.Pending, &enforced.Run)
		return err
	})
}

func (r *Real) addCascades(enforced *Real) {
	if !enforced.Failed() {
		r.Lost = enforced.Lost
	}
	for i := range min(len(enforced.Migrations), len(r.Migrations)) {
		own := r.Migrations[i].Rows[sample.RealRows]
		seen := enforced.Migrations[i].Rows[sample.RealRows]
		own.Cascades = seen.Cascades
		own.Writes = append(own.Writes, slices.DeleteFunc(seen.Writes, func(w measure.Write) bool { return w.Via != measure.ViaCascade })...)
	}
}

func (r *runner) applyPending(conn *sqlite.Conn, pending []*layout.Migration, run *Run) ([]LostRows, error) {
	had, err := r.countRows(conn)
	if err != nil {
		return nil, err
	}
	rec := &recorder{runner: r, conn: conn, run: run}
	var w *measure.Watch
	engine := r.engine(conn)
	engine.Before = func(m *layout.Migration) (_ *layout.Script, err error) {
		if err := rec.begin(m); err != nil {
			return nil, err
		}
		rec.current.Rows = map[sample.Profile]*Outcome{sample.RealRows: {Steps: rec.current.Steps}}
		w, err = measure.NewWatch(conn, rec.current.Steps, measure.RealRows)
		return rec.current.up.onEmpty, err
	}
	engine.Around = func(st layout.Statement, run func() error) error {
		return rec.statement(st, func() error { return w.Around(st, run) })
	}
	engine.After = func(_ *layout.Migration, failed error) error {
		if err := rec.end(failed); err != nil {
			return err
		}
		return w.Finish(&rec.current.Rows[sample.RealRows].Effects, rec.current.Clean())
	}
	if err := rec.finish(engine.Apply(r.ctx, pending)); err != nil {
		return nil, err
	}
	has, err := r.countRows(conn)
	return lostRows(had, has, run), err
}

func (r *runner) examineReal(conn, fresh *sqlite.Conn, copied *Real) error {
	p, err := probe.New(conn, nil)
	if err != nil {
		return err
	}
	if fresh != nil {
		built, err := schema.Read(fresh)
		if err != nil {
			return err
		}
		if copied.Difference, err = schema.Compare(fresh, conn, r.plan.Own(built), r.plan.Own(p.Schema)); err != nil {
			return err
		}
	}
	copied.Problems = p.Integrity()
	if len(copied.Problems) == 0 {
		return nil
	}
	return r.onCopy(func(original *sqlite.Conn) error {
		earlier, err := probe.New(original, copied.Problems)
		if err != nil {
			return err
		}
		copied.Earlier = earlier.Integrity()
		return nil
	})
}
