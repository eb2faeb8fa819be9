package trial

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// lastingSettings change what later statements do. All are off on a new connection.
var lastingSettings = []string{"legacy_alter_table", "writable_schema", "ignore_check_constraints", "recursive_triggers"}

func mayOutlast(s step.Step) bool {
	return s.Verb == "pragma" || s.Temp
}

// leftoversFor names what earlier migrations have left on the connection.
func (p *pass) leftoversFor(m *layout.Migration) (leftovers []string) {
	if !p.setsUp || !p.opts.Tries(m) || p.opts.Code != nil {
		return nil
	}
	for _, name := range lastingSettings {
		if value, _ := p.conn.Pragma(name); value == "1" { // these cannot fail
			leftovers = append(leftovers, "PRAGMA "+name)
		}
	}
	temporary, _ := p.conn.Query("SELECT type, name FROM sqlite_temp_master WHERE type <> 'index'")
	for _, row := range temporary {
		leftovers = append(leftovers, "the temporary "+row.Text(0)+" "+row.Text(1))
	}
	return leftovers
}

// tryUpgrade runs a migration on a new connection, and compares the result with that of the fresh build.
func (r *runner) tryUpgrade(m *Migration, before *cow.Image, lacks []string) (*Upgrade, error) {
	conn, err := r.open(before, r.plan.ForeignKeys())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	upgrade := &Upgrade{Lacks: lacks}
	if failed := r.engine(conn).Run(r.ctx, m.up.onEmpty); failed != nil {
		upgrade.Err, err = r.classify(failed)
		return upgrade, err
	}
	upgrade.Difference, err = r.difference(m.After, conn)
	return upgrade, err
}

// mayBeWrapped is true of steps that a transaction would hinder, where the runner is not known.
func (r *runner) mayBeWrapped(steps []step.Step) bool {
	hindered := func(s step.Step) bool { return s.Is("pragma", "vacuum") }
	return slices.ContainsFunc(steps, hindered) && r.runnerMayWrap()
}

// mayWrap is false once a file has a BEGIN, since a runner that wraps would fail on that.
func mayWrap(plan *migrator.Plan) bool {
	begins := func(m *layout.Migration) bool {
		return slices.ContainsFunc(step.All(m.Up), func(s step.Step) bool { return s.Verb == "begin" })
	}
	return plan.Layout.Name == "plain" && !plan.Options.NoTxWrap && !slices.ContainsFunc(plan.Migrations, begins)
}
