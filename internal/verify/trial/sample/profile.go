package sample

import (
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Profile is a kind of rows to try a migration on.
type Profile int

// The kinds. All but Real are made up.
const (
	Usual      Profile = iota
	Unenforced         // the usual ones, with foreign keys off
	None
	JSON     // text is JSON, and ids are high
	Defaults // like JSON, but columns keep their defaults
	Apart    // no two share a parent
	Literals // columns have the values that the migration names
	Twins    // alike wherever they may be
	Wrapped  // the usual ones, inside a transaction that the migration does not know of
	Digits   // text such as 007
	// These have been through the backfill that the migrations just before make.
	BackfilledUsual
	BackfilledJSON
	BackfilledDefaults
	RealRows
)

// Easing makes rows of any profile more like those that a migration's code expects.
type Easing struct{ JSON, NoNulls bool }

// Easings are those to try on code that raises an exception, the slightest first.
var Easings = []Easing{{JSON: true}, {NoNulls: true}, {JSON: true, NoNulls: true}}

// highID is above the ids that seeds want.
const highID = 1000

func rowProfileOf(kind Profile, steps []step.Step) factory.RowProfile {
	switch kind {
	case JSON, BackfilledJSON:
		return factory.RowProfile{JSON: true, Offset: highID}
	case Defaults, BackfilledDefaults:
		return factory.RowProfile{Defaults: true, JSON: true, Offset: highID}
	case Apart:
		return factory.RowProfile{Apart: true}
	case Literals:
		return factory.RowProfile{Literals: LiteralsIn(steps), Twins: true}
	case Twins:
		return factory.RowProfile{Twins: true}
	case Digits:
		return factory.RowProfile{Digits: true}
	}
	return factory.RowProfile{}
}

// ConfirmingProfiles are the kinds of rows that show whether a failure on the usual ones is
// an accident of ours: text that is not JSON, say, or an id that a seed wants.
var ConfirmingProfiles = []Profile{JSON, BackfilledUsual, BackfilledJSON, Defaults, BackfilledDefaults}
