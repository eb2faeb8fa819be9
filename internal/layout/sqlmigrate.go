package layout

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

const sqlMigratePrefix = "-- +migrate "

func init() {
	register(&Layout{
		Name:       "sql-migrate",
		NoTx:       "write `-- +migrate Up notransaction`",
		naming:     "give it a lower-case .sql ending, in the directory itself",
		Block:      "put `-- +migrate StatementBegin` before it and `-- +migrate StatementEnd` after it",
		downMarker: "-- +migrate Down",
		History: &History{
			Table:   "gorp_migrations",
			Create:  always(`CREATE TABLE "{name}" ("id" varchar(255) not null primary key, "applied_at" datetime)`),
			Columns: []string{"id", "applied_at"},
			Key:     "id",
			Strict:  true,
			Applied: "SELECT count(*) FROM {table} WHERE id = ?",
		},
		annotated: func(text string) bool {
			return anyLine(text, sqlMigratePrefix, func(line string) bool { return strings.HasPrefix(line, sqlMigratePrefix) })
		},
		sections: parseSQLMigrate,
		load: func(d *folder) (ms []*Migration, _ error) {
			for _, name := range slices.SortedFunc(slices.Values(d.top(".sql")), byNumber) {
				up, down := parseSQLMigrate(d.read(name))
				ms = append(ms, &Migration{Version: digits(name), Name: name, Up: up, Down: down, ID: name, Row: Row{"id": name, "applied_at": epochText + "+00:00"}})
			}
			return ms, nil
		},
	})
}

func parseSQLMigrate(f *file) (up, down *Script) {
	up, down = f.script(Block{Tx: true}), f.script(Block{Tx: true})
	var (
		into      *Script
		buffer    lineBuffer
		blockLine int
	)
	// The tool parses both directions at once, so a fault in either stops the up.
	endSection := func() {
		if blockLine > 0 {
			up.fail(fault.At(f.path, blockLine, "StatementBegin without StatementEnd").Fix("add `-- +migrate StatementEnd` after the statement"))
		} else if strings.TrimSpace(buffer.text.String()) != "" {
			up.fail(fault.At(f.path, cmp.Or(buffer.codeLine(), buffer.lines[0]), "unfinished statement: sql-migrate needs a semicolon at the end of a line").
				Fix("add it; a closing comment must start with `-- `"))
		}
		buffer = lineBuffer{}
	}
	for n, line := range numbered(f.text) {
		var words []string
		if rest, ok := strings.CutPrefix(line, sqlMigratePrefix); ok {
			words = strings.Fields(rest)
		}
		switch command := cmp.Or(words...); {
		case command == "Up" || command == "Down":
			endSection()
			into = up
			if command == "Down" {
				into = down
			}
			into.Blocks[0].Tx = into.Blocks[0].Tx && !slices.Contains(words, "notransaction")
		case into == nil:
		case command == "StatementBegin":
			blockLine = n
		case command == "StatementEnd" && blockLine > 0:
			buffer.flush(into)
			blockLine = 0
		case !strings.HasPrefix(line, "-- "): // the tool drops those even inside a string
			buffer.add(line, n)
			if blockLine == 0 && endsStatement(line) {
				buffer.flush(into)
			}
		}
	}
	endSection()
	if into == nil {
		up.fail(fault.At(f.path, 1, "no `-- +migrate Up` annotation").Fix("put it first; a file of another layout does not belong in a sql-migrate directory"))
	}
	return up, down
}
