package trial

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// tryReal applies the pending migrations to a copy of a real database. fresh is
// the database that all migrations make, or nil if they fail.
func (l *lab) tryReal(fresh *sqlite.Conn) (*Real, error) {
	if l.opts.From == "" {
		return nil, nil
	}
	copied := &Real{Path: l.opts.From, Pending: l.plan.Migrations[l.opts.Applied:]}
	err := l.onCopy(func(conn *sqlite.Conn) error {
		if err := l.readHistory(conn, copied); err != nil {
			return fault.In(copied.Path, err)
		}
		if err := l.applyPending(conn, copied.Pending, &copied.Run); err != nil || copied.Failed() {
			return err
		}
		return l.examineReal(conn, fresh, copied)
	})
	drops := slices.ContainsFunc(copied.Migrations, func(m *Migration) bool { return slices.ContainsFunc(m.Steps, DropsTable) })
	if err != nil || !drops || l.plan.ForeignKeys() == Enforced(l.plan) {
		return copied, err
	}
	return copied, l.addCascades(copied)
}

func (l *lab) onCopy(use func(*sqlite.Conn) error) error {
	return l.withScratch(func(path string) error { return clone.File(l.ctx, l.opts.From, path) }, use)
}

func (l *lab) readHistory(conn *sqlite.Conn, copied *Real) (err error) {
	if !l.plan.HasHistory() {
		return nil
	}
	if copied.Pending, err = l.plan.Pending(conn); err != nil {
		return err
	}
	copied.Recorded, err = l.plan.Recorded(conn)
	return err
}

// addCascades needs a second copy, since the tool itself leaves foreign keys off.
func (l *lab) addCascades(copied *Real) error {
	var enforced Run
	err := l.onCopy(func(conn *sqlite.Conn) error {
		if err := conn.SetForeignKeys(true); err != nil {
			return err
		}
		return l.applyPending(conn, copied.Pending, &enforced)
	})
	for i := range min(len(enforced.Migrations), len(copied.Migrations)) {
		copied.Migrations[i].Rows[RealRows].Cascades = enforced.Migrations[i].Rows[RealRows].Cascades
	}
	return err
}

func (l *lab) applyPending(conn *sqlite.Conn, pending []*layout.Migration, run *Run) error {
	r := &recorder{lab: l, conn: conn, run: run}
	var w *watch
	engine := l.engine(conn)
	engine.Before = func(m *layout.Migration) (err error) {
		r.begin(m)
		r.current.Rows = map[Rows]*Outcome{RealRows: {}}
		w, err = newWatch(conn, r.current.Steps, realRows)
		return err
	}
	engine.Around = func(st layout.Statement, run func() error) error {
		return r.statement(st, func() error { return w.around(st, run) })
	}
	engine.After = func(_ *layout.Migration, failed error) error {
		if err := r.end(failed); err != nil {
			return err
		}
		return w.finish(r.current.Rows[RealRows], r.current.Clean())
	}
	return r.finish(engine.Apply(l.ctx, pending))
}

func (l *lab) examineReal(conn, fresh *sqlite.Conn, copied *Real) error {
	p, err := newProber(conn, nil)
	if err != nil {
		return err
	}
	if fresh != nil {
		built, err := schema.Read(fresh)
		if err != nil {
			return err
		}
		if copied.Difference, err = schema.Compare(fresh, conn, l.plan.Own(built), l.plan.Own(p.schema)); err != nil {
			return err
		}
	}
	p.probeIntegrity()
	copied.Problems = p.problems
	if len(copied.Problems) == 0 {
		return nil
	}
	return l.onCopy(func(original *sqlite.Conn) error {
		earlier, err := newProber(original, copied.Problems)
		if err != nil {
			return err
		}
		earlier.probeIntegrity()
		copied.Earlier = earlier.problems
		return nil
	})
}
