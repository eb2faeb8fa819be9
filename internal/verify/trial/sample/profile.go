package sample

import (
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Profile is a kind of rows to try a migration on.
type Profile int

// The kinds. All but the last two are made up.
const (
	Usual      Profile = iota
	Unenforced         // the usual ones, with foreign keys off
	JSON               // text is JSON, and ids are high
	Defaults           // like JSON, but columns keep their defaults
	Easy               // like JSON, but without NULLs, and apart
	Apart              // no two share a parent
	Literals           // columns have the values that the migration names
	Listed             // columns have each value that their CHECKs list
	NextIDs            // ids are those that a user's next rows would get
	Twins              // alike wherever they may be
	Digits             // text such as 007
	Wrapped            // the usual ones, inside a transaction that the migration does not know of
	Few                // like Easy, in the tables that a statement may loop over
	Many               // like Few, but [Growth] times as many
	None
	RealRows
	RealEnforced // real rows with foreign keys on, where the tool itself leaves them off
)

// The rows in each table, of [Few] and of [Many].
const (
	FewRows = 3
	Growth  = 8
)

// Easing makes rows of any profile more like those that a migration's code expects.
type Easing struct {
	JSON, NoNulls, Apart, Defaults, NoLinks bool // as in [factory.RowProfile]
	Small                                   bool // numbers are, as an enum's would be
}

func (e Easing) apply(p *factory.RowProfile) {
	p.JSON = p.JSON || e.JSON
	p.NoNulls = p.NoNulls || e.NoNulls
	p.Apart = p.Apart || e.Apart
	p.Defaults = p.Defaults || e.Defaults
	p.NoLinks = e.NoLinks
	if e.Small && p.Literals == nil {
		p.Literals = map[string][]any{}
	}
}

// Easings are those to try on code that raises an exception, the slightest first.
var Easings = []Easing{{JSON: true}, {NoNulls: true}, {JSON: true, NoNulls: true}}

// highID is above the ids that seeds want.
const highID = 1000

func rowProfileOf(kind Profile, steps []step.Step) factory.RowProfile {
	switch kind {
	case JSON:
		return factory.RowProfile{JSON: true, Offset: highID}
	case Defaults:
		return factory.RowProfile{Defaults: true, JSON: true, Offset: highID}
	case Easy, Few:
		return factory.RowProfile{JSON: true, Offset: highID, NoNulls: true, Apart: true}
	case Listed:
		return factory.RowProfile{EachListed: true, JSON: true, Offset: highID}
	case NextIDs:
		return factory.RowProfile{NextIDs: true}
	case Many:
		return factory.RowProfile{JSON: true, Offset: highID, NoNulls: true, Apart: true, Rows: FewRows * Growth}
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
var ConfirmingProfiles = []Profile{JSON, Defaults}
