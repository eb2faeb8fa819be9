package layout

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

func init() {
	register(&Layout{
		Name:      "golang-migrate",
		NoTx:      "pass --no-tx-wrap, if the application sets x-no-tx-wrap=true",
		Backdated: "skips",
		naming:    "name it like 000007_add_tags.up.sql, with an optional .down.sql of the same version",
		History: &History{
			Table:      "schema_migrations",
			Create:     always("CREATE TABLE {table} (version uint64,dirty bool); CREATE UNIQUE INDEX version_unique ON {table} (version);"),
			Columns:    []string{"version", "dirty"},
			Key:        "version",
			Strict:     true,
			Unfinished: "dirty",
			Mend:       "run `migrate force` with the version that the database then has",
			Applied:    "SELECT version > ?1 OR version = ?1 AND NOT dirty FROM {table}",
			Single:     true,
		},
		named: func(d *folder) string {
			return first(d.top(""), func(name string) bool { _, direction := splitUpDown(name); return direction == "up" })
		},
		load: loadGolangMigrate,
	})
}

// splitUpDown reads N_x.up.EXT and N_x.down.EXT. The direction is empty for any other name.
func splitUpDown(name string) (version int64, direction string) {
	version, err := strconv.ParseInt(digits(name), 10, 64)
	up, down := strings.LastIndex(name, ".up."), strings.LastIndex(name, ".down.")
	switch {
	case err != nil || !strings.HasPrefix(name[len(digits(name)):], "_") || up == down:
		return 0, ""
	case up > down:
		return version, "up"
	}
	return version, "down"
}

func loadGolangMigrate(d *folder) ([]*Migration, error) {
	script := func(name string) *Script { return d.read(name).whole(!strings.Contains(name, autocommit+".")) }
	var ms []*Migration
	var duplicateDown error
	downs := map[int64]string{}
	for _, name := range d.top("") {
		switch version, direction := splitUpDown(name); {
		case direction == "up":
			ms = append(ms, &Migration{Version: digits(name), Name: name, Up: script(name), ID: version, Row: Row{"version": version, "dirty": 0}})
		case direction == "down" && downs[version] != "":
			duplicateDown = cmp.Or(duplicateDown, duplicate(d.pathOf(downs[version]), d.pathOf(name), digits(name)))
		case direction == "down":
			downs[version] = name
		}
	}
	for _, m := range ms {
		if name := downs[m.ID.(int64)]; name != "" {
			m.Down = script(name)
		}
	}
	sorted, err := sortUnique(ms, Natural)
	if err = cmp.Or(err, duplicateDown); err != nil {
		e := fault.From(err)
		return nil, e.Fix("%s; if your own runner takes the files by name, pass --layout plain", e.Hint)
	}
	return sorted, nil
}
