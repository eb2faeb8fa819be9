package factory

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// call is the state of one requested row and the parents made for it.
type call struct {
	open         []*row
	made         map[parentKey]Values // so that two paths to one table meet in one row
	fill         *filling             // nil for an Insert
	reuse        int                  // take the nth existing parent, if there is one; 0 for never
	failures     int
	inserted     int  // parents
	deferredKeys bool // it has turned defer_foreign_keys on
}

// parentKey keeps a table's two keys to one parent, like home and away, on different rows.
type parentKey struct {
	table   string
	ordinal int
}

func (f *Factory) linkParents(c *call, r *row) error {
	ordinals := map[string]int{}
	// Wider keys go first: they fix the columns that they share with narrower ones.
	keys := slices.SortedStableFunc(slices.Values(r.ForeignKeys), func(a, b schema.ForeignKey) int { return len(b.From) - len(a.From) })
	for _, fk := range keys {
		key := parentKey{table: sqltext.Fold(fk.Parent), ordinal: ordinals[sqltext.Fold(fk.Parent)]}
		ordinals[key.table]++
		from := make([]string, len(fk.From))
		for i, name := range fk.From {
			from[i] = r.Column(name).Name
		}
		unset := func(name string) bool {
			if r.isFixed(name) {
				return r.fixed[name] == nil && !r.Column(name).IsRowid
			}
			return r.choice[name].isNull()
		}
		optional := slices.ContainsFunc(from, func(name string) bool { return !r.isFixed(name) && !r.required(r.Column(name)) })
		isRoot := optional && strings.EqualFold(fk.Parent, r.Name) && f.existing(r.table, r.key(), nil, 0) == nil
		if !isRoot && (!optional || !f.RowProfile.NoLinks) && !slices.ContainsFunc(from, unset) {
			err := f.link(c, r, fk, from, key)
			if err == nil {
				continue
			}
			if !optional {
				return fmt.Errorf("its parent in %s: %w", fk.Parent, err)
			}
		}
		for _, name := range from {
			if !r.isFixed(name) && !r.required(r.Column(name)) {
				r.fixed[name] = nil
			}
		}
	}
	return nil
}

// link finds or makes the parent for one key, and copies its values into r.
func (f *Factory) link(c *call, r *row, fk schema.ForeignKey, from []string, key parentKey) error {
	parent, err := f.table(fk.Parent)
	if err != nil {
		return hopeless{err}
	}
	to := slices.Clone(fk.To)
	if len(to) == 0 {
		to = parent.PrimaryKey()
	}
	if len(to) != len(from) || slices.ContainsFunc(to, func(name string) bool { return parent.Column(name) == nil }) {
		return hopeless{fmt.Errorf("foreign key mismatch on %s", sqltext.Idents("", from))}
	}
	want := Values{}
	for i := range to {
		to[i] = parent.Column(to[i]).Name
		if value := r.fixed[from[i]]; value != nil {
			want[to[i]] = value
		} else if choice := r.choice[from[i]]; choice.decided {
			if want[to[i]], err = f.evaluate(choice); err != nil {
				return err
			}
		}
	}
	insertedBefore := c.inserted
	var found Values
	if f.bulk != nil && len(want) < len(to) {
		found, err = f.deal(r, from, parent, to, want)
	}
	if found == nil && err == nil {
		found, err = f.parent(c, r, parent, to, want, key)
	}
	if err != nil {
		return err
	}
	if c.inserted > insertedBefore {
		r.toNewParents = append(r.toNewParents, from...)
	}
	for i, name := range from {
		if r.fixed[name] == nil && !r.Column(name).Generated {
			r.fixed[name] = found[to[i]]
		}
	}
	return nil
}

