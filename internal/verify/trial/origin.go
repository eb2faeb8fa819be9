package trial

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// origin is where a trial gets its rows: in an image, from which they pass
// through some migrations on their way to the one on trial.
type origin struct {
	image   *cow.Image
	through []script
}

func (o origin) close() {
	if o.image != nil {
		o.image.Close()
	}
}

const maxBackfills = 3

// takesMore is false for an origin that is empty, or has been through enough migrations.
func (o origin) takesMore() bool { return o.image != nil && len(o.through) < maxBackfills }

func (o origin) extendedBy(up script) origin {
	return origin{image: o.image.Share(), through: append(slices.Clone(o.through), up)}
}

// isBackfill reports whether the script may prepare rows for the next migration.
func (up script) isBackfill() bool {
	return up.varies || !slices.ContainsFunc(up.steps, step.DropsTable) && slices.ContainsFunc(up.steps, func(s step.Step) bool {
		return s.Is("update", "delete") || s.Verb == "insert" && s.Copies
	})
}
