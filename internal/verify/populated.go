package verify

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// A finding must survive all tastes. Otherwise it would blame the migration
// for an accident of ours: text that is not JSON, or an id that a seed wants.
var tastes = []factory.Taste{{}, {JSON: true, Offset: 1000}, {Defaults: true, Offset: 1000}}

// enforced reports whether data loss is judged with foreign keys on, as most applications run.
func (v *verifier) enforced() bool {
	return v.plan.Options.ForeignKeys == nil || *v.plan.Options.ForeignKeys
}

// wantsRows reports whether rows in an existing table could matter to the steps.
func (v *verifier) wantsRows(conn *sqlite.Conn, steps []trial.Step) bool {
	if !v.runs("populated") && !v.runs("data-loss") {
		return false
	}
	var made []string
	for _, s := range steps {
		switch {
		case s.Verb == "create table" && !s.Has("SELECT"):
			if conn.Compile("SELECT 1 FROM "+sqltext.Ident(s.Target)) != nil {
				made = append(made, s.Target)
			}
		case s.Verb == "create index":
			code := sqltext.Tokenize(s.SQL)
			if !slices.Contains(made, sqltext.Fold(code.At(code.Find("ON")+1).Value())) {
				return true
			}
		case !slices.Contains([]string{"create view", "create trigger", "drop view", "drop trigger", "drop index", "pragma"}, s.Verb):
			return true
		}
	}
	return false
}

// origin is where a trial gets its rows: in an image, from which they pass
// through some migrations on their way to the one on trial.
type origin struct {
	image   *cow.Image
	through []*layout.Migration
}

func (o origin) close() {
	if o.image != nil {
		o.image.Close()
	}
}

const maxBackfills = 3

// isBackfill reports whether the steps may prepare rows for the next migration.
func isBackfill(steps []trial.Step) bool {
	return !slices.ContainsFunc(steps, trial.DropsTable) && slices.ContainsFunc(steps, func(s trial.Step) bool {
		return s.Verb == "update" || s.Verb == "delete" || s.Verb == "insert" && s.Has("SELECT")
	})
}

// outcome is what one trial with rows saw.
type outcome struct {
	failures []*fault.Error
	losses   []*fault.Error
	void     bool // the rows did not get as far as the migration
}

// tryRows is the populated and data-loss checks of one migration. After a
// backfill, a finding must also hold for rows that have been through that.
func (v *verifier) tryRows(own, earlier origin, m *layout.Migration, steps []trial.Step) error {
	var best outcome
	for i := range 2 * len(tastes) {
		from := []origin{own, earlier}[i/len(tastes)]
		if from.image == nil {
			break
		}
		got, err := v.runTrial(from, m, steps, &tastes[i%len(tastes)])
		if err != nil {
			return err
		}
		switch {
		case got.void:
		case i == 0 || len(got.failures) < len(best.failures):
			best = got
		case len(got.failures) == len(best.failures):
			best.failures, best.losses = keep(best.failures, got.failures, true), keep(best.losses, got.losses, true)
		}
		if len(best.failures)+len(best.losses) == 0 {
			return nil
		}
	}
	for _, loss := range best.losses {
		v.add("data-loss", Warning, loss)
	}
	if len(best.failures) == 0 {
		return nil
	}
	// A trial differs from the main pass in more than rows, so try it without them too.
	control, err := v.runTrial(own, m, steps, nil)
	for _, e := range keep(best.failures, control.failures, false) {
		e.Hint = rowsHint(e)
		if !strings.Contains(e.Message, "FOREIGN KEY") && !strings.Contains(e.Message, "REFERENCES column") {
			e.Message = "fails on tables with rows: " + e.Message
		} else if e.Message = "fails on tables with rows if foreign keys are on: " + e.Message; trial.DropsTable(stepAt(steps, e.Line)) {
			e.Hint = v.rebuildHint()
		} else {
			e.Hint += v.unenforcedHint()
		}
		v.add("populated", Warning, e)
	}
	return err
}

// keep returns those of these whose line is, or is not, among the others'.
func keep(these, others []*fault.Error, among bool) []*fault.Error {
	return slices.DeleteFunc(these, func(e *fault.Error) bool {
		return slices.ContainsFunc(others, func(other *fault.Error) bool { return other.Line == e.Line }) != among
	})
}

func stepAt(steps []trial.Step, line int) trial.Step {
	if i := slices.IndexFunc(steps, func(s trial.Step) bool { return s.Line == line }); i >= 0 {
		return steps[i]
	}
	return trial.Step{}
}

// trial runs a migration on a copy of its origin, filled to taste unless that is nil.
func (v *verifier) runTrial(from origin, m *layout.Migration, steps []trial.Step, taste *factory.Taste) (out outcome, err error) {
	conn, err := v.open(from.image, true)
	if err != nil {
		return out, err
	}
	defer conn.Close()
	if taste != nil {
		all, first := steps, append(slices.Clone(from.through), m)[0]
		for _, earlier := range from.through {
			all = slices.Concat(all, trial.StepsOf(earlier.Up))
		}
		if err := v.fill(conn, *taste, first.Up.File, func(s schema.Schema) []string { return reachable(s, all) }); err != nil {
			return out, err
		}
	}
	if err := conn.SetForeignKeys(v.enforced()); err != nil {
		return out, err
	}
	if (&migrator.Engine{Plan: v.plan, Conn: conn}).Apply(v.ctx, from.through) != nil {
		return outcome{void: true}, nil // their own trials report that
	}
	watch, err := v.watchLoss(conn, steps)
	if err != nil {
		return out, err
	}
	// The statement is skipped and the trial goes on, so that it hides no later one.
	note := func(err error) error {
		if err == nil || v.fatal(err) {
			return err
		}
		if e := fault.From(err); len(out.failures) == 0 || !aboutNames(err) && e.Line > 0 {
			out.failures = append(out.failures, e)
		}
		return nil
	}
	engine := &migrator.Engine{Plan: v.plan, Conn: conn, Around: func(st layout.Statement, run func() error) error {
		return note(watch.around(st, run))
	}}
	if err := note(engine.Run(v.ctx, m.Up)); err != nil {
		return out, err
	}
	out.losses = watch.losses(len(out.failures) == 0)
	return out, nil
}

func rowsHint(e *fault.Error) string {
	has := func(part string) bool { return strings.Contains(e.Message, part) }
	switch {
	case has("Cannot add a NOT NULL column"):
		return "give the column a constant DEFAULT, or add it without NOT NULL, fill it and then tighten it"
	case has("non-constant default"):
		return "add the column without the default and fill it with UPDATE, or rebuild the table with the default in place"
	case has("Cannot add a REFERENCES column"):
		return "add the column with DEFAULT NULL, and fill it with UPDATE"
	case has("STORED column"):
		return "make the column VIRTUAL, or rebuild the table"
	case has("NOT NULL"):
		return "fill the column first, or copy it as coalesce(column, a fallback)"
	case has("UNIQUE"):
		return "remove or change the duplicates first, or give each row a value of its own"
	case has("CHECK"):
		return "first update the rows that the new constraint rejects"
	case has("FOREIGN KEY"):
		return "deal with the child rows first, or insert the parent rows that they need"
	case has("datatype mismatch"), has("cannot store"):
		return "convert the old values while copying them"
	}
	return cmp.Or(e.Hint, "make the statement hold for every row that the schema before it allows")
}
