package probe

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Misuse is what goes wrong when rows of a table are written, and its triggers fire.
type Misuse struct {
	Table string
	Event string // INSERT, UPDATE or DELETE
	// Triggers are those of the table on the event; for an Index, those that write to it.
	Triggers schema.Schema
	Err      string // SQLite's message, or empty
	Index    string // the search index that fails, or no longer matches the table; or empty
}

// exercise is the writing of one table.
type exercise struct {
	conn     *sqlite.Conn
	schema   schema.Schema
	table    schema.Object
	triggers schema.Schema
	indexes  []searchIndex
	misuses  []Misuse
}

// searchIndex is a full-text table that the table's triggers write to.
type searchIndex struct {
	schema.Object
	external bool
	entries  int64 // at the start
}

// Exercise inserts, updates and deletes rows in each table that has triggers, and
// rolls all back. It needs a connection with foreign keys on, and leaves them on.
func Exercise(conn *sqlite.Conn, s schema.Schema, rows func() (*factory.Factory, error)) (misuses []Misuse, _ error) {
	for _, table := range s.OfType("table") {
		e := &exercise{conn: conn, schema: s, table: table}
		e.triggers = s.Attached(table.Name).OfType("trigger")
		if len(e.triggers) == 0 {
			continue
		}
		made, err := rows()
		if err != nil {
			return nil, err
		}
		if err := conn.Exec("BEGIN; PRAGMA defer_foreign_keys = ON"); err != nil {
			return nil, err
		}
		e.run(made)
		_ = conn.Exec("ROLLBACK") // a trigger may have done so already
		misuses = append(misuses, e.misuses...)
	}
	return misuses, nil
}

func (e *exercise) run(rows *factory.Factory) {
	e.findIndexes()
	if err := rows.Fill(e.table.Name); err != nil {
		_, cause, _ := strings.Cut(fault.From(err).Message, ": ")
		if !strings.HasPrefix(cause, "its parent") && e.fillsWithoutTriggers(rows) {
			e.noteError("INSERT", cause)
		}
		return
	}
	_ = e.conn.Exec("PRAGMA defer_foreign_keys = ON; SAVEPOINT filled") // which fails only after a trigger's ROLLBACK
	whole := slices.DeleteFunc(slices.Clone(e.indexes), func(index searchIndex) bool { return !index.external || !compare.MatchesContent(e.conn, index.Object) })
	emptied := e.empty("DELETE", e.indexes)
	if e.conn.Exec("ROLLBACK TO filled") != nil {
		return
	}
	e.updateColumns()
	for _, index := range whole {
		if !compare.MatchesContent(e.conn, index.Object) && e.isUnconditional(index) {
			e.noteIndex("UPDATE", index)
		}
	}
	e.empty("UPDATE", emptied)
}

func (e *exercise) fillsWithoutTriggers(rows *factory.Factory) bool {
	e.conn.Set(sqlite.Triggers, false)
	defer e.conn.Set(sqlite.Triggers, true)
	return e.conn.InTransaction() && rows.Fill(e.table.Name) == nil
}

// findIndexes passes over one that other tables write to as well, or that is wrong from the start.
func (e *exercise) findIndexes() {
	for _, o := range e.schema {
		if module, _ := o.Module(); !strings.HasPrefix(module, "fts") {
			continue
		}
		writers := e.schema.WritersOf(o.Name)
		content, _ := o.Content()
		index := searchIndex{Object: o, external: content != ""}
		if len(writers) == 0 || len(writers) != len(e.triggers.WritersOf(o.Name)) {
			continue
		}
		var err error
		if index.entries, err = index.count(e.conn); err == nil && (!index.external || compare.MatchesContent(e.conn, index.Object)) {
			e.indexes = append(e.indexes, index)
		}
	}
}

func (index searchIndex) count(conn *sqlite.Conn) (int64, error) {
	return sqlite.Int(conn, "SELECT count(*) FROM main."+sqltext.Ident(index.Name))
}

// isUnconditional is false for an index that is meant to hold only some rows.
func (e *exercise) isUnconditional(index searchIndex) bool {
	return !slices.ContainsFunc(e.on("INSERT").WritersOf(index.Name), func(o schema.Object) bool {
		return sqltext.Tokenize(o.SQL).Has("WHEN", "WHERE")
	})
}

