package trial

import (
	"errors"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// rowTrials is the trials of one script, each on another profile of rows.
type rowTrials struct {
	*runner
	own, earlier origin
	script       script
	occasion     *sample.Occasion // nil for a down
	easing       sample.Easing
	only         map[sample.Profile]func(schema.Object) bool // the tables to fill, for a trial with one question
	outcomes     map[sample.Profile]*Outcome
	err          error
}

// try is nil if the rows did not get as far as the migration.
func (t *rowTrials) try(profile sample.Profile) *Outcome {
	if done, ok := t.outcomes[profile]; ok || t.err != nil {
		return done
	}
	outcome, err := t.run(t.own, profile)
	// The migrations just before may have mended the rows that fail, or have removed the duplicates.
	mayBeMended := err == nil && (slices.ContainsFunc(outcome.Failures, Failure.mayBeMended) || profile == sample.Twins)
	if mayBeMended && t.earlier.image != nil && profile != sample.None {
		var backfilled *Outcome
		if backfilled, err = t.run(t.earlier, profile); backfilled != nil && (len(backfilled.Failures) < len(outcome.Failures) || profile == sample.Twins) {
			outcome = backfilled
		}
	}
	t.err = err
	t.outcomes[profile] = outcome
	return outcome
}

func (t *rowTrials) run(from origin, profile sample.Profile) (*Outcome, error) {
	conn, err := t.open(from.image, true)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if err := t.fill(conn, from, profile); err != nil {
		return nil, err
	}
	if err := conn.SetForeignKeys((Enforced(t.plan) || t.script.keysOn) && profile != sample.Unenforced); err != nil {
		return nil, err
	}
	for _, backfill := range from.through {
		statements, err := t.onRows(conn, backfill)
		if err != nil {
			return nil, err
		}
		if t.engine(conn).Run(t.ctx, statements) != nil {
			return nil, nil // its own trials note that
		}
	}
	statements, err := t.onRows(conn, t.script)
	if err != nil {
		return nil, err
	}
	steps := t.script.steps
	if t.script.varies {
		steps = step.All(statements)
	}
	if profile == sample.Wrapped {
		statements = statements.InTransaction()
	}
	return t.watch(conn, statements, steps)
}

func (t *rowTrials) fill(conn *sqlite.Conn, from origin, profile sample.Profile) error {
	if profile == sample.None {
		return nil
	}
	request := sample.Request{Profile: profile, Easing: t.easing, Steps: t.script.steps, Choices: t.script.choices, Tables: t.tablesFor(append([]script{t.script}, from.through...)...)}
	if only := t.only[profile]; only != nil {
		request.Tables = func(s schema.Schema) schema.Schema { return s.Stored().Where(only) }
	}
	if profile == sample.Usual {
		request.For = t.occasion
	}
	return t.filler.Fill(conn, request)
}

// watch skips a statement that fails and goes on, so that it hides no later one.
func (t *rowTrials) watch(conn *sqlite.Conn, statements *layout.Script, steps []step.Step) (*Outcome, error) {
	w, err := t.newWatch(conn, steps)
	if err != nil {
		return nil, err
	}
	engine := t.engine(conn)
	engine.Around = func(_ layout.Statement, run func() error) error {
		w.next()
		return t.note(w, w.around(run))
	}
	failed := engine.Run(t.ctx, statements)
	w.current = step.Step{}
	if t.isDjango() && len(w.Failures) == 0 && (failed == nil || strings.Contains(failed.Error(), "invalid foreign key")) {
		w.Failures = orphans(conn, statements.File, steps)
	}
	if err := t.note(w, failed); err != nil {
		return nil, err
	}
	w.Stopped = statements.Raised != nil
	return w.Outcome, w.finish()
}

func (t *rowTrials) note(w *watch, failed error) error {
	e, err := t.classify(failed)
	if e == nil {
		return err
	}
	if follows := len(w.Failures) > 0 && (AboutNames(e) || e.Line == 0 || errors.Is(e, layout.ErrRaised)); follows {
		return nil
	}
	failure := Failure{Step: w.current, Err: e}
	if cause, ok := errors.AsType[*sqlite.Error](e); ok {
		failure.Code = cause.Extended
	}
	if failure.OfCheck() {
		failure.Misfits = misfits(w.conn, w.current)
	}
	w.Failures = append(w.Failures, failure)
	return nil
}
