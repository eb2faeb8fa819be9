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

	Removes bool // or renames, and so must never run outside the transaction
}

// Script is statements in order.
type Script []Statement

func statement(format string, args ...any) Statement {
	return Statement{SQL: fmt.Sprintf(format, args...)}
}

func removal(format string, args ...any) Statement {
	return Statement{SQL: fmt.Sprintf(format, args...), Removes: true}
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
	isComplete []string // conditions that hold if all rows have come back
	isFragile  bool     // it does harm to go on after a step has failed
	shadows    int      // the tables that its virtual tables make
}

// IsEmpty is true if the schemas are alike.
func (m *Migration) IsEmpty() bool { return len(m.body) == 0 }

// Unguarded returns the steps alone, which leave the rows that have no parent to be looked at.
func (m *Migration) Unguarded() Script { return m.body }

// ForTool returns the script for a tool that opens a transaction, and rolls it back at the first error.
func (m *Migration) ForTool() Script {
	cleanUp := m.cleanUp.Under("Clean up.")
	if len(m.newKeys) == 0 {
		return slices.Concat(m.body, cleanUp)
	}
	guard := Script{
		statement(`CREATE TABLE _sqlsnap_proof (passed CONSTRAINT "rows have no parent for a new foreign key" CHECK (passed))`),
		{SQL: "INSERT INTO _sqlsnap_proof SELECT " + allOf(m.newKeys), Tests: m.keyed},
		statement("DROP TABLE _sqlsnap_proof"),
	}
	return slices.Concat(m.body, guard.Under("Fail if a row has no parent, even while foreign keys are off."), cleanUp)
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
	if !m.isFragile {
		return slices.Concat(script, m.body, m.cleanUp, Script{statement("COMMIT")})
	}
	script = append(script, statement("CREATE TABLE _sqlsnap_start AS SELECT schema_version FROM pragma_schema_version"))
	script = append(script, held(m.body)...)
	return slices.Concat(script, m.guard(), append(Script{statement("DROP TABLE _sqlsnap_start")}, m.cleanUp...).Under("Clean up."), Script{statement("COMMIT")})
}

// held is for a full disk, which ends the transaction: a SAVEPOINT then begins another, and the guard undoes that.
// One stands before each removal, and after each paragraph that has moved rows.
func held(body Script) (script Script) {
	for i, st := range body {
		movesRows := st.Removes || strings.HasPrefix(st.SQL, "INSERT")
		if st.Removes {
			st.SQL = "SAVEPOINT held; " + st.SQL
		}
		script = append(script, st)
		if next := i + 1; movesRows && next < len(body) && body[next].Comment != "" {
			script = append(script, statement("SAVEPOINT held"))
		}
	}
	return script
}

// guard rolls back unless its conditions are known to hold. One that cannot even be compiled counts as false.
func (m *Migration) guard() Script {
	conditions := slices.Concat([]string{m.allStepsRan()}, m.isComplete, m.newKeys)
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

// allStepsRan goes by SQLite's count of the changes to the schema.
func (m *Migration) allStepsRan() string {
	const ofTheGuard = 2 // _sqlsnap_start and _sqlsnap_proof
	steps := ofTheGuard + m.shadows
	for _, st := range m.body {
		if sqltext.Head(st.SQL, 1).Has("CREATE", "DROP", "ALTER") {
			steps++
		}
	}
	return fmt.Sprintf("EXISTS (SELECT 1 FROM _sqlsnap_start AS start, pragma_schema_version AS now\n    WHERE now.schema_version - start.schema_version >= %d)", steps)
}
