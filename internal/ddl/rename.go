package ddl

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// displaced begins the name of a table or a column that has had to give up its own.
const displaced = "_sqlsnap_old_"

// Rename returns the statements for some renames, and all that they rename: what holds a wanted name is moved aside.
func Rename(s schema.Schema, wanted schema.Renames) (script Script, all schema.Renames) {
	all = schema.Renames{}
	isHeld := func(p schema.Place) bool {
		t := s.Table(p.Table)
		return t != nil && (p.Column == "" || t.Has(p.Column))
	}
	move := func(p schema.Place, name string) {
		table := sqlite.Name(all.Table(p.Table))
		if p.Column == "" {
			script = append(script, removal("ALTER TABLE %s RENAME TO %s", table, sqlite.Name(name)))
		} else {
			script = append(script, removal("ALTER TABLE %s RENAME COLUMN %s TO %s", table, sqlite.Name(all.Column(p.Table, p.Column)), sqlite.Name(name)))
		}
		all[p] = name
	}
	places := slices.SortedFunc(maps.Keys(wanted), func(a, b schema.Place) int { return cmp.Compare(a.String(), b.String()) })
	for _, p := range places {
		holder := schema.At(p.Table, wanted[p])
		if p.Column == "" {
			holder = schema.At(wanted[p], "")
		}
		if isHeld(holder) {
			move(holder, displaced+sqltext.Fold(wanted[p]))
		}
	}
	for _, p := range places {
		move(p, wanted[p])
	}
	return script.Under("Renames come first, and the rest uses the new names."), all
}
