package layout

import (
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

func init() {
	register(&Layout{
		Name:        "diesel",
		NoTx:        "put `run_in_transaction = false` in a metadata.toml beside it",
		ForeignKeys: true,
		Unenforced:  "Diesel does on a system's own SQLite",
		naming:      "put it in a folder of its own, like 2024-01-31-120000_add_tags/up.sql",
		History: &History{
			Table: "__diesel_schema_migrations",
			Create: always("CREATE TABLE {table} (\n       version VARCHAR(50) PRIMARY KEY NOT NULL,\n" +
				"       run_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP\n)"),
			Columns: []string{"version", "run_on"},
			Key:     "version",
			Applied: "SELECT count(*) FROM {table} WHERE version = ?",
		},
		marked: func(d *folder) string {
			alone := len(d.top(".sql")) == 0
			return first(d.holding("up.sql"), func(dir string) bool { return alone || startsWithDigit(dir) })
		},
		load: loadDiesel,
	})
}

func loadDiesel(d *folder) ([]*Migration, error) {
	var ms []*Migration
	for _, dir := range d.holding("up.sql") {
		tx := true
		if d.has(dir + "/metadata.toml") {
			f := d.read(dir + "/metadata.toml")
			if f.err != nil {
				return nil, f.err
			}
			// Diesel reads a file without the key as false.
			tx = setting(f.text, "run_in_transaction") == "true"
		}
		prefix, _, _ := strings.Cut(dir, "_")
		version := strings.ReplaceAll(prefix, "-", "")
		m := &Migration{Version: version, Name: dir, Up: d.read(dir + "/up.sql").whole(tx), ID: version, Row: Row{"version": version, "run_on": epochText}}
		if up := d.read(dir + "/up.sql"); up.err == nil && up.raw == "" {
			d.warn(fault.At(up.path, 0, "empty, which the diesel command refuses").Fix("put `SELECT 1;` in it, or remove the folder if it has never run"))
		}
		if d.has(dir + "/down.sql") {
			m.Down = d.read(dir + "/down.sql").whole(tx)
		}
		ms = append(ms, m)
	}
	ms, err := sortUnique(ms, strings.Compare)
	d.warnUnpadded(ms)
	return ms, err
}
