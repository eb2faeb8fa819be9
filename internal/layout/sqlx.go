package layout

import (
	"crypto/sha512"
	"strconv"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

const (
	sqlxNoTx   = "-- no-transaction"
	sqlxWayOut = "put `COMMIT;` before the statement and `BEGIN;` after it"
)

func init() {
	register(&Layout{
		Name:        "sqlx",
		NoTx:        "from sqlx 0.9 on, make `-- no-transaction` the file's first line; before that, " + sqlxWayOut,
		naming:      "name it like 20240131120000_add_tags.sql, or .up.sql with a .down.sql",
		ForeignKeys: true,
		History: &History{
			Table: "_sqlx_migrations",
			Create: always("CREATE TABLE {table} (\n    version BIGINT PRIMARY KEY,\n    description TEXT NOT NULL,\n" +
				"    installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,\n    success BOOLEAN NOT NULL,\n" +
				"    checksum BLOB NOT NULL,\n    execution_time BIGINT NOT NULL\n)"),
			Columns:    []string{"version", "description", "installed_on", "success", "checksum", "execution_time"},
			Key:        "version",
			Checksum:   "checksum",
			Strict:     true,
			Unfinished: "NOT success",
			Mend:       "set its success to true, or delete its row",
			Applied:    "SELECT count(*) FROM {table} WHERE version = ? AND success",
		},
		annotated: func(text string) bool { return strings.HasPrefix(text, sqlxNoTx) },
		fits: func(d *folder) bool {
			return first(d.top(".sql"), func(name string) bool { return startsWithDigit(name) && name[len(digits(name))] == '_' }) != ""
		},
		tune: func(l *Layout, s Settings) {
			if s.AlwaysWraps {
				l.NoTx = "this project's sqlx, older than 0.9, ignores the marker for that on SQLite, so " + sqlxWayOut
			}
		},
		load: loadSqlx,
	})
}

func loadSqlx(d *folder) ([]*Migration, error) {
	script := func(f *file) *Script { return f.whole(d.settings.AlwaysWraps || !strings.HasPrefix(f.text, sqlxNoTx)) }
	var ms []*Migration
	downs := map[int64]string{}
	for _, name := range d.top(".sql") {
		prefix, rest, ok := strings.Cut(name, "_")
		version, err := strconv.ParseInt(prefix, 10, 64)
		switch {
		case !ok:
		case err != nil:
			return nil, fault.At(d.pathOf(name), 0, "sqlx needs a whole number before the first underscore").Fix("rename the file or move it out of the directory")
		case strings.HasSuffix(rest, ".down.sql"):
			downs[version] = name
		default:
			f := d.read(name)
			description := strings.ReplaceAll(strings.TrimSuffix(strings.TrimSuffix(rest, ".sql"), ".up"), "_", " ")
			sum := sha512.Sum384([]byte(without(f.raw, d.settings.IgnoredChars)))
			var others []any
			for _, text := range f.withOtherLineEnds() {
				other := sha512.Sum384([]byte(text))
				others = append(others, other[:])
			}
			row := Row{"version": version, "description": description, "installed_on": epochText, "success": 1, "checksum": sum[:], "execution_time": 0}
			ms = append(ms, &Migration{Version: prefix, Name: name, Up: script(f), ID: version, Row: row, ForOtherLineEnds: others})
		}
	}
	for _, m := range ms {
		if name := downs[m.ID.(int64)]; name != "" {
			m.Down = script(d.read(name))
		}
	}
	return sortUnique(ms, Natural)
}

func without(text, chars string) string {
	if chars == "" {
		return text
	}
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(chars, r) {
			return -1
		}
		return r
	}, text)
}
