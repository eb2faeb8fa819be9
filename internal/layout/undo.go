package layout

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// changesOf names the objects, columns and tables of rows that some SQL adds and removes.
func changesOf(sql string) (added, removed []string) {
	for _, st := range sqltext.Split(sql, 1) {
		a := sqltext.ActionOf(st.SQL)
		rest := slices.DeleteFunc(sqltext.Head(a.Rest, 6), func(t sqltext.Token) bool { return t.Is("COLUMN", "IF", "NOT", "EXISTS") })
		column := func(i int) string { return a.Target + "." + sqltext.Fold(rest.At(i).Value()) }
		switch {
		case a.Creates() && !a.Temp:
			added = append(added, a.Target)
		case a.Drops():
			removed = append(removed, a.Target)
		case a.Is("insert"):
			added = append(added, a.Target+" rows")
		case a.Is("delete"):
			removed = append(removed, a.Target+" rows")
		case a.Is("rename"):
			removed = append(removed, a.Target)
			added = append(added, a.Renamed)
		case !a.Is("alter table"):
		case rest.At(0).Is("ADD"):
			added = append(added, column(1))
		case rest.At(0).Is("DROP"):
			removed = append(removed, column(1))
		case rest.At(0).Is("RENAME"):
			removed = append(removed, column(1))
			added = append(added, column(3))
		}
	}
	return added, removed
}

// undoesAny reports whether down removes something that up adds, or brings back something that up removes.
func undoesAny(down, up string) bool {
	added, removed := changesOf(up)
	restored, dropped := changesOf(down)
	return overlap(added, dropped) || overlap(removed, restored)
}

// undoesAll reports whether down adds nothing, and removes the first thing that up adds.
// The end of a rebuild does not, since its rename adds a name.
func undoesAll(down, up string) bool {
	added, _ := changesOf(up)
	restored, dropped := changesOf(down)
	return len(added) > 0 && len(restored) == 0 && slices.Contains(dropped, added[0])
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(name string) bool { return slices.Contains(b, name) })
}