// empty deletes every row, after which each index must be empty, whichever rows it is meant to hold.
// It blames the event for one that is not, and returns the others.
func (e *exercise) empty(blamed string, indexes []searchIndex) (emptied []searchIndex) {
	if err := e.conn.Exec("DELETE FROM main." + sqltext.Ident(e.table.Name)); err != nil {
		if blamed == "DELETE" {
			e.noteError("DELETE", err.Error())
		}
		return nil
	}
	for _, index := range indexes {
		entries, _ := index.count(e.conn) // it could be counted before
		if entries > index.entries || index.external && !compare.MatchesContent(e.conn, index.Object) {
			e.noteIndex(blamed, index)
		} else {
			emptied = append(emptied, index)
		}
	}
	return emptied
}

// updateColumns changes one column at a time, so that a CHECK that refuses one spares the rest.
func (e *exercise) updateColumns() {
	table := e.table.Structure()
	for _, c := range table.Columns {
		if c.Key > 0 || c.Generated {
			continue
		}
		name := sqltext.Ident(c.Name)
		value := fmt.Sprintf("iif(typeof(%s) = 'text', 'new ' || rtrim(%[1]s, '0123456789'), coalesce(%[1]s + 1, 1))", name)
		if err := e.conn.Exec(fmt.Sprintf("UPDATE main.%s SET %s = %s", sqltext.Ident(table.Name), name, value)); err != nil {
			e.noteError("UPDATE", err.Error())
		}
	}
}

// on returns the table's triggers on an event.
func (e *exercise) on(event string) schema.Schema {
	return e.triggers.Where(func(o schema.Object) bool { return o.Event() == event })
}

func (e *exercise) noteIndex(event string, index searchIndex) {
	if !slices.ContainsFunc(e.misuses, func(m Misuse) bool { return m.Index == index.Name && m.Event == event }) {
		e.misuses = append(e.misuses, Misuse{Table: e.table.Name, Event: event, Triggers: e.on(event).WritersOf(index.Name), Index: index.Name})
	}
}

func (e *exercise) noteError(event, message string) {
	known := slices.ContainsFunc(e.misuses, func(m Misuse) bool { return m.Event == event && m.Err != "" })
	misuse := Misuse{Table: e.table.Name, Event: event, Triggers: e.on(event), Err: message}
	if len(misuse.Triggers) == 0 || known || !e.isFault(message) {
		return
	}
	for _, index := range e.indexes {
		if writers := misuse.Triggers.WritersOf(index.Name); len(writers) > 0 && !strings.Contains(message, "NOT NULL") {
			misuse.Index = index.Name
			misuse.Triggers = writers
		}
	}
	e.misuses = append(e.misuses, misuse)
}

// isFault is false for a RAISE, and for what other values than ours might have passed.
func (e *exercise) isFault(message string) bool {
	if column, ok := strings.CutPrefix(message, "NOT NULL constraint failed: "); ok {
		table, name, _ := strings.Cut(column, ".")
		writers := e.triggers.WritersOf(table)
		listsColumns := func(o schema.Object) bool { return listsColumnsOf(o, table) }
		return !strings.EqualFold(table, e.table.Name) && slices.ContainsFunc(writers, listsColumns) && len(writers.WritersOf(name)) == 0
	}
	certain := []string{"contentless", "disk image is malformed", "trigger recursion", "unsafe use of", "SQL logic error", "fts5:"}
	raised := slices.ContainsFunc(e.schema.OfType("trigger"), func(o schema.Object) bool { return strings.Contains(o.SQL, message) })
	return !raised && (message == "constraint failed" || slices.ContainsFunc(certain, func(part string) bool { return strings.Contains(message, part) }))
}

// listsColumnsOf reports whether a trigger names the columns that it inserts into a table.
func listsColumnsOf(trigger schema.Object, table string) bool {
	return slices.ContainsFunc(step.Nodes[*ast.InsertStmt](trigger.Syntax()), func(insert *ast.InsertStmt) bool {
		return sqltext.SameName(insert.Table.Name.Name, table) && len(insert.Columns) > 0
	})
}
