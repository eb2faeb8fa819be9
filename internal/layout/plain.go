package layout

import (
	"path"
	"slices"
	"strings"
)

func init() {
	register(&Layout{
		Name:   "plain",
		naming: "put it in the directory itself",
		// refinery has Flyway's names, but not its history table.
		fits: func(d *folder) bool { return layouts["flyway"].named(d) != "" },
		load: loadPlain,
	})
}

// cutDirection returns the stem that pairs x.up.sql or x.sql with x-down.sql,
// and whether the name ends in the direction.
func cutDirection(name, direction string) (stem string, found bool) {
	stem = strings.ToLower(strings.TrimSuffix(path.Base(name), path.Ext(name)))
	if rest, ok := strings.CutSuffix(stem, direction); ok && (rest == "" || strings.ContainsAny(rest[len(rest)-1:], "._-")) {
		return strings.TrimRight(rest, "._-"), true
	}
	return stem, false
}

func isDown(name string) bool {
	_, found := cutDirection(name, "down")
	return found && IsSQL(name)
}

func loadPlain(d *folder) (ms []*Migration, _ error) {
	names := slices.DeleteFunc(d.top(""), func(name string) bool { return !IsSQL(name) })
	downs := map[string]string{}
	for _, name := range names {
		if stem, found := cutDirection(name, "down"); found {
			downs[stem] = name
		}
	}
	for _, name := range slices.SortedStableFunc(slices.Values(slices.DeleteFunc(names, isDown)), Natural) {
		m := &Migration{Version: digits(strings.TrimLeft(name, "VUvu")), Name: name, Up: d.read(name).whole(false)}
		stem, _ := cutDirection(name, "up")
		if down := downs[stem]; down != "" {
			m.Down = d.read(down).whole(false)
		}
		ms = append(ms, m)
	}
	return ms, nil
}
