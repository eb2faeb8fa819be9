package layout

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func init() {
	register(&Layout{
		Name:          "dbmate",
		NoTx:          "write `-- migrate:up transaction:false`",
		naming:        "name it like 20240131120000_add_tags.sql: digits first, a lower-case .sql",
		downMarker:    "-- migrate:down",
		ownConnection: true,
		History: &History{
			Table:   "schema_migrations",
			Create:  always(`CREATE TABLE "{name}" (version varchar(128) primary key)`),
			Columns: []string{"version"},
			Key:     "version",
			Applied: "SELECT count(*) FROM {table} WHERE version = ?",
		},
		annotated: func(text string) bool {
			return anyLine(text, "migrate:up", func(line string) bool { direction, _ := dbmateDirective(line); return direction == "up" })
		},
		sections: parseDbmate,
		load:     loadDbmate,
	})
}

func loadDbmate(d *folder) ([]*Migration, error) {
	var ms []*Migration
	seen := map[string]string{}
	for _, name := range d.top(".sql") {
		version := digits(name)
		if version == "" {
			continue
		}
		if seen[version] != "" {
			return nil, duplicate(d.pathOf(seen[version]), d.pathOf(name), version)
		}
		seen[version] = name
		up, down := parseDbmate(d.read(name))
		if down == nil && up.Err == nil {
			d.warn(fault.At(up.File, 0, "has no `-- migrate:down` line, which dbmate requires").Fix("add it at the end; the section may be empty"))
		}
		ms = append(ms, &Migration{Version: version, Name: name, Up: up, Down: down, ID: version, Row: Row{"version": version}})
	}
	d.warnUnpadded(ms)
	return ms, nil
}

func dbmateDirective(line string) (direction string, tx bool) {
	rest, isComment := strings.CutPrefix(line, "--")
	if !isComment {
		return "", false
	}
	words := strings.Fields(rest)
	if len(words) == 0 || words[0] != "migrate:up" && words[0] != "migrate:down" {
		return "", false
	}
	return strings.TrimPrefix(words[0], "migrate:"), !slices.Contains(words, "transaction:false")
}

func parseDbmate(f *file) (up, down *Script) {
	up = f.script()
	var open *chunk
	var n, start, offset int
	closeSection := func() {
		if open != nil {
			open.sql = f.text[start:offset]
		} else if head := sqltext.Head(f.text[:offset], 1); len(head) > 0 {
			up.fail(fault.At(f.path, f.lineAt(head[0].Offset), "SQL before any `-- migrate:up` line").
				Fix("put that line first; a file of another layout does not belong in a dbmate directory"))
		}
	}
	for line := range strings.Lines(f.text) {
		n++
		if direction, tx := dbmateDirective(line); direction != "" {
			closeSection()
			b := Block{Tx: tx, chunks: []chunk{{line: n}}}
			open = &b.chunks[0]
			start = offset
			switch {
			case direction == "up":
				up.Blocks = append(up.Blocks, b)
			case len(up.Blocks) == 0:
				up.fail(fault.At(f.path, n, "`-- migrate:down` comes before `-- migrate:up`").Fix("put the up section first"))
			case down == nil:
				down = f.script(b)
			default:
				down.Blocks = append(down.Blocks, b)
			}
		}
		offset += len(line)
	}
	closeSection()
	if len(up.Blocks) == 0 {
		up.fail(fault.At(f.path, 1, "no `-- migrate:up` line").Fix("put it first"))
	}
	return up, down
}
