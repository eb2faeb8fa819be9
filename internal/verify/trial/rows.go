package trial

import (
	"errors"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// touchesRows reports whether rows in an existing table could matter to the steps.
func touchesRows(conn *sqlite.Conn, steps []Step) bool {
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
// through some migrations on their way to the one on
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

// or is o, unless that is empty or has been through enough.
func (o origin) or(other origin) origin {
	if o.image == nil || len(o.through) == maxBackfills {
		return other
	}
	return o
}

func (o origin) then(m *layout.Migration) origin {
	return origin{image: o.image.Share(), through: append(slices.Clone(o.through), m)}
}

// isBackfill reports whether the steps may prepare rows for the next migration.
func isBackfill(steps []Step) bool {
	return !slices.ContainsFunc(steps, DropsTable) && slices.ContainsFunc(steps, func(s Step) bool {
		return s.Verb == "update" || s.Verb == "delete" || s.Verb == "insert" && s.Has("SELECT")
	})
}

// highID is above the ids that seeds want.
const highID = 1000

func tasteOf(kind Rows, steps []Step) factory.Taste {
	switch kind {
	case JSON, BackfilledJSON:
		return factory.Taste{JSON: true, Offset: highID}
	case Defaults, BackfilledDefaults:
		return factory.Taste{Defaults: true, Offset: highID}
	case Apart:
		return factory.Taste{Apart: true}
	case Literals:
		return factory.Taste{Literals: literalsIn(steps), Twins: true}
	case Twins:
		return factory.Taste{Twins: true}
	case Digits:
		return factory.Taste{Digits: true}
	}
	return factory.Taste{}
}

// Doubts are the kinds of rows that show whether a failure on the usual ones is
// an accident of ours: text that is not JSON, say, or an id that a seed wants.
var Doubts = []Rows{JSON, BackfilledUsual, BackfilledJSON, Defaults, BackfilledDefaults}

// rowTrials is the trials of one migration.
type rowTrials struct {
	*lab
	own, earlier origin
	m            *Migration
	outcomes     map[Rows]*Outcome
	err          error
}

// tryRows tries the usual rows, and then only those that could add to what is known.
func (l *lab) tryRows(own, earlier origin, m *Migration) (map[Rows]*Outcome, error) {
	t := &rowTrials{lab: l, own: own, earlier: earlier, m: m, outcomes: map[Rows]*Outcome{}}
	usual := t.try(Usual)
	if usual == nil {
		return nil, t.err
	}
	if slices.ContainsFunc(usual.Failures, Failure.OfForeignKey) {
		t.try(Unenforced) // a refused DROP leaves no values to compare
	}
	t.question(usual.Failures)
	if selectsByValue(m.Steps) {
		t.try(Literals)
	}
	if addsUnique(m) {
		t.try(Twins)
	}
	if slices.ContainsFunc(m.Rebuilds, convertsText) {
		t.try(Digits)
	}
	return t.outcomes, t.err
}

func (t *rowTrials) question(failures []Failure) {
	open := slices.Clone(failures)
	for _, kind := range append(slices.Clone(Doubts), None) {
		// No choice of values gets a parent dropped from under its children.
		if kind != None && !slices.ContainsFunc(open, func(f Failure) bool { return !DropsTable(f.Step) }) {
			continue
		}
		if len(open) == 0 {
			return
		}
		if outcome := t.try(kind); outcome != nil && kind != None {
			open = slices.DeleteFunc(open, func(f Failure) bool {
				_, again := outcome.FailureAt(f)
				return !again
			})
		}
	}
	if slices.ContainsFunc(open, Failure.OfUnique) {
		t.try(Apart)
	}
	if slices.ContainsFunc(open, Failure.DependsOnValues) {
		t.try(Literals)
	}
}

// DependsOnValues reports whether the values that the migration expects might have passed.
func (f Failure) DependsOnValues() bool {
	return f.Code == sqlite3.ErrConstraintCheck || strings.Contains(f.Err.Message, "CHECK constraint") || f.Step.Has("CASE")
}

// try is nil if the rows did not get as far as the migration.
func (t *rowTrials) try(kind Rows) *Outcome {
	if done, ok := t.outcomes[kind]; ok || t.err != nil {
		return done
	}
	from := t.own
	switch kind {
	case BackfilledUsual, BackfilledJSON, BackfilledDefaults:
		from = t.earlier
	case Twins: // the migration before may have removed them
		from = t.earlier.or(t.own)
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

func (t *rowTrials) run(from origin, kind Rows) (*Outcome, error) {
	conn, err := t.open(from.image, true)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if kind != None {
		if err := t.fillFor(conn, from, kind); err != nil {
			return nil, err
		}
	}
	if err := conn.SetForeignKeys(Enforced(t.plan) && kind != Unenforced); err != nil {
		return nil, err
	}
	engine := t.engine(conn)
	if engine.Apply(t.ctx, from.through) != nil {
		return nil, nil // their own trials note that
	}
	w, err := newWatch(conn, t.m.Steps, madeUpRows)
	if err != nil {
		return nil, err
	}
	outcome := &Outcome{}
	// The statement is skipped and the trial goes on, so that it hides no later one.
	engine.Around = func(st layout.Statement, run func() error) error {
		return t.note(outcome, StepOf(st), w.around(st, run))
	}
	if err := t.note(outcome, Step{}, engine.Run(t.ctx, t.m.Up)); err != nil {
		return nil, err
	}
	return outcome, w.finish(outcome, len(outcome.Failures) == 0)
}

func (t *rowTrials) note(outcome *Outcome, step Step, failed error) error {
	e, err := t.sort(failed)
	if e == nil {
		return err
	}
	follows := len(outcome.Failures) > 0 && (AboutNames(e) || e.Line == 0)
	if !follows {
		failure := Failure{Step: step, Err: e}
		if cause, ok := errors.AsType[*sqlite.Error](e); ok {
			failure.Code = cause.Extended
		}
		outcome.Failures = append(outcome.Failures, failure)
	}
	return nil
}

func (t *rowTrials) fillFor(conn *sqlite.Conn, from origin, kind Rows) error {
	steps := t.m.Steps
	for _, earlier := range from.through {
		steps = slices.Concat(steps, StepsOf(earlier.Up))
	}
	choose := func(s schema.Schema) []string { return reachable(s, steps) }
	return t.fill(conn, tasteOf(kind, t.m.Steps), choose, func(table string, err error) {
		if kind == Usual {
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

func selectsByValue(steps []Step) bool {
	return slices.ContainsFunc(steps, func(s Step) bool { return s.Verb == "update" && s.Has("WHERE") && len(literalsIn([]Step{s})) > 0 })
}

func addsUnique(m *Migration) bool {
	for _, r := range m.Rebuilds {
		for _, key := range r.After.Uniques {
			if !slices.ContainsFunc(r.Before.Uniques, func(old schema.Unique) bool { return slices.Equal(old.Columns, key.Columns) }) {
				return true
			}
		}
	}
	return len(m.Rebuilds) == 0 && slices.ContainsFunc(m.Steps, func(s Step) bool { return s.Verb == "create index" && s.Has("UNIQUE") })
}

func convertsText(r Rebuild) bool {
	return slices.ContainsFunc(r.Before.Columns, func(old schema.Column) bool {
		now := r.After.Column(old.Name)
		return now != nil && old.Affinity() == "TEXT" && now.Affinity() != "TEXT" && now.Affinity() != "BLOB"
	})
}
