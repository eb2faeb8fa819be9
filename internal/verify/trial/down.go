package trial

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// wantsDown is false for a down that only selects, as generated placeholders do.
func (l *lab) wantsDown(m *layout.Migration) bool {
	return l.opts.Downs && m.Down != nil && l.opts.Tries(m) &&
		(m.Down.Err != nil || slices.ContainsFunc(StepsOf(m.Down), func(s Step) bool { return s.Verb != "select" }))
}

// tryDown goes down and up again from the state after m. was is the schema before it.
func (l *lab) tryDown(m *layout.Migration, before, after *cow.Image, was schema.Schema) (*Return, error) {
	conn, err := l.open(after, l.plan.ForeignKeys())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	r := &Return{}
	failed := l.engine(conn).Run(l.ctx, m.Down)
	if failed == nil {
		r.Difference, failed = l.difference(before, was, conn)
	}
	if r.DownErr, err = l.sort(fault.In(m.Down.File, failed)); failed != nil || len(r.Difference) > 0 {
		return r, err
	}
	r.UpErr, err = l.sort(l.engine(conn).Run(l.ctx, m.Up))
	return r, err
}

// difference opens the earlier state only if the text of the schema has changed.
func (l *lab) difference(before *cow.Image, was schema.Schema, conn *sqlite.Conn) ([]string, error) {
	is, err := schema.Read(conn)
	if err != nil || slices.Equal(was, is) {
		return nil, err
	}
	earlier, err := l.open(before, false)
	if err != nil {
		return nil, err
	}
	defer earlier.Close()
	return schema.Compare(earlier, conn, was, is)
}