func (f *Factory) parent(c *call, r *row, parent *table, to []string, want Values, key parentKey) (Values, error) {
	complete := func(row Values) bool {
		return !slices.ContainsFunc(to, func(name string) bool { return row[name] == nil })
	}
	switch {
	case len(want) == len(to):
		if found := f.existing(parent, to, want, 0); found != nil {
			return found, nil
		}
	case r.wantsNewParents:
	case c.reuse > 0:
		if found := f.existing(parent, to, want, c.reuse-1+key.ordinal); found != nil {
			return found, nil
		}
	case len(want) == 0 && complete(c.made[key]):
		return c.made[key], nil
	}
	if i := slices.IndexFunc(c.open, func(open *row) bool { return open.table == parent }); i >= 0 && (len(want) < len(to) || c.open[i].is(want)) {
		return f.closeCycle(c, c.open[i], to, want)
	}
	given := Values{}
	for _, name := range to {
		if column := parent.Column(name); want[name] != nil {
			given[name] = want[name]
		} else if !column.Generated {
			given[name] = notNull{}
		}
	}
	style := r.style
	if style == nulls {
		style = full
	}
	made, err := f.insertParent(c, parent, given, style, len(want) == 0)
	if err != nil { // a table of fixed rows, such as statuses, takes no more
		for _, offset := range []int{r.attempt + key.ordinal, 0} {
			if found := f.existing(parent, to, want, offset); found != nil {
				return found, nil
			}
		}
		return nil, err
	}
	if c.made == nil {
		c.made = map[parentKey]Values{}
	}
	c.made[key] = made
	c.inserted++
	return made, nil
}

// insertParent does not ask again for any row of a table that has refused one.
// Each retry of a child would repeat all those of its parent, and so on up the chain.
func (f *Factory) insertParent(c *call, parent *table, given Values, style style, anyWillDo bool) (Values, error) {
	if slices.Contains(f.Closed, parent.Name) {
		return nil, hopeless{errors.New("that table was left empty")}
	}
	if f.bulk != nil && f.count(parent.Name) >= f.bulk.rows {
		return nil, hopeless{errors.New("that table has no row left that suits")}
	}
	if c.fill != nil && c.fill.barren[parent] != nil {
		return nil, c.fill.barren[parent]
	}
	made, err := f.insert(c, parent.Name, given, style)
	if c.fill != nil && anyWillDo {
		c.fill.barren[parent] = err
	}
	return made, err
}

func (f *Factory) existing(t *table, to []string, want Values, offset int) Values {
	names, args := Columns(want)
	where := equal(names)
	for _, name := range to {
		where += " AND " + sqltext.Ident(name) + " NOT NULL"
	}
	rows, err := f.q.Query(fmt.Sprintf("SELECT %s FROM main.%s WHERE %s LIMIT 1 OFFSET ?", sqltext.Idents("+", to), sqltext.Ident(t.Name), where), append(args, offset)...)
	if err != nil || len(rows) == 0 {
		return nil // an error will come up again when the row is inserted
	}
	return zip(to, rows[0])
}

// is reports whether r has been given just these values.
func (r *row) is(want Values) bool {
	for name, value := range want {
		if !r.isFixed(name) || fmt.Sprint(r.fixed[name]) != fmt.Sprint(value) {
			return false
		}
	}
	return true
}

// closeCycle points at a row that is still waiting for its own parents, by
// settling its key now. Where the table has rows, one of those serves instead.
func (f *Factory) closeCycle(c *call, open *row, to []string, want Values) (Values, error) {
	if found := f.existing(open.table, to, want, max(0, c.reuse-2)); found != nil && f.bulk == nil {
		return found, nil
	}
	for _, name := range to {
		column := open.Column(name)
		switch choice := open.choice[name]; {
		case open.fixed[name] != nil:
		case want[name] != nil:
			open.fixed[name] = want[name]
		case choice.value == nil:
			open.fixed[name] = open.invent(column, open.serial)
		default:
			open.fixed[name] = choice.value
		}
	}
	if open == c.open[len(c.open)-1] {
		return open.fixed, nil
	}
	return open.fixed, f.deferKeys(c)
}

func (f *Factory) deferKeys(c *call) error {
	deferred, err := sqlite.Int(f.q, "PRAGMA defer_foreign_keys")
	if err != nil || deferred != 0 {
		return err
	}
	c.deferredKeys = true
	_, err = f.q.Query("PRAGMA defer_foreign_keys = ON")
	return err
}
