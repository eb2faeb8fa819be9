package trial

import (
	"maps"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// LostRows counts the real rows that a table had before the pending migrations, and has no longer.
type LostRows struct {
	Table string `json:"table"`
	Had   int64  `json:"had"`
	Lost  int64  `json:"lost"`
}

// countRows counts the rows of each of the application's tables.
func (r *runner) countRows(conn *sqlite.Conn) (map[string]int64, error) {
	s, err := schema.Read(conn)
	if err != nil {
		return nil, err
	}
	counts := map[string]int64{}
	for _, table := range r.allTables(s) {
		if counts[table], err = sqlite.Int(conn, "SELECT count(*) FROM main."+sqltext.Ident(table)); err != nil {
			return nil, err
		}
	}
	return counts, nil
}

// lostRows goes by the counts and by the measured losses, since new rows could hide a loss from the counts.
func lostRows(had, has map[string]int64, run *Run) (lost []LostRows) {
	var steps []step.Step
	measured := map[string]int64{}
	for _, m := range run.Migrations {
		steps = append(steps, m.Steps...)
		for _, w := range m.Rows[sample.RealRows].Writes {
			if w.Column == "" {
				measured[w.Table] += w.Rows
			}
		}
	}
	for _, table := range slices.Sorted(maps.Keys(had)) {
		var left, deleted int64
		names := step.Aliases(steps, table)
		for name, n := range has {
			if slices.Contains(names, sqltext.Fold(name)) {
				left = max(left, n)
			}
		}
		for _, name := range names {
			deleted += measured[name]
		}
		if n := min(had[table], max(had[table]-left, deleted)); n > 0 {
			lost = append(lost, LostRows{Table: table, Had: had[table], Lost: n})
		}
	}
	return lost
}
