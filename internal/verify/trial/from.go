package trial

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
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
	err := r.onCopy(func(conn *sqlite.Conn) error {
		if err := r.readHistory(conn, copied); err != nil {
			return fault.In(copied.Path, err)
		}
		if err := r.applyPending(conn, copied.Pending, &copied.Run); err != nil || copied.Failed() {
			return err
		}
		return r.examineReal(conn, fresh, copied)
	})
	drops := slices.ContainsFunc(copied.Migrations, func(m *Migration) bool { return slices.ContainsFunc(m.Steps, step.DropsTable) })
	if err != nil || !drops || r.plan.ForeignKeys() == Enforced(r.plan) {
		return copied, err
	}
	return copied, r.addCascades(copied)
}

func (r *runner) onCopy(use func(*sqlite.Conn) error) error {
	return r.withScratch(func(path string) error { return clone.File(r.ctx, r.opts.From, path) }, use)
}

func (r *runner) readHistory(conn *sqlite.Conn, copied *Real) (err error) {
	if !r.plan.HasHistory() {
		return nil
	}
	if copied.Pending, err = r.plan.Pending(conn); err != nil {
		return err
	}
	copied.Recorded, err = r.plan.Recorded(conn)
	return err
}

// addCascades needs a second copy, since the tool itself leaves foreign keys off.
func (r *runner) addCascades(copied *Real) error {
	var enforced Run
	err := r.onCopy(func(conn *sqlite.Conn) error {
		if err := conn.SetForeignKeys(true); err != nil {
			return err
		}
		return r.applyPending(conn, copied.Pending, &enforced)
	})
	for i := range min(len(enforced.Migrations), len(copied.Migrations)) {
		copied.Migrations[i].Rows[sample.RealRows].Cascades = enforced.Migrations[i].Rows[sample.RealRows].Cascades
	}
	return err
}

func (r *runner) applyPending(conn *sqlite.Conn, pending []*layout.Migration, run *Run) error {
	rec := &recorder{runner: r, conn: conn, run: run}
	var w *measure.Watch
	engine := r.engine(conn)
	engine.Before = func(m *layout.Migration) (err error) {
		rec.begin(m)
		rec.current.Rows = map[sample.Profile]*Outcome{sample.RealRows: {}}
		w, err = measure.NewWatch(conn, rec.current.Steps, measure.RealRows)
		return err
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
	return rec.finish(engine.Apply(r.ctx, pending))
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
