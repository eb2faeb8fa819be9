package migrator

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
		project: func(d *folder, dir string) bool {
			return layouts["flyway"].named(d) != "" && cargoNames(dir, "refinery")
		},
		load: loadPlain,
	})
}

func loadPlain(d *folder) (ms []*Migration, _ error) {
	stem := func(name, direction string) string {
		name = strings.ToLower(strings.TrimSuffix(name, path.Ext(name)))
		if rest, ok := strings.CutSuffix(name, direction); ok && (rest == "" || strings.ContainsAny(rest[len(rest)-1:], "._-")) {
			return strings.TrimRight(rest, "._-")
		}
		return name
	}
	names := slices.DeleteFunc(d.top(""), func(name string) bool { return !isSQL(name) })
	downs := map[string]string{}
	for _, name := range names {
		if isDown(name) {
			downs[stem(name, "down")] = name
		}
	}
	for _, name := range slices.SortedStableFunc(slices.Values(slices.DeleteFunc(names, isDown)), natural) {
		m := &Migration{Version: digits(strings.TrimLeft(name, "VUvu")), Name: name, Up: d.read(name).whole(false)}
		if down := downs[stem(name, "up")]; down != "" {
			m.Down = d.read(down).whole(false)
		}
		ms = append(ms, m)
	}
	return ms, nil
}
