package trial

import (
	"errors"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Failure is a statement that failed. That of a commit has no step.
type Failure struct {
	Step step.Step
	Err  *fault.Error
	Code sqlite3.ErrNoExtended
}

// OfForeignKey reports whether the statement would have run with foreign keys off.
func (f Failure) OfForeignKey() bool {
	// ALTER TABLE has no code for its refusal, and a RESTRICT fails as a trigger.
	return f.Code == sqlite3.ErrConstraintForeignKey || strings.Contains(f.Err.Message, "REFERENCES column") || strings.Contains(f.Err.Message, "FOREIGN KEY constraint")
}

// IsException reports whether the migration's own code failed, and not SQLite.
func (f Failure) IsException() bool { return errors.Is(f.Err, layout.ErrRaised) }

// OfCheck reports whether a CHECK refused a row.
func (f Failure) OfCheck() bool {
	return f.Code == sqlite3.ErrConstraintCheck || strings.Contains(f.Err.Message, "CHECK constraint")
}

// OfUnique reports whether two rows collided.
func (f Failure) OfUnique() bool {
	return f.Code == sqlite3.ErrConstraintUnique || f.Code == sqlite3.ErrConstraintPrimaryKey
}

// FailureAt returns the failure of the same statement as another. An outcome may be nil.
func (o *Outcome) FailureAt(other Failure) (Failure, bool) {
	if o != nil {
		for _, f := range o.Failures {
			if f.Step.SamePlace(other.Step) {
				return f, true
			}
		}
	}
	return Failure{}, false
}

// Passes reports whether the rows got past the statement of another trial's failure. An outcome may be nil.
func (o *Outcome) Passes(other Failure) bool {
	if _, fails := o.FailureAt(other); fails || o == nil {
		return false
	}
	return !o.Stopped || slices.ContainsFunc(o.Steps, other.Step.SamePlace)
}

// raised reports whether the trial ended in an exception of the migration's code.
func (o *Outcome) raised() bool { return slices.ContainsFunc(o.Failures, Failure.IsException) }

// DependsOnValues reports whether the values that the migration expects might have passed.
func (f Failure) DependsOnValues() bool {
	return f.OfCheck() || f.Step.Has("CASE")
}

// AboutNames reports whether a failure says that something is or is not in the schema.
func AboutNames(e *fault.Error) bool {
	parts := []string{"no such table", "no such column", "no such index", "no such view", "no such trigger", "no column named",
		"already", "duplicate column", "values were supplied", "mismatch -"}
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(e.Message, part) })
}
