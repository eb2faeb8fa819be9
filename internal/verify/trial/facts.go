// Package trial runs migrations and notes what happens. It judges nothing.
//
// One pass applies all migrations to an empty file and watches each statement.
// Beside it, workers try each migration again on a snapshot of the state before
// it: with made-up rows, and down and up.
package trial

import (
	"io/fs"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/trace"
)

// Facts are all that was seen.
type Facts struct {
	Plan      *migrator.Plan
	Functions map[string]bool // that SQLite, an extension or a declaration supplies
	Empty     Run
	Final     *Final // nil if a failure left nothing to go by
	Real      *Real  // nil without a database to try
	Base      *Base  // nil without a commit to compare with
	Coverage  sample.Coverage
	Stopped   *fault.Error // why the trials ended early; the facts are then those so far
}

// Run is some migrations in turn on one database.
type Run struct {
	Migrations []*Migration
	Err        *fault.Error // of the command, or of a transaction around them all
}

// Failed reports whether the database is not what the migrations mean it to be.
func (r *Run) Failed() bool {
	return r.Err != nil || slices.ContainsFunc(r.Migrations, func(m *Migration) bool { return !m.Clean() })
}

// isUnknown is true unless each failure is that of a statement, whose names tell what follows from it.
func (r *Run) isUnknown() bool {
	return r.Err != nil || slices.ContainsFunc(r.Migrations, func(m *Migration) bool { return m.Err != nil })
}

// Migration is what happened to one.
type Migration struct {
	*layout.Migration
	Steps   []step.Step
	Results []Result     // of the steps that were reached
	Err     *fault.Error // of its parsing or its commit
	// Before and After are the schemas around it, if it was tried or drops a table.
	Before, After schema.Schema
	Changes       schema.Changes // between those, of which a rename is none
	Rows          map[sample.Profile]*Outcome
	OnNulls       *Failure   // an exception that kept the rows with NULLs out of its trials
	RoundTrip     *RoundTrip // nil unless its down was tried
	Upgrade       *Upgrade   // nil unless earlier migrations left something on the connection

	up script
}

// Varies is true of code that may send other statements for other rows.
func (m *Migration) Varies() bool { return m.up.varies }

// StepsOnRows are its steps for a database with rows, as far as those are known.
func (m *Migration) StepsOnRows() []step.Step {
	if usual := m.Rows[sample.Usual]; usual != nil {
		return usual.Steps
	}
	return m.Steps
}

// Clean reports whether every statement took effect.
func (m *Migration) Clean() bool {
	return m.Err == nil && !slices.ContainsFunc(m.Results, func(r Result) bool { return r.Err != nil && !r.StoodIn })
}

// Result is what one statement did.
type Result struct {
	step.Step
	Err     *fault.Error
	StoodIn bool // it ran after all, with a stand-in for what Err misses
	Quoted  []probe.Quoted
	Pragma  *Pragma
	Skipped *probe.Skipped
	Exceeds *probe.Limit     // of D1
	Misfits *compare.Misfits // the real rows that made it fail
}

// Pragma is the state just after one was run.
type Pragma struct {
	Name, Value   string // in lower case; Value is empty for a question
	Known         bool
	Current       string
	InTransaction bool
}

// Outcome is what a migration did to one kind of rows.
type Outcome struct {
	Failures []Failure
	compare.Result
	Trace           *trace.Trace
	Earlier, Schema schema.Schema // before and after it
	Steps           []step.Step   // that it had for these rows
	Skipped         []step.Step   // all that failed, those that only followed from a failure too
	// Stopped is set if code has failed, so that its later statements were never sent.
	Stopped bool
}

// RoundTrip is a migration's down and then its up again.
type RoundTrip struct {
	Steps      []step.Step                 // of the down
	OnRows     map[sample.Profile]*Outcome // the down alone
	DownErr    *fault.Error
	Difference schema.Changes // from the schema before the up
	UpErr      *fault.Error
}

// Upgrade is a migration on a new connection, which lacks what earlier migrations left on theirs.
type Upgrade struct {
	Lacks      []string // such as "PRAGMA legacy_alter_table"
	Err        *fault.Error
	Difference schema.Changes // from a fresh build
}

// Final is the finished database.
type Final struct {
	Schema   schema.Schema
	Misuses  []probe.Misuse
	Installs []Install
	Problems []probe.Problem
	// Dumps are its schema.sql, without and with the history, if they were asked for.
	Dumps []string
}

// Install is a file that a runner gives to a new installation in place of the migrations.
type Install struct {
	File       string
	Err        *fault.Error
	Difference schema.Changes // from it to what the migrations build
}

// Real is the pending migrations on a copy of a real database.
type Real struct {
	Run
	Path       string
	Pending    []*layout.Migration
	Recorded   []migrator.Recorded
	Unfinished []any // the keys of the migrations that broke off there
	// Earlier and Later are its state before and after them. Later is empty if one fails.
	Earlier, Later Condition
	Lost           []LostRows
}

// Condition is what is wrong with a real database.
type Condition struct {
	Schema   schema.Schema
	Problems []probe.Problem // of integrity
	Drift    schema.Changes  // from what the migrations build up to its version
}

// LostRows counts the real rows that a table had before the pending migrations, and has no longer.
type LostRows struct {
	Table string `json:"table"`
	Had   int64  `json:"had"`
	Lost  int64  `json:"lost"`
}

// Base is the directory at the commit where a branch began.
type Base struct {
	Ref        string
	Migrations []*layout.Migration
	Files      fs.FS

	byIdentity map[string]*layout.Migration
}
