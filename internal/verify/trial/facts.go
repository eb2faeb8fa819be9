// Package trial runs migrations and notes what happens. It judges nothing.
//
// One pass applies all migrations to an empty file and watches each statement.
// Beside it, workers try each migration again on a snapshot of the state before
// it: with made-up rows, and down and up.
package trial

import (
	"io/fs"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
)

// Facts are all that was seen.
type Facts struct {
	Plan      *migrator.Plan
	Functions map[string]bool // that SQLite, an extension or a declaration supplies
	Empty     Run
	Final     *Final // nil if a migration failed
	Real      *Real  // nil without a database to try
	Base      *Base  // nil without a commit to compare with
	Coverage  Coverage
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

// Migration is what happened to one.
type Migration struct {
	*layout.Migration
	Steps    []Step
	Results  []Result     // of the steps that were reached
	Err      *fault.Error // of its parsing or its commit
	Rebuilds []Rebuild
	Rows     map[Rows]*Outcome
	Return   *Return // nil unless its down was tried
}

// Clean reports whether every statement took effect.
func (m *Migration) Clean() bool {
	return m.Err == nil && !slices.ContainsFunc(m.Results, func(r Result) bool { return r.Err != nil && !r.StoodIn })
}

// Result is what one statement did.
type Result struct {
	Step
	Err     *fault.Error
	StoodIn bool // it ran after all, with a stand-in for what Err misses
	Quoted  []Quoted
	Pragma  *Pragma
}

// Pragma is the state just after one was run.
type Pragma struct {
	Name, Value   string // in lower case; Value is empty for a question
	Known         bool
	Current       string
	InTransaction bool
}

// Rebuild is a table that a migration replaces, meaning to keep its rows.
type Rebuild struct {
	Drop          Step
	Before, After *schema.Table
	Had           schema.Schema // its indexes and triggers before
	Has           schema.Schema // and after
}

// Rows is a kind of rows to try a migration on.
type Rows int

// The kinds. All but Real are made up.
const (
	Usual      Rows = iota
	Unenforced      // the usual ones, with foreign keys off
	None
	JSON     // text is JSON, and ids are high
	Defaults // columns keep their defaults
	Apart    // no two share a parent
	Literals // columns have the values that the migration names
	Twins    // alike wherever they may be
	Digits   // text such as 007
	// These have been through the backfill that the migrations just before make.
	BackfilledUsual
	BackfilledJSON
	BackfilledDefaults
	RealRows
)

// Outcome is what a migration did to one kind of rows.
type Outcome struct {
	Failures []Failure
	Cascades []Cascade
	Copies   []Copy
	Stale    []StaleIndex
}

// Failure is a statement that failed. That of a commit has no step.
type Failure struct {
	Step Step
	Err  *fault.Error
	Code sqlite3.ErrNoExtended
}

// OfForeignKey reports whether the statement would have run with foreign keys off.
func (f Failure) OfForeignKey() bool {
	// ALTER TABLE has no code for its refusal, and a RESTRICT fails as a trigger.
	return f.Code == sqlite3.ErrConstraintForeignKey || strings.Contains(f.Err.Message, "REFERENCES column") || strings.Contains(f.Err.Message, "FOREIGN KEY constraint")
}

// OfUnique reports whether two rows collided.
func (f Failure) OfUnique() bool {
	return f.Code == sqlite3.ErrConstraintUnique || f.Code == sqlite3.ErrConstraintPrimaryKey
}

// FailureAt returns the failure of the same statement as another. An outcome may be nil.
func (o *Outcome) FailureAt(other Failure) (Failure, bool) {
	if o != nil {
		for _, f := range o.Failures {
			if f.Step.Statement == other.Step.Statement {
				return f, true
			}
		}
	}
	return Failure{}, false
}

// Cascade is what a DROP TABLE took from another table for good.
type Cascade struct {
	Drop   Step
	Table  string
	Column string // that was cleared; empty if rows were deleted
	Rows   int64
}

// Copy is what became of a rebuilt table's rows.
type Copy struct {
	Drop          Step
	Table         string
	Had, Lost     int64
	Afresh        bool   // nothing selects the old rows
	Filter        string // the word that chose among them, such as WHERE
	Changes       []Change
	SequenceReset bool // AUTOINCREMENT now counts from a lower number
}

// Change is a kept column whose values are no longer the same, though no expression touched them.
type Change struct {
	Before, After schema.Column
	Rows          int64
	Holds         string // the other column whose values it now has
	Copied        bool   // a statement gave it any
}

// StaleIndex is a full-text index that no longer matches its content table.
type StaleIndex struct {
	Name, Content string
	IsNew         bool
}

// Return is a migration's down and then its up again.
type Return struct {
	DownErr    *fault.Error
	Difference []string // from the schema before the up
	UpErr      *fault.Error
}

// Final is the finished database.
type Final struct {
	Schema   schema.Schema
	Tables   map[string]*schema.Table // those that were ever rebuilt, by folded name
	Problems []Problem
	// Dumps are its schema.sql, without and with the history, if they were asked for.
	Dumps []string
}

// Real is the pending migrations on a copy of a real database.
type Real struct {
	Run
	Path     string
	Pending  []*layout.Migration
	Recorded []migrator.Recorded
	Problems []Problem // of integrity afterwards
	Earlier  []Problem // and before
	// Difference has "- " lines that only a fresh build has, and "+ " lines that only the copy has.
	Difference []string
}

// Base is the directory at the commit where a branch began.
type Base struct {
	Ref        string
	Migrations []*layout.Migration
	Files      fs.FS

	byIdentity map[string]*layout.Migration
}
