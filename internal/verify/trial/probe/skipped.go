package probe

import (
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Skipped is a CREATE … IF NOT EXISTS that does nothing, though what has its name is something else.
type Skipped struct {
	Existing schema.Object
	// Lacks is what the statement asks of a table, and the existing one does not have.
	Lacks []string
}

// Skips examines a statement that is about to run. It is nil unless that is a [Skipped].
func Skips(conn *sqlite.Conn, s step.Step) *Skipped {
	head := sqltext.Head(s.SQL, 6)
	at := head.Find("IF", "NOT", "EXISTS")
	if at < 0 || !head.At(0).Is("CREATE") || head.At(1).Is("TEMP", "TEMPORARY") {
		return nil
	}
	// Triggers have names of their own. Whatever fails here fails the statement too.
	rows, _ := conn.Query(`SELECT type, name, tbl_name, sql FROM main.sqlite_master
		WHERE name = ? COLLATE NOCASE AND (type = 'trigger') = ?`, s.Target, s.Verb == "create trigger")
	if len(rows) == 0 {
		return nil
	}
	existing := schema.Object{Type: rows[0].Text(0), Name: rows[0].Text(1), Table: rows[0].Text(2), SQL: rows[0].Text(3)}
	wanted := schema.Object{SQL: strings.TrimRight(s.SQL[:head[at].Offset]+s.SQL[head[at+2].End():], "; \t\r\n")}
	if wanted.Definition() == existing.Definition() {
		return nil
	}
	if existing.Type != "table" || existing.IsVirtual() {
		return &Skipped{Existing: existing}
	}
	if lacks := lacking(conn, existing.Name, wanted.SQL); len(lacks) > 0 {
		return &Skipped{Existing: existing, Lacks: lacks}
	}
	return nil
}

// lacking makes the table in a scratch database, to compare it by structure.
func lacking(conn *sqlite.Conn, table, create string) (lacks []string) {
	scratch, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		return nil
	}
	defer scratch.Close()
	if scratch.Exec(create) != nil { // it needs the application's functions, or other tables
		return nil
	}
	has, _ := schema.ReadTable(conn, table) // an error leaves nothing to compare
	wants, _ := schema.Read(scratch)
	difference, _ := schema.Compare(conn, scratch, has, wants)
	for _, line := range difference {
		// A key may be written without its parent's columns, which the scratch database does not know.
		if fact, isWanted := strings.CutPrefix(line, "+ "); isWanted && !strings.Contains(fact, " ()") {
			lacks = append(lacks, fact)
		}
	}
	return lacks
}
