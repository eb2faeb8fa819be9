package trial

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/trace"
)

// watch surrounds one migration with a comparison, and each of its statements with a trace.
type watch struct {
	*Outcome
	runner  *runner
	conn    *sqlite.Conn
	before  *compare.Before
	waiting []step.Step
	current step.Step
}

// newWatch is for the steps that are about to run on conn.
func (r *runner) newWatch(conn *sqlite.Conn, steps []step.Step) (w *watch, err error) {
	was, err := r.schemaOf(conn)
	if err != nil {
		return nil, err
	}
	w = &watch{runner: r, conn: conn, waiting: steps, Outcome: &Outcome{Steps: steps, Trace: trace.New(was), Earlier: was, Schema: was}}
	mayChange := step.ReachOf(was, steps).Changed
	w.before, err = compare.Keep(conn, was, func(table string) bool { return mayChange[sqltext.Fold(table)] })
	return w, err
}

func (w *watch) next() {
	w.current = w.waiting[0]
	w.waiting = w.waiting[1:]
}

// around runs the current statement.
func (w *watch) around(run func() error) error {
	err := w.Trace.Around(w.conn, w.current, run)
	if err != nil {
		w.Skipped = append(w.Skipped, w.current)
	}
	return err
}

func (w *watch) finish() (err error) {
	defer w.before.Release()
	if slices.ContainsFunc(w.Steps, func(s step.Step) bool { return !step.Writes(s) }) {
		if w.Schema, err = w.runner.schemaOf(w.conn); err != nil {
			return err
		}
	}
	result, err := w.before.Compare(w.Schema, step.Renames(w.Earlier, w.Trace.Steps))
	w.Result = *result
	return err
}
