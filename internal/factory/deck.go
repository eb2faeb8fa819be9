package factory

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// deck is the parents that a key may refer to. Each comes once before any comes again, so that unique keys find the last free one.
type deck struct {
	parents []Values
	dealt   int
}

// deal returns an existing parent that has the wanted values, or nil if one must be made.
func (f *Factory) deal(r *row, from []string, parent *table, to []string, want Values) (Values, error) {
	settled, values := Columns(want)
	key := fmt.Sprint(r.Name, from, parent.Name, settled)
	if f.bulk.decks[key] == nil {
		rows, err := f.freeParents(r, from, parent, to)
		if err != nil {
			return nil, err
		}
		f.bulk.decks[key] = decksBy(settled, to, rows)
	}
	d := f.bulk.decks[key][sqltext.Literals(values...)]
	if d == nil && slices.ContainsFunc(from, func(name string) bool { return !r.isFixed(name) && !r.required(r.Column(name)) }) {
		return nil, errors.New("it has no row that suits") // so the key stays NULL
	}
	if d == nil {
		return nil, nil
	}
	next := d.dealt % len(d.parents)
	other := next + Dice(key, r.serial).IntN(len(d.parents)-next)
	d.parents[next], d.parents[other] = d.parents[other], d.parents[next]
	d.dealt++
	return d.parents[next], nil
}

// freeParents leaves out those that a one-to-one key has taken.
func (f *Factory) freeParents(r *row, from []string, parent *table, to []string) ([]sqlite.Row, error) {
	query := fmt.Sprintf("SELECT %s FROM main.%s", sqltext.Idents("+", to), sqltext.Ident(parent.Name))
	if r.IsUnique(from) {
		query += fmt.Sprintf(" EXCEPT SELECT %s FROM main.%s", sqltext.Idents("+", from), sqltext.Ident(r.Name))
	}
	return f.q.Query(query)
}

func decksBy(settled, columns []string, rows []sqlite.Row) map[string]*deck {
	decks := map[string]*deck{}
	for _, row := range rows {
		if slices.Contains(row, nil) {
			continue
		}
		parent := zip(columns, row)
		var values []any
		for _, name := range settled {
			values = append(values, parent[name])
		}
		key := sqltext.Literals(values...)
		decks[key] = cmp.Or(decks[key], &deck{})
		decks[key].parents = append(decks[key].parents, parent)
	}
	return decks
}
