package trial

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// wantsDown is false for a down that only selects, as generated placeholders do.
func (r *runner) wantsDown(m *layout.Migration) bool {
	return r.opts.Downs && m.Down != nil && r.opts.Tries(m) &&
		(m.Down.Err != nil || slices.ContainsFunc(step.All(m.Down), func(s step.Step) bool { return s.Verb != "select" }))
}

// tryDown goes down and up again from the state after m. was is the schema before it.
func (r *runner) tryDown(m *layout.Migration, before, after *cow.Image, was schema.Schema) (*RoundTrip, error) {
	conn, err := r.open(after, r.plan.ForeignKeys())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	trip := &RoundTrip{}
	failed := r.engine(conn).Run(r.ctx, m.Down)
	if failed == nil {
		trip.Difference, failed = r.difference(before, was, conn)
	}
	if trip.DownErr, err = r.classify(fault.In(m.Down.File, failed)); failed != nil || len(trip.Difference) > 0 {
		return trip, err
	}
	trip.UpErr, err = r.classify(r.engine(conn).Run(r.ctx, m.Up))
	return trip, err
}

// difference opens the earlier state only if the text of the schema has changed.
func (r *runner) difference(before *cow.Image, was schema.Schema, conn *sqlite.Conn) ([]string, error) {
	is, err := schema.Read(conn)
	if err != nil || slices.Equal(was, is) {
		return nil, err
	}
	earlier, err := r.open(before, false)
	if err != nil {
		return nil, err
	}
	defer earlier.Close()
	return schema.Compare(earlier, conn, was, is)
}
