package measure

import (
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Effects is what a migration did to the rows.
type Effects struct {
	Cascades []Cascade
	Copies   []Copy
	Stale    []StaleIndex
	Writes   []Write
	Drops    []Drop
	Scans    []Scan
}

// Cascade is what a DROP TABLE took from another table for good.
type Cascade struct {
	Drop   step.Step
	Table  string
	Column string // that was cleared; empty if rows were deleted
	Rows   int64
}

// Copy is what became of a rebuilt table's rows.
type Copy struct {
	Drop          step.Step
	Table         string
	Had, Lost     int64
	Afresh        bool   // nothing selects the old rows
	Filter        string // the word that chose among them, such as WHERE
	Moved         bool   // to a table of another name
	NullKey       string // a column that the copy groups by, of whose NULLs some are lost
	NullRows      int64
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

// Drop is a table or a column whose data no statement of the migration carries elsewhere.
type Drop struct {
	Step      step.Step
	Table     string
	Column    string // empty for the whole table
	Rows      int64  // that had a value
	Successor string // a new and empty one that is like it

	before *schema.Table
}

// Scan is a table that a statement reads whole for each row of another.
type Scan struct {
	Step  step.Step
	Table string
}
