package factory

import (
	"context"
	"sync"
)

// The tests of a CHECK that one search may make.
const (
	patientBudget = 20_000
	limitedBudget = 1_500
)

// Limits bound the searches of all the factories that share them, for a caller
// that fills the same tables again and again.
type Limits struct {
	ctx     context.Context
	answers memo[question, bool]
	gaveUp  sync.Map // the error of each table definition that has used up a search
}

// NewLimits returns limits that also end every search when ctx ends.
func NewLimits(ctx context.Context) *Limits { return &Limits{ctx: ctx} }

func (l *Limits) budget() int {
	if l == nil {
		return patientBudget
	}
	return limitedBudget
}

// searchKey tells rows of NULLs apart, since those may be far easier to find.
type searchKey struct {
	definition string
	style      style
}

// refusal says why a row is not worth a search, or is nil.
func (l *Limits) refusal(r *row) error {
	if l == nil {
		return nil
	}
	if err := l.ctx.Err(); err != nil {
		return hopeless{err}
	}
	known, _ := l.gaveUp.Load(searchKey{definition: r.SQL, style: r.style})
	err, _ := known.(error)
	return err
}

func (l *Limits) giveUp(r *row, err error) {
	if l != nil && len(r.fixed) == 0 { // with other fixed values, the table may still take a row
		l.gaveUp.Store(searchKey{definition: r.SQL, style: r.style}, err)
	}
}
