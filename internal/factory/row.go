package factory

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"maps"
	"strings"
)

const (
	maxAttempts    = 24
	variedAttempts = 4 // after these, only a collision is worth another
	nearAttempts   = 9 // after these, serial numbers leap out of a crowded stretch
	leap           = 1009
	maxFailures    = 500 // for a row and all its parents
)

// row is one attempt at a row.
type row struct {
	*table
	style           style
	attempt         int
	json            bool // text must be valid JSON
	keyMoves        bool // a trigger changes the row's key
	least           bool // it makes do with as few values as it can
	wantsNewParents bool
	given           Values // by the caller
	needed          map[string]bool

	fixed        Values // given, or taken from a parent
	choice       map[string]candidate
	toNewParents []string // the columns that refer to parents made for it
}

// notNull stands for any value but NULL, in a column that a child refers to.
type notNull struct{}

// hopeless marks a failure that other values would not mend.
type hopeless struct{ error }

func (r *row) isGiven(name string) bool {
	_, ok := r.given[name]
	return ok
}

func (r *row) isFixed(name string) bool {
	_, ok := r.fixed[name]
	return ok
}

func newRow(t *table, given Values, style style) (*row, error) {
	r := &row{table: t, style: style, given: Values{}, needed: map[string]bool{}}
	for name, value := range given {
		column := t.Column(name)
		if column == nil || column.Generated {
			return nil, fmt.Errorf("no column %q to set; there are %s", name, strings.Join(t.writable, ", "))
		}
		if _, isNeeded := value.(notNull); isNeeded {
			r.needed[column.Name] = true
		} else {
			r.given[column.Name] = asBound(value)
		}
	}
	return r, nil
}

// asBound returns what the driver would get for a pointer, an sql.NullString and the like.
func asBound(value any) any {
	converted, err := driver.DefaultParameterConverter.ConvertValue(value)
	if err != nil {
		return value // the INSERT says what is wrong with it
	}
	if blob, ok := converted.([]byte); ok && blob == nil {
		return nil
	}
	return converted
}

func (f *Factory) insert(c *call, name string, given Values, style style) (Values, error) {
	t, err := f.table(name)
	if err != nil {
		return nil, err
	}
	r, err := newRow(t, given, style)
	if err != nil {
		return nil, err
	}
	r.json = f.RowProfile.JSON
	firstErr := errors.New("its parents keep failing")
	for ; r.attempt < maxAttempts && c.failures < maxFailures; r.attempt++ {
		r.least = c.fill != nil && c.fill.guarded[t] && len(c.open) > 0
		stored, err := f.attempt(c, r)
		if err == nil {
			return stored, nil
		}
		if r.attempt == 0 {
			firstErr = err
		}
		if c.fill != nil && isRefusal(err) {
			c.fill.guarded[t] = true
		}
		if f.hasty || f.isSpent() || !r.learnFrom(err) {
			break
		}
		// The last parents may be what collided. A Fill spares itself the long shot that a trigger prefers others.
		r.wantsNewParents = r.wantsNewParents || mayBeCollision(err) || c.fill == nil
	}
	return nil, firstErr
}

// learnFrom reports whether another attempt may succeed.
func (r *row) learnFrom(err error) bool {
	if _, ok := errors.AsType[hopeless](err); ok {
		return false
	}
	if r.least && isRefusal(err) {
		return false
	}
	if isMalformedJSON(err) { // an index or a trigger parses some column
		r.json = true
	}
	if errors.Is(err, errVanished) && !r.keyMoves {
		r.keyMoves = true
		return true
	}
	return r.attempt+1 < variedAttempts || mayBeCollision(err)
}

// attempt leaves nothing behind if it fails.
func (f *Factory) attempt(c *call, r *row) (stored Values, err error) {
	r.serial += 1 + leap*int64(max(0, r.attempt+1-nearAttempts))
	r.fixed = maps.Clone(r.given)
	r.toNewParents = nil
	madeBefore := maps.Clone(c.made)
	c.open = append(c.open, r)
	err = f.savepoint(func() error {
		stored, err = f.try(c, r)
		return err
	})
	c.open = c.open[:len(c.open)-1]
	if err != nil {
		c.made = madeBefore
		c.failures++
		f.wasted += failureWork
	}
	return stored, err
}

func (f *Factory) try(c *call, r *row) (Values, error) {
	if len(r.ForeignKeys) > 0 {
		// The first solution only tells which foreign keys are to be NULL, and what a cycle may refer to.
		if err := f.solve(r, r.keyed); err != nil {
			return nil, err
		}
		if err := f.linkParents(c, r); err != nil {
			return nil, err
		}
	}
	if err := f.solve(r, r.writable); err != nil {
		return nil, err
	}
	stored, err := f.store(r)
	if err != nil && len(r.rules) > 0 && !mayBeCollision(err) {
		r.needsSearch.Store(true)
	}
	return stored, err
}
