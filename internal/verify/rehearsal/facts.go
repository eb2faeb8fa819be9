package rehearsal

import (
	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

// Upgrade is what today's code did to the database of one release, or to a real one.
type Upgrade struct {
	From string `json:"from"`
	Runs int    `json:"runs"` // of the command; the first upgrade counts the fresh install too
	// Unchanged is set if today's code had nothing to do.
	Unchanged bool `json:"unchanged"`

	Facts `json:"-"`
}

// Facts are all that was seen of an upgrade.
type Facts struct {
	IsReal   bool
	Old      schema.Schema // nil if the old code failed
	Coverage sample.Coverage

	OfOldCode *Failure // it could not make its own database
	Outright  *Failure // without rows, or on real ones
	OnRows    *Failure // on made-up rows that the old code accepted
	// Cure is the slightest easing of the rows that avoids OnRows. It is zero if none does.
	Cure    sample.Easing
	OnTwins *Failure // only on rows that are alike

	// The rest is empty unless the upgrade got through.
	Effect         *Difference
	Earlier, Later []probe.Problem
	Drift          schema.Changes // from a fresh install
	Second         Restart
	Interrupted    []Restart
	Commits        int    // that the upgrade made, if they were counted
	NotInterrupted string // why not every commit was tried
}

// Failure is a run of the command that ended badly.
type Failure struct {
	Cause  string // the telling part of its output, or else its exit status
	Output string // the end of it
	Hint   string // if it seems to have wanted a guarded file
}

// Difference is what lies between two databases.
type Difference struct {
	compare.Result
	Before, After schema.Schema
	// These go by a table's old name.
	Growth  map[string]int64 // its rows now, less those before
	Rebuilt map[string]bool  // it has been made anew, or altered
}

// Restart is another start of today's code, and how its database differs from the one that the upgrade gave.
type Restart struct {
	Commit  int // after which it was interrupted, from 1; 0 for the second start
	Failure *Failure
	*Difference
}
