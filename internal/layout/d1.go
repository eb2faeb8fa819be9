package layout

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func init() {
	register(&Layout{
		Name:        "d1",
		NoTx:        "D1 has no switch for that, and always enforces foreign keys; remove the statement",
		naming:      "give it a lower-case .sql ending, in the directory itself",
		ForeignKeys: true,
		History: &History{
			Table: "d1_migrations",
			Create: always("CREATE TABLE {table}(\n\t\tid         INTEGER PRIMARY KEY AUTOINCREMENT,\n\t\tname       TEXT UNIQUE,\n" +
				"\t\tapplied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL\n)"),
			Columns: []string{"name", "applied_at"},
			Applied: "SELECT count(*) FROM {table} WHERE name = ?",
		},
		project: func(d *folder, dir string) bool {
			names := d.top(".sql")
			return first(names, startsWithDigit) != "" && first(names, isDown) == "" && exists(dir, "wrangler.toml", "wrangler.json", "wrangler.jsonc")
		},
		load: func(d *folder) (ms []*Migration, _ error) {
			for _, name := range slices.SortedFunc(slices.Values(d.top(".sql")), byNumber) {
				ms = append(ms, &Migration{Version: digits(name), Name: name, Up: parseD1(d.read(name)), ID: name, Row: Row{"name": name, "applied_at": epochText}})
			}
			return ms, nil
		},
	})
}

// parseD1 drops the first BEGIN TRANSACTION and its COMMIT, as wrangler does.
func parseD1(f *file) *Script {
	b, drop := Block{Tx: true}, []string{"BEGIN TRANSACTION;", "COMMIT;"}
	if !strings.Contains(f.text, drop[0]) {
		return f.whole(true)
	}
	for _, st := range sqltext.Split(f.text, 1) {
		if len(drop) > 0 && st.SQL == drop[0] {
			drop = drop[1:]
		} else {
			b.chunks = append(b.chunks, chunk{sql: st.SQL, line: st.Line})
		}
	}
	return f.script(b)
}
