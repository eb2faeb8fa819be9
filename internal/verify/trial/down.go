package trial

import (
	"slices"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// wantsDown is false for a down that only selects, as generated placeholders do.
func (r *runner) wantsDown(m *layout.Migration) bool {
	if !r.opts.Downs || m.Down == nil || !r.opts.Tries(m) {
		return false
	}
	return r.opts.Code != nil || m.Down.Err != nil || slices.ContainsFunc(step.All(m.Down), isNoSelect)
}

func isNoSelect(s step.Step) bool { return s.Verb != "select" }

// tryDown goes down and up again from the state after m, and then down with rows.
func (r *runner) tryDown(m *Migration, after *cow.Image) (*RoundTrip, error) {
	conn, err := r.open(after, r.plan.ForeignKeys())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	down, err := r.learnScript(conn, m.Down)
	if err != nil || down.onEmpty.Err == nil && down.onEmpty.Raised == nil && !slices.ContainsFunc(down.steps, isNoSelect) {
		return nil, err
	}
	trip := &RoundTrip{Steps: down.steps}
	if failed := r.engine(conn).Run(r.ctx, down.onEmpty); failed != nil {
		trip.DownErr, err = r.classify(fault.In(m.Down.File, failed))
		return trip, err
	}
	if trip.Difference, err = r.difference(m.Before, conn); err != nil || len(trip.Difference) > 0 {
		return trip, err
	}
	if trip.UpErr, err = r.classify(r.engine(conn).Run(r.ctx, m.up.onEmpty)); err != nil {
		return nil, err
	}
	if r.opts.Rows && (down.varies || slices.ContainsFunc(down.steps, m.mayHarmRows)) {
		trip.OnRows, err = r.tryDownOnRows(down, after)
	}
	return trip, err
}

// mayHarmRows is false for a step of the down that only drops what the up has made, which is all that most do.
func (m *Migration) mayHarmRows(s step.Step) bool {
	_, wasThere := m.Before.Find(s.Target)
	dropped, _ := s.Altered(ast.AlterDropColumn)
	return step.Writes(s) || step.DropsTable(s) && wasThere || s.Verb == "alter table" && dropped == "" || s.Verb == "create index" && s.Has("UNIQUE")
}

func (r *runner) tryDownOnRows(down script, after *cow.Image) (map[sample.Profile]*Outcome, error) {
	t := &rowTrials{runner: r, own: origin{image: after}, script: down, outcomes: map[sample.Profile]*Outcome{}}
	if usual := t.try(sample.Usual); usual != nil && len(usual.Failures) > 0 {
		t.try(sample.JSON)
	}
	return t.outcomes, t.err
}

// difference compares the schema of conn with the one that it should have.
func (r *runner) difference(want schema.Schema, conn *sqlite.Conn) (schema.Changes, error) {
	has, err := r.schemaOf(conn)
	return schema.Diff(want, has), err
}
