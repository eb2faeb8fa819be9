package layout

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// changesOf names the objects, columns and tables of rows that some SQL adds and removes.
func changesOf(sql string) (added, removed []string) {
	for _, st := range sqltext.Split(sql, 1) {
		head := slices.DeleteFunc(sqltext.Head(st.SQL, 12), func(t sqltext.Token) bool {
			return t.Is("UNIQUE", "VIRTUAL", "IF", "NOT", "EXISTS", "COLUMN", "OR", "IGNORE", "REPLACE")
		})
		name := func(i int) string { return sqltext.Fold(head.At(i).Value()) }
		switch {
		case head.At(0).Is("CREATE") && !head.At(1).Is("TEMP", "TEMPORARY"):
			added = append(added, name(2))
		case head.At(0).Is("DROP"):
			removed = append(removed, name(2))
		case head.At(0).Is("INSERT"):
			added = append(added, name(2)+" rows")
		case head.At(0).Is("DELETE"):
			removed = append(removed, name(2)+" rows")
		case !head.At(0).Is("ALTER"):
		case head.At(3).Is("ADD"):
			added = append(added, name(2)+"."+name(4))
		case head.At(3).Is("DROP"):
			removed = append(removed, name(2)+"."+name(4))
		case head.Match(3, "RENAME", "TO"):
			removed = append(removed, name(2))
			added = append(added, name(5))
		case head.At(3).Is("RENAME"):
			removed = append(removed, name(2)+"."+name(4))
			added = append(added, name(2)+"."+name(6))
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
