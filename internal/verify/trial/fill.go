package trial

import (
	"maps"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func (r *runner) coverage() sample.Coverage {
	c := sample.Coverage{Tables: len(r.filled), Unfilled: []sample.Unfilled{}}
	for _, name := range slices.Sorted(maps.Keys(r.filled)) {
		if u := r.filled[name]; u != nil {
			c.Unfilled = append(c.Unfilled, *u)
		}
	}
	c.Filled = c.Tables - len(c.Unfilled)
	return c
}

func (r *runner) noteFill(table, before string, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	place := func(file string) int {
		if i := slices.IndexFunc(r.plan.Migrations, func(m *layout.Migration) bool { return m.Up.File == file }); i >= 0 {
			return i
		}
		return len(r.plan.Migrations)
	}
	u := r.filled[table]
	if err != nil && (u == nil || place(before) < place(u.Before)) {
		u = &sample.Unfilled{Table: table, Before: before, Reason: fault.From(err).Message}
	}
	r.filled[table] = u
}

// fillFinal only adds to the coverage: these tables await the next migration.
func (r *runner) fillFinal(image *cow.Image) error {
	conn, err := r.open(image, true)
	if err != nil {
		return err
	}
	defer conn.Close()
	all := func(s schema.Schema) []string {
		return step.Ordinary(r.plan.Own(s), func(schema.Object) bool { return true })
	}
	return sample.Fill(conn, sample.Usual, nil, all, func(table string, err error) { r.noteFill(table, "", err) })
}
