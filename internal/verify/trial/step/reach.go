package step

import (
	"maps"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Reach is the tables whose rows some steps could touch, by folded name.
type Reach struct {
	// Named has those that they name, also through views and triggers, and all of Changed.
	Named map[string]bool
	// Changed has those that may lose or change rows, or take old ones in, and all that hang on those.
	Changed map[string]bool
	// Removes has those of Changed from which a foreign key's action may follow.
	Removes map[string]bool
}

// ReachOf errs on the side of too many.
func ReachOf(s schema.Schema, steps []Step) Reach {
	r := Reach{Named: map[string]bool{}, Changed: map[string]bool{}, Removes: map[string]bool{}}
	for _, st := range steps {
		maps.Copy(r.Named, schema.Mentions(st.SQL))
		table, _ := s.Find(st.Target)
		mayRemove := st.Is("drop table", "update", "delete") || st.Verb == "insert" && (Replaces(st, table) || st.Has("SET"))
		if mayRemove || st.Copies || st.Verb == "alter table" && st.Has("DROP") {
			for _, name := range Aliases(steps, st.Target) {
				r.Changed[name] = true
				r.Removes[name] = r.Removes[name] || mayRemove
			}
		}
	}
	writes := slices.ContainsFunc(steps, Writes) || len(r.Changed) > 0
	hangs := func(key schema.ForeignKey) bool { return r.Removes[sqltext.Fold(key.Parent)] }
	done := make([]bool, len(s))
	for grew := true; grew; {
		grew = false
		for i, o := range s {
			switch table := sqltext.Fold(o.Table); {
			case done[i]:
				continue
			case r.Named[table] && o.Type == "view":
				maps.Copy(r.Named, schema.Mentions(o.SQL))
			case r.Named[table] && o.Type == "trigger" && writes:
				for name := range schema.Mentions(o.SQL) {
					r.change(name)
				}
			case o.Type == "table" && slices.ContainsFunc(o.Structure().ForeignKeys, hangs):
				r.change(table)
			default:
				continue
			}
			done[i] = true
			grew = true
		}
	}
	return r
}

func (r Reach) change(table string) {
	r.Named[table] = true
	r.Changed[table] = true
	r.Removes[table] = true
}

// Replaces reports whether a write to a table resolves conflicts by deleting rows.
func Replaces(s Step, table schema.Object) bool {
	return s.Conflict == "replace" || slices.ContainsFunc(table.Structure().Uniques, func(key schema.Index) bool { return strings.EqualFold(key.OnConflict, "replace") })
}
