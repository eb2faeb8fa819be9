package verify

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// checkFrom applies the pending migrations to a copy of a real database.
func (v *verifier) checkFrom() error {
	switch {
	case v.opts.From == "":
		return nil
	case v.plan.Options.Exec != "":
		return fault.Usage("--from needs migrations that sqlsnap runs itself").Fix("try the command on a copy with `sqlsnap run %s -- CMD`", v.opts.From)
	case !v.plan.HasHistory() && v.opts.Since == "":
		return fault.Usage("--from: the %s layout has no history table to tell what is pending", v.plan.Layout.Name).Fix("name the last applied migration with --since")
	}
	var pending []*layout.Migration
	err := v.onCopy(func(conn *sqlite.Conn) (err error) {
		if pending = v.plan.Migrations[v.since+1:]; v.plan.HasHistory() {
			if pending, err = v.plan.Pending(conn); err != nil {
				return fault.In(v.opts.From, err)
			}
		}
		v.report.Pending = new(len(pending))
		v.checkGaps(pending)
		return v.applyPending(conn, pending)
	})
	drops := slices.ContainsFunc(pending, func(m *layout.Migration) bool { return slices.ContainsFunc(trial.StepsOf(m.Up), trial.DropsTable) })
	if err != nil || !drops || v.plan.ForeignKeys() == v.enforced() {
		return err
	}
	// The tool leaves foreign keys alone, so what a cascade would take needs a second copy.
	return v.onCopy(func(conn *sqlite.Conn) error {
		if err := conn.SetForeignKeys(true); err != nil {
			return err
		}
		quiet := &verifier{ctx: v.ctx, opts: Options{Skip: Checks}}
		return v.watchPending(conn, pending, &failures{verifier: quiet})
	})
}

// checkGaps finds a pending migration that is older than an applied one.
func (v *verifier) checkGaps(pending []*layout.Migration) {
	last := -1
	for i, m := range v.plan.Migrations {
		if m.Version != "" && !slices.Contains(pending, m) {
			last = i
		}
	}
	for _, m := range pending {
		if allow := v.plan.Layout.OutOfOrder; allow != "" && v.order[m.Up.File] < last {
			v.add("files", Warning, fault.At(m.Up.File, 0, "%s has a later migration but not this one, which %s refuses", v.opts.From, v.plan.Layout.Name).
				Fix("give it a newer version, or migrate with %s", allow))
		}
	}
}

func (v *verifier) onCopy(use func(*sqlite.Conn) error) error {
	return v.withScratch(func(path string) error { return clone.File(v.ctx, v.opts.From, path) }, use)
}

func (v *verifier) applyPending(conn *sqlite.Conn, pending []*layout.Migration) error {
	f := &failures{verifier: v, on: v.opts.From}
	if err := v.watchPending(conn, pending, f); err != nil || f.any {
		return err
	}
	problems, err := v.probe(conn, nil, "integrity")
	if err != nil || len(problems) == 0 {
		return err
	}
	return v.onCopy(func(original *sqlite.Conn) error {
		earlier, err := v.probe(original, problems, "integrity")
		for _, p := range problems {
			if slices.ContainsFunc(earlier, func(e problem) bool { return e.Message == p.Message }) {
				p.Message += ", already before the pending migrations"
			}
			p.File = v.opts.From
			v.add("integrity", Error, p.Error)
		}
		return err
	})
}

func (v *verifier) watchPending(conn *sqlite.Conn, pending []*layout.Migration, f *failures) error {
	var watch *lossWatch
	engine := &migrator.Engine{Plan: v.plan, Conn: conn}
	engine.Before = func(m *layout.Migration) (err error) {
		watch, err = v.watchLoss(conn, trial.StepsOf(m.Up))
		return err
	}
	engine.Around = func(st layout.Statement, run func() error) error {
		if err := watch.around(st, run); err != nil {
			return f.statement(st, err)
		}
		return nil
	}
	engine.After = func(m *layout.Migration, err error) error {
		for _, loss := range watch.losses(err == nil && !f.current) {
			loss.Message = "on " + v.opts.From + ": " + loss.Message
			v.add("data-loss", Error, loss)
		}
		return f.migration(m, err)
	}
	return f.last(engine.Apply(v.ctx, pending))
}
