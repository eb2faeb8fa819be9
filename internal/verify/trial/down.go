package trial

import (
	"slices"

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

// tryDown goes down and up again from the state after m, and then down with rows. was is the schema before m.
func (r *runner) tryDown(m *Migration, before, after *cow.Image, was schema.Schema) (*RoundTrip, error) {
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
	if is, err := schema.Read(conn); err != nil || !slices.Equal(was, is) {
		if trip.Difference, err = r.difference(before, conn); err != nil || len(trip.Difference) > 0 {
			return trip, err
		}
	}
	if trip.UpErr, err = r.classify(r.engine(conn).Run(r.ctx, m.up.onEmpty)); err != nil {
		return nil, err
	}
	if r.opts.Rows && (down.varies || slices.ContainsFunc(down.steps, mayRefuseRows)) {
		trip.OnRows, err = r.tryDownOnRows(down, after)
	}
	return trip, err
}

// mayRefuseRows is false for what only drops, which is all that most downs do.
func mayRefuseRows(s step.Step) bool {
	_, dropsColumn := s.AlteredColumn("DROP")
	return step.Writes(s) || s.Verb == "alter table" && !dropsColumn || s.Verb == "create index" && s.Has("UNIQUE")
}

func (r *runner) tryDownOnRows(down script, after *cow.Image) (map[sample.Profile]*Outcome, error) {
	t := &rowTrials{runner: r, own: origin{image: after}, script: down, outcomes: map[sample.Profile]*Outcome{}}
	if usual := t.try(sample.Usual); usual != nil && len(usual.Failures) > 0 {
		t.try(sample.JSON)
	}
	return t.outcomes, t.err
}

// difference compares the schema of an image with that of conn.
func (r *runner) difference(image *cow.Image, conn *sqlite.Conn) ([]string, error) {
	other, err := r.open(image, false)
	if err != nil {
		return nil, err
	}
	defer other.Close()
	was, err := schema.Read(other)
	if err != nil {
		return nil, err
	}
	is, err := schema.Read(conn)
	if err != nil {
		return nil, err
	}
	return schema.Compare(other, conn, r.plan.Own(was), r.plan.Own(is))
}
