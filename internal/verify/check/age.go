package check

import (
	"time"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// settled is the age at which a migration's loud failure has been met or never
// applies. Real projects mend those within a migration or two.
const settled = 180 * 24 * time.Hour

func dateOf(m *layout.Migration) (time.Time, bool) {
	const day = "20060102"
	date, err := time.Parse(day, m.Version[:min(len(m.Version), len(day))])
	return date, err == nil && date.Year() >= 2000
}

// unlessSettled makes a note of a warning about a migration that is far older than the newest, by their versions.
func (in *Input) unlessSettled(m *trial.Migration, f Finding) Finding {
	date, dated := dateOf(m.Migration)
	newest, alsoDated := dateOf(in.Plan.Migrations[len(in.Plan.Migrations)-1])
	isNew := in.Base != nil && in.Base.Shipped(m.Migration) == nil
	if dated && alsoDated && newest.Sub(date) > settled && !isNew {
		f.Severity = Note
	}
	return f
}
