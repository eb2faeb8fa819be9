package layout

import (
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

const (
	drizzleJournal    = "meta/_journal.json"
	drizzleBreakpoint = "--> statement-breakpoint"
	drizzleSameSecond = "strftime('%Y%m%d%H%M%S', created_at / 1000, 'unixepoch') = substr(?1, 1, 14)"
)

// clockSlack allows for a clock that is set to the wrong time zone.
const clockSlack = 24 * time.Hour

func init() {
	register(&Layout{
		Name:    "drizzle",
		NoTx:    "Drizzle has no switch for that, so move the statement into the application, outside migrate()",
		Rebuild: "a Drizzle migration cannot turn foreign keys off, so the rebuild must save the child rows and put them back",
		naming:  "create it with `drizzle-kit generate --custom`, which lists it in the journal or gives it a folder",
		Block:   "remove the `" + drizzleBreakpoint + "` inside it",
		OneTx:   true,
		History: &History{
			Table: "__drizzle_migrations",
			Create: func(first *Migration) string {
				id := "SERIAL"
				more := ""
				if first.Row["name"] != nil { // Drizzle 1.0
					id = "INTEGER"
					more = ",\n\t\t\tname text,\n\t\t\tapplied_at TEXT"
				}
				return `CREATE TABLE "{name}" (` + "\n\t\t\tid " + id + " PRIMARY KEY,\n\t\t\thash text NOT NULL,\n\t\t\tcreated_at numeric" + more + "\n\t\t)"
			},
			Columns:  []string{"hash", "created_at", "name", "applied_at"},
			Key:      "created_at",
			Checksum: "hash",
			// A journal's ID is a time in ms, and all before the latest count as applied.
			// A folder's is its name, for which a row from before 1.0 has only the second.
			Applied:        "SELECT count(*) FROM {table} WHERE iif(typeof(?1) = 'text', name = ?1 OR name IS NULL AND " + drizzleSameSecond + ", created_at >= ?1)",
			AppliedInOlder: "SELECT count(*) FROM {table} WHERE iif(typeof(?1) = 'text', " + drizzleSameSecond + ", created_at >= ?1)",
		},
		marked: func(d *folder) string {
			if d.has(drizzleJournal) {
				return drizzleJournal
			}
			if dirs := d.holding("migration.sql"); len(dirs) > 0 && prismaMark(d) == "" {
				return dirs[0]
			}
			return ""
		},
		load: func(d *folder) ([]*Migration, error) {
			if d.has(drizzleJournal) {
				return loadDrizzleJournal(d)
			}
			return loadDrizzleFolders(d)
		},
	})
}

func loadDrizzleJournal(d *folder) (ms []*Migration, _ error) {
	f := d.read(drizzleJournal)
	if f.err != nil {
		return nil, f.err
	}
	var journal struct {
		Entries []struct {
			When float64 // as JavaScript has it
			Tag  string
		}
	}
	if err := json.Unmarshal([]byte(f.text), &journal); err != nil {
		line := 0
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			line = f.lineAt(min(int(syntax.Offset), len(f.text)))
		}
		return nil, fault.At(f.path, line, "not a Drizzle journal: %v", err).Fix("restore it from version control")
	}
	if f.hasBOM {
		d.refuse(true, fault.At(f.path, 1, "starts with a byte-order mark, on which Drizzle fails").Fix("save it as UTF-8 without one"))
	}
	var latest int64
	for _, entry := range journal.Entries {
		name := entry.Tag + ".sql"
		when := int64(entry.When)
		if !d.has(name) {
			return nil, fault.At(f.path, f.lineAt(max(0, strings.Index(f.text, `"`+entry.Tag+`"`))), "the journal lists %s, but there is no such file", name).
				Fix("restore the file, or remove its entry")
		}
		sql := d.read(name)
		if when <= latest && len(ms) > 0 {
			d.warn(fault.At(sql.path, 0, "its `when` in the journal is not after that of an earlier entry, so Drizzle skips it on a database that has the earlier one").
				Fix("raise it above %d in %s", latest, drizzleJournal))
		}
		if at := time.UnixMilli(when); time.Until(at) > clockSlack {
			d.warn(fault.At(sql.path, 0, "its `when` in the journal lies in the future, on %s, so Drizzle will skip every migration that is generated before then", at.UTC().Format(time.DateOnly)).
				Fix("lower it in %s, and in the history table of each database that has it", drizzleJournal))
		}
		latest = max(latest, when)
		row := Row{"hash": sql.sha256(), "created_at": when}
		ms = append(ms, &Migration{Version: digits(name), Name: name, Up: d.parseDrizzle(sql), ID: when, Checksums: sql.otherSHA256s(), Row: row})
	}
	return ms, nil
}

func drizzleTime(dir string) (time.Time, error) {
	return time.Parse("20060102150405", dir[:min(14, len(dir))])
}

func loadDrizzleFolders(d *folder) (ms []*Migration, _ error) {
	for _, dir := range d.holding("migration.sql") {
		f := d.read(dir + "/migration.sql")
		at, err := drizzleTime(dir)
		if err != nil {
			return nil, fault.At(f.path, 0, "the folder's name does not start with a time").Fix("name it like 20240131120000_add_tags")
		}
		ms = append(ms, &Migration{Version: dir[:14], Name: dir, Up: d.parseDrizzle(f), ID: dir, Checksums: f.otherSHA256s(),
			Row: Row{"hash": f.sha256(), "created_at": at.UnixMilli(), "name": dir, "applied_at": epoch.Format("2006-01-02T15:04:05.000Z")}})
	}
	return ms, nil
}

func (d *folder) parseDrizzle(f *file) *Script {
	b := Block{Tx: true}
	line := 1
	for part := range strings.SplitSeq(f.text, drizzleBreakpoint) {
		d.checkPiece(f, sqltext.Split(part, line), line)
		b.chunks = append(b.chunks, chunk{sql: part, line: line})
		line += strings.Count(part, "\n")
	}
	return f.script(b)
}

// checkPiece is about the text between two breakpoints, which Drizzle prepares as one statement.
func (d *folder) checkPiece(f *file, statements []sqltext.Statement, line int) {
	if len(statements) == 1 || f.err != nil {
		return
	}
	driver := d.project.Driver()
	switch {
	case len(statements) > 1:
		d.refuse(driver.Is(BetterSQLite3), fault.At(f.path, statements[1].Line, "no breakpoint before this statement: sqlsnap runs it, but most Drizzle drivers skip or refuse it").
			Fix("put `%s` between statements", drizzleBreakpoint))
	case driver.Has(BetterSQLite3):
		d.refuse(driver.IsSure, fault.At(f.path, line, "no statement follows here, and Drizzle on better-sqlite3 fails on an empty piece").
			Fix("remove the breakpoint; in a file that has only comments, write `SELECT 1;`"))
	}
}
