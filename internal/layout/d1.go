package layout

import (
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func init() {
	register(&Layout{
		Name:        "d1",
		NoTx:        "D1 has no switch for that, and always enforces foreign keys; remove the statement",
		Rebuild:     "D1 always enforces foreign keys, and defer_foreign_keys does not stop a cascade: copy the child rows to an ordinary table first, and put them back afterwards",
		naming:      "give it a lower-case .sql ending, in the directory itself",
		ForeignKeys: true,
		History: &History{
			Table: "d1_migrations",
			Create: always("CREATE TABLE {table}(\n\t\tid         INTEGER PRIMARY KEY AUTOINCREMENT,\n\t\tname       TEXT UNIQUE,\n" +
				"\t\tapplied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL\n)"),
			Columns: []string{"name", "applied_at"},
			Key:     "name",
			Applied: "SELECT count(*) FROM {table} WHERE name = ?",
		},
		fits: func(d *folder) bool {
			names := d.top(".sql")
			return first(names, startsWithDigit) != "" && first(names, isDown) == ""
		},
		load: loadD1,
	})
}

// matching returns the files that wrangler's pattern takes.
func (d *folder) matching(pattern string) []string {
	if pattern == "" {
		return d.top(".sql")
	}
	return slices.DeleteFunc(slices.Clone(d.files), func(name string) bool {
		matches, _ := doublestar.Match(pattern, name) // a bad pattern matches nothing
		return !matches
	})
}

func loadD1(d *folder) (ms []*Migration, _ error) {
	for _, name := range slices.SortedFunc(slices.Values(d.matching(d.settings.Pattern)), byNumber) {
		f := d.read(name)
		d.warnRefusedByD1(f)
		ms = append(ms, &Migration{Version: digits(name), Name: name, Up: parseD1(f), ID: name, Row: Row{"name": name, "applied_at": epochText}})
	}
	return ms, nil
}

func (d *folder) warnRefusedByD1(f *file) {
	for _, st := range sqltext.Split(f.text, 1) {
		switch head := sqltext.Head(st.SQL, 2); {
		case head.At(0).Is("BEGIN"):
			d.warn(fault.At(f.path, st.Line, "D1 refuses BEGIN with --remote, though wrangler's local mode drops it").
				Fix("remove BEGIN and COMMIT; D1 runs each file in a transaction"))
		case head.At(0).Is("CREATE") && head.At(1).Is("TEMP", "TEMPORARY"):
			d.warn(fault.At(f.path, st.Line, "D1 refuses TEMP objects").Fix("create an ordinary one, and drop it at the end of the file"))
		}
		d.warnOfLongPatterns(f, st)
	}
}

// warnOfLongPatterns reads the text, since SQLite checks a pattern only when a row meets it.
func (d *folder) warnOfLongPatterns(f *file, st sqltext.Statement) {
	const longest = 50
	var previous sqltext.Token
	for t := range sqltext.Code(st.SQL) {
		if previous.Is("LIKE", "GLOB") && t.Kind == sqltext.String && len(t.Value()) > longest {
			line := st.Line + strings.Count(st.SQL[:t.Offset], "\n")
			d.warn(fault.At(f.path, line, "D1 allows at most %d bytes in a LIKE or GLOB pattern, and fails as soon as a row meets this one of %d", longest, len(t.Value())).
				Fix("split the pattern, or use substr() or instr()"))
			return
		}
		previous = t
	}
}

// parseD1 drops the first BEGIN TRANSACTION and its COMMIT, as wrangler does.
func parseD1(f *file) *Script {
	b := Block{Tx: true}
	drop := []string{"BEGIN TRANSACTION;", "COMMIT;"}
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
