package factory

import (
	"cmp"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Fill adds three rows with a value in every column, and one with NULL wherever
// that is allowed. The first two share their parents, and ids have gaps, as in
// a database that has been used. It fails only if the table stays empty.
func (f *Factory) Fill(name string) error {
	t, err := f.table(name)
	if err != nil {
		return cannotMake(name, err)
	}
	fill := &filling{f: f, table: t, barren: map[*table]error{}, guarded: map[*table]bool{}}
	fill.addRows()
	for n := fullRows + 1; n <= f.RowProfile.Rows && fill.failure == nil; n++ {
		fill.add(n, nil, full)
	}
	if f.RowProfile.EachListed {
		fill.addListed()
	}
	if fill.failure == nil {
		return nil
	}
	if rows, _ := sqlite.Int(f.q, "SELECT EXISTS (SELECT 1 FROM main."+sqltext.Ident(name)+")"); rows > 0 {
		return nil
	}
	return fill.failure
}

// Refused reports whether triggers kept the full rows or a listed value out of a table in its last Fill.
func (f *Factory) Refused(name string) bool {
	t := f.tables[sqltext.Fold(name)]
	return t != nil && t.refused
}

// filling is one Fill, and what its rows learn about tables.
type filling struct {
	f       *Factory
	table   *table
	failure error            // the last
	barren  map[*table]error // took no row as a parent
	guarded map[*table]bool  // a trigger has refused a row, so parents in it get few values
}

func (fill *filling) addRows() {
	profile := fill.f.RowProfile
	parents := profile.parents()
	added := fill.add(parents[0], nil, full)
	fill.table.refused = !added && fill.guarded[fill.table]
	if !fill.table.refused { // the others would go the way of the first
		for _, parent := range parents[1:fullRows] {
			fill.add(parent, nil, full)
		}
	}
	if !profile.NoNulls {
		for _, parent := range parents[fullRows:] {
			fill.add(parent, nil, nulls)
		}
	}
}

// maxListed is the most rows that a table gets for the sake of listed values.
const maxListed = 300

func (fill *filling) addListed() {
	t := fill.table
	added := 0
	for _, column := range t.writable {
		for _, value := range t.hintsFor(t.Column(column)).listed {
			given := Values{column: value}
			if added == maxListed || fill.f.existing(t, []string{column}, given, 0) != nil {
				continue
			}
			if fill.add(1, given, full) {
				added++
			} else if fill.guarded[t] {
				t.refused = true
			}
		}
	}
}

// add makes a row that refers to the nth row of each parent.
func (fill *filling) add(n int, given Values, style style) bool {
	_, err := fill.f.request(&call{fill: fill, reuse: n}, fill.table.Name, given, style)
	fill.failure = cmp.Or(err, fill.failure)
	return err == nil
}

const fullRows = 3

// parents numbers the parent of each row of a Fill.
func (p RowProfile) parents() []int {
	switch {
	case p.Apart:
		return []int{1, 2, 3, 4}
	case p.Twins: // the row with NULLs has a twin too
		return []int{1, 1, 2, 1, 1}
	}
	return []int{1, 1, 2, 3}
}
