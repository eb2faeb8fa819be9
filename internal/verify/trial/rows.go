package trial

import (
	"errors"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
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
	outcomes     map[sample.Profile]*Outcome
	err          error
}

// try is nil if the rows did not get as far as the migration.
func (t *rowTrials) try(profile sample.Profile) *Outcome {
	if done, ok := t.outcomes[profile]; ok || t.err != nil {
		return done
	}
	from := t.own
	switch profile {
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
	outcome, err := t.run(from, profile)
	if outcome == nil && err == nil && profile == sample.Twins && t.script.varies {
		outcome, err = t.run(t.own, profile) // the code before it cannot take made-up rows
	}
	t.err = err
	if outcome != nil {
		t.outcomes[profile] = outcome
	}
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
	if err := conn.SetForeignKeys(Enforced(t.plan) && profile != sample.Unenforced); err != nil {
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
	if profile == sample.Wrapped {
		statements = statements.InTransaction()
	}
	return t.watch(conn, statements)
}

func (t *rowTrials) fill(conn *sqlite.Conn, from origin, profile sample.Profile) error {
	if profile == sample.None {
		return nil
	}
	request := sample.Request{Profile: profile, Easing: t.easing, Steps: t.script.steps, Choices: t.script.choices, Tables: t.tablesFor(append([]script{t.script}, from.through...)...)}
	if profile == sample.Usual {
		request.For = t.occasion
	}
	return t.filler.Fill(conn, request)
}

// watch skips a statement that fails and goes on, so that it hides no later one.
func (t *rowTrials) watch(conn *sqlite.Conn, statements *layout.Script) (*Outcome, error) {
	outcome := &Outcome{Steps: step.All(statements)}
	w, err := measure.NewWatch(conn, outcome.Steps, measure.MadeUpRows)
	if err != nil {
		return nil, err
	}
	engine := t.engine(conn)
	engine.Around = func(st layout.Statement, run func() error) error {
		return t.note(outcome, step.Of(st), w.Around(st, run))
	}
	if err := t.note(outcome, step.Step{}, engine.Run(t.ctx, statements)); err != nil {
		return nil, err
	}
	outcome.Stopped = statements.Raised != nil
	return outcome, w.Finish(&outcome.Effects, len(outcome.Failures) == 0)
}

func (t *rowTrials) note(outcome *Outcome, at step.Step, failed error) error {
	e, err := t.classify(failed)
	if e == nil {
		return err
	}
	follows := len(outcome.Failures) > 0 && (AboutNames(e) || e.Line == 0 || errors.Is(e, layout.ErrRaised))
	if !follows {
		failure := Failure{Step: at, Err: e}
		if cause, ok := errors.AsType[*sqlite.Error](e); ok {
			failure.Code = cause.Extended
		}
		outcome.Failures = append(outcome.Failures, failure)
	}
	return nil
}
