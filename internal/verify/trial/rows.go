package trial

import (
	"errors"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// touchesRows reports whether rows in an existing table could matter to the steps.
func touchesRows(conn *sqlite.Conn, steps []step.Step) bool {
	var made []string
	for _, s := range steps {
		switch {
		case s.Verb == "create table" && !s.Has("SELECT") && !s.Has("CONTENT"):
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

// takesMore is false for an origin that is empty, or has been through enough migrations.
func (o origin) takesMore() bool { return o.image != nil && len(o.through) < maxBackfills }

func (o origin) extendedBy(m *layout.Migration) origin {
	return origin{image: o.image.Share(), through: append(slices.Clone(o.through), m)}
}

// isBackfill reports whether the steps may prepare rows for the next migration.
func isBackfill(steps []step.Step) bool {
	return !slices.ContainsFunc(steps, step.DropsTable) && slices.ContainsFunc(steps, func(s step.Step) bool {
		return s.Verb == "update" || s.Verb == "delete" || s.Verb == "insert" && s.Has("SELECT")
	})
}

// rowTrials is the trials of one migration.
type rowTrials struct {
	*runner
	own, earlier origin
	m            *Migration
	outcomes     map[sample.Profile]*Outcome
	err          error
}

// tryRows tries the usual rows, and then only those that could add to what is known.
func (r *runner) tryRows(own, earlier origin, m *Migration) (map[sample.Profile]*Outcome, error) {
	t := &rowTrials{runner: r, own: own, earlier: earlier, m: m, outcomes: map[sample.Profile]*Outcome{}}
	usual := t.try(sample.Usual)
	if usual == nil {
		return nil, t.err
	}
	if slices.ContainsFunc(usual.Failures, Failure.OfForeignKey) {
		t.try(sample.Unenforced) // a refused DROP leaves no values to compare
	}
	t.confirmFailures(usual.Failures)
	if selectsByValue(m.Steps) {
		t.try(sample.Literals)
	}
	if addsUnique(m) {
		t.try(sample.Twins)
	}
	if slices.ContainsFunc(m.Rebuilds, convertsText) {
		t.try(sample.Digits)
	}
	return t.outcomes, t.err
}

func (t *rowTrials) confirmFailures(failures []Failure) {
	open := slices.Clone(failures)
	for _, kind := range append(slices.Clone(sample.ConfirmingProfiles), sample.None) {
		// No choice of values gets a parent dropped from under its children.
		if kind != sample.None && !slices.ContainsFunc(open, func(f Failure) bool { return !step.DropsTable(f.Step) }) {
			continue
		}
		if len(open) == 0 {
			return
		}
		if outcome := t.try(kind); outcome != nil && kind != sample.None {
			open = slices.DeleteFunc(open, func(f Failure) bool {
				_, again := outcome.FailureAt(f)
				return !again
			})
		}
	}
	if slices.ContainsFunc(open, Failure.OfUnique) {
		t.try(sample.Apart)
	}
	if slices.ContainsFunc(open, Failure.DependsOnValues) {
		t.try(sample.Literals)
	}
}

// DependsOnValues reports whether the values that the migration expects might have passed.
func (f Failure) DependsOnValues() bool {
	return f.Code == sqlite3.ErrConstraintCheck || strings.Contains(f.Err.Message, "CHECK constraint") || f.Step.Has("CASE")
}

// try is nil if the rows did not get as far as the migration.
func (t *rowTrials) try(kind sample.Profile) *Outcome {
	if done, ok := t.outcomes[kind]; ok || t.err != nil {
		return done
	}
	from := t.own
	switch kind {
	case sample.BackfilledUsual, sample.BackfilledJSON, sample.BackfilledDefaults:
		from = t.earlier
	case sample.Twins: // the migration before may have removed them
		if t.earlier.takesMore() {
			from = t.earlier
		}
	}
	if from.image == nil {
		return nil
	}
	outcome, err := t.run(from, kind)
	t.err = err
	if outcome != nil {
		t.outcomes[kind] = outcome
	}
	return outcome
}

func (t *rowTrials) run(from origin, kind sample.Profile) (*Outcome, error) {
	conn, err := t.open(from.image, true)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if kind != sample.None {
		if err := t.fillFor(conn, from, kind); err != nil {
			return nil, err
		}
	}
	if err := conn.SetForeignKeys(Enforced(t.plan) && kind != sample.Unenforced); err != nil {
		return nil, err
	}
	engine := t.engine(conn)
	if engine.Apply(t.ctx, from.through) != nil {
		return nil, nil // their own trials note that
	}
	w, err := measure.NewWatch(conn, t.m.Steps, measure.MadeUpRows)
	if err != nil {
		return nil, err
	}
	outcome := &Outcome{}
	// The statement is skipped and the trial goes on, so that it hides no later one.
	engine.Around = func(st layout.Statement, run func() error) error {
		return t.note(outcome, step.Of(st), w.Around(st, run))
	}
	if err := t.note(outcome, step.Step{}, engine.Run(t.ctx, t.m.Up)); err != nil {
		return nil, err
	}
	return outcome, w.Finish(&outcome.Effects, len(outcome.Failures) == 0)
}

func (t *rowTrials) note(outcome *Outcome, at step.Step, failed error) error {
	e, err := t.classify(failed)
	if e == nil {
		return err
	}
	follows := len(outcome.Failures) > 0 && (AboutNames(e) || e.Line == 0)
	if !follows {
		failure := Failure{Step: at, Err: e}
		if cause, ok := errors.AsType[*sqlite.Error](e); ok {
			failure.Code = cause.Extended
		}
		outcome.Failures = append(outcome.Failures, failure)
	}
	return nil
}

func (t *rowTrials) fillFor(conn *sqlite.Conn, from origin, kind sample.Profile) error {
	steps := t.m.Steps
	for _, earlier := range from.through {
		steps = slices.Concat(steps, step.All(earlier.Up))
	}
	choose := func(s schema.Schema) []string { return step.Reachable(t.plan.Own(s), steps) }
	return sample.Fill(conn, kind, t.m.Steps, choose, func(table string, err error) {
		if kind == sample.Usual {
			t.noteFill(table, t.m.Up.File, err)
		}
	})
}

// AboutNames reports whether a failure says that something is or is not in the schema.
func AboutNames(e *fault.Error) bool {
	parts := []string{"no such table", "no such column", "no such index", "no such view", "no such trigger", "no column named",
		"already", "duplicate column", "values were supplied", "mismatch -"}
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(e.Message, part) })
}

func selectsByValue(steps []step.Step) bool {
	return slices.ContainsFunc(steps, func(s step.Step) bool {
		return s.Verb == "update" && s.Has("WHERE") && len(sample.LiteralsIn([]step.Step{s})) > 0
	})
}

func addsUnique(m *Migration) bool {
	for _, r := range m.Rebuilds {
		for _, key := range r.After.Uniques {
			if !slices.ContainsFunc(r.Before.Uniques, func(old schema.Unique) bool { return slices.Equal(old.Columns, key.Columns) }) {
				return true
			}
		}
	}
	return len(m.Rebuilds) == 0 && slices.ContainsFunc(m.Steps, func(s step.Step) bool { return s.Verb == "create index" && s.Has("UNIQUE") })
}

func convertsText(r measure.Rebuild) bool {
	return slices.ContainsFunc(r.Before.Columns, func(old schema.Column) bool {
		now := r.After.Column(old.Name)
		return now != nil && old.Affinity() == "TEXT" && now.Affinity() != "TEXT" && now.Affinity() != "BLOB"
	})
}
