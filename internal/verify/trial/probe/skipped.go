package probe

import (
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Skipped is a CREATE … IF NOT EXISTS that does nothing, though what has its name is something else.
type Skipped struct {
	Existing schema.Object
	// Lacks is what the statement asks of a table, and the existing one does not have.
	Lacks []*schema.Part
}

// Skips examines a statement that is about to run. It is nil unless that is a [Skipped].
func Skips(conn *sqlite.Conn, s step.Step) *Skipped {
	if !s.Creates() || !s.Conditional || s.Temp || s.Copies {
		return nil
	}
	// Triggers have names of their own. Whatever fails here fails the statement too.
	rows, _ := conn.Query(`SELECT type, name, tbl_name, sql FROM main.sqlite_master
		WHERE name = ? COLLATE NOCASE AND (type = 'trigger') = ?`, s.Target, s.Verb == "create trigger")
	if len(rows) == 0 {
		return nil
	}
	existing := schema.Object{Type: rows[0].Text(0), Name: rows[0].Text(1), Table: rows[0].Text(2), SQL: rows[0].Text(3)}
	wanted := existing
	wanted.SQL = s.SQL
	if wanted.Definition() == existing.Definition() {
		return nil
	}
	all, _ := schema.Read(conn) // for the keys of its parents
	skipped := &Skipped{Existing: existing}
	for _, c := range schema.Diff(all, append(all.Where(func(o schema.Object) bool { return o != existing }), wanted)) {
		if c.Type != "column" && c.Type != "constraint" {
			return skipped
		}
		if c.After != nil {
			skipped.Lacks = append(skipped.Lacks, c.After)
		}
	}
	if len(skipped.Lacks) == 0 {
		return nil
	}
	return skipped
}
