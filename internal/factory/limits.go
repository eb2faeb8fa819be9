package factory

import "context"

// Work is counted in tests of a CHECK, so that a bound on it gives the same rows on any machine.
const (
	patientSearch = 20_000 // for one group of columns, without Limits
	limitedSearch = 1_500
	briefSearch   = 150 // once a factory has used up its work

	failureWork = 100     // of a failed attempt at a row
	maxWork     = 150_000 // in vain, for all the tables of a factory
)

// Limits bound the work of each factory that has them, for a caller that fills
// the same tables again and again. What the factories share only saves time:
// none gets other rows for what another has done.
type Limits struct {
	ctx   context.Context
	known knowledge
}

// knowledge is what holds for a table's definition, whatever rows it has.
type knowledge struct {
	answers memo[question, bool]
	hints   memo[hintKey, []candidate]
}

// NewLimits returns limits that also end every search when ctx ends.
func NewLimits(ctx context.Context) *Limits { return &Limits{ctx: ctx} }

func (f *Factory) known() *knowledge {
	if f.Limits == nil {
		return &f.ownKnowledge
	}
	return &f.Limits.known
}

// isSpent reports whether rows get only one attempt from now on.
func (f *Factory) isSpent() bool { return f.Limits != nil && f.wasted >= maxWork }

func (f *Factory) searchBudget() int {
	switch {
	case f.Limits == nil:
		return patientSearch
	case f.isSpent():
		return briefSearch
	}
	return limitedSearch
}

// objection says why a row is not worth a search, or is nil.
func (f *Factory) objection(r *row) error {
	if f.Limits == nil {
		return nil
	}
	if err := f.Limits.ctx.Err(); err != nil {
		return hopeless{err}
	}
	return r.gaveUp[r.style]
}
