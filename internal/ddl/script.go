package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Statement is one of a [Script].
type Statement struct {
	Comment string // begins a paragraph
	SQL     string
	Tests   []string // the tables whose rows may make it fail

	RemovesRows bool
}

// Script is statements in order.
type Script []Statement

func statement(format string, args ...any) Statement {
	return Statement{SQL: fmt.Sprintf(format, args...)}
}

// Under makes a paragraph of the script, if it has anything.
func (s Script) Under(comment string) Script {
	s = slices.Clone(s)
	if len(s) > 0 && s[0].Comment == "" {
		s[0].Comment = comment
	}
	return s
}

// Format writes the script. frame gets each statement with its semicolon, and adds what a tool needs around it.
func (s Script) Format(frame func(sql string) string) string {
	var text strings.Builder
	for i, st := range s {
		if st.Comment != "" && i > 0 {
			text.WriteString("\n")
		}
		for line := range strings.FieldsFuncSeq(st.Comment, func(r rune) bool { return r == '\n' || r == '\r' }) {
			text.WriteString("-- " + line + "\n")
		}
		text.WriteString(frame(schema.Terminate(st.SQL)))
	}
	return text.String()
}

func (s Script) String() string { return s.Format(func(sql string) string { return sql }) }

// Migration is the way from one schema to another.
type Migration struct {
	Copies   []Copy   // of the tables that it empties and fills again
	Warnings []string // about what it cannot know
	// BrokenKey describes a foreign key on which SQLite fails the script while keys are on. It is usually empty.
	BrokenKey string

	body       Script
	cleanUp    Script
	newKeys    []string // a condition for each new foreign key, which holds if all rows have their parents
	keyed      []string // the tables of those keys
	isComplete []string // conditions that hold if no statement of the body has failed
}

// IsEmpty is true if the schemas are alike.
func (m *Migration) IsEmpty() bool { return len(m.body) == 0 }

// Unguarded returns the steps alone, which leave the rows that have no parent to be looked at.
func (m *Migration) Unguarded() Script { return m.body }

// ForTool returns the script for a tool that opens a transaction, and rolls it back at the first error.
func (m *Migration) ForTool() Script {
	if len(m.newKeys) == 0 {
		return slices.Concat(m.body, m.cleanUp)
	}
	guard := Script{
		statement(`CREATE TABLE _sqlsnap_proof (passed CONSTRAINT "rows have no parent for a new foreign key" CHECK (passed))`),
		{SQL: "INSERT INTO _sqlsnap_proof SELECT " + allOf(m.newKeys), Tests: m.keyed},
		statement("DROP TABLE _sqlsnap_proof"),
	}
	return slices.Concat(m.body, guard.Under("Fail if a row has no parent, even while foreign keys are off."), m.cleanUp)
}

// Standalone returns the script with its own transaction, for a runner that may go on after an error.
func (m *Migration) Standalone() Script {
	if m.IsEmpty() {
		return nil
	}
	script := Script{statement("BEGIN")}
	if m.BrokenKey != "" {
		off := Script{statement("PRAGMA foreign_keys = OFF")}
		script = slices.Concat(off.Under("This turns foreign keys off and leaves them off, since "+m.BrokenKey+"."), script)
	}
	for _, st := range m.body {
		if st.RemovesRows && len(m.Copies) > 0 {
			st.SQL = "SAVEPOINT held; " + st.SQL // a full disk ends the transaction, and this begins another
		}
		script = append(script, st)
	}
	return slices.Concat(script, m.guard(), m.cleanUp, Script{statement("COMMIT")})
}

// guard rolls back unless its conditions are known to hold. One that cannot even be compiled counts as false.
func (m *Migration) guard() Script {
	conditions := slices.Concat(m.isComplete, m.newKeys)
	if len(conditions) == 0 {
		return nil
	}
	return Script{
		statement("SAVEPOINT proof"),
		statement(`CREATE TABLE _sqlsnap_proof (passed CONSTRAINT "a step has failed or a row has no parent, so nothing was changed" CHECK (passed))`),
		statement("INSERT INTO _sqlsnap_proof SELECT 1 WHERE %s", allOf(conditions)),
		{SQL: "INSERT OR ROLLBACK INTO _sqlsnap_proof SELECT count(*) FROM _sqlsnap_proof", Tests: m.keyed},
		statement("ROLLBACK TO proof"),
	}.Under("The sqlite3 shell goes on after an error, so undo everything unless all is in place.")
}

// allOf uses a list, since SQLite limits the depth of a chain of ANDs.
func allOf(conditions []string) string {
	return "0 NOT IN (\n  " + strings.Join(conditions, ",\n  ") + "\n)"
}

// allExist is the condition that a database has objects of all these names.
func allExist(objects schema.Schema) string {
	var names []string
	for _, o := range objects {
		names = append(names, sqltext.Literal(o.Name))
	}
	names = slices.Compact(slices.Sorted(slices.Values(names))) // a trigger may have a table's name
	return fmt.Sprintf("(SELECT count(DISTINCT name) FROM sqlite_master WHERE name IN (%s)) = %d", strings.Join(names, ", "), len(names))
}
