package diff

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/ddl"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// misfit is a failure that is due to the rows.
type misfit struct {
	table        string
	cause        string
	rows         *compare.Misfits // nil if they cannot be told
	isConversion bool             // the script gets through, but changes values
}

func (m *misfit) Error() string { return m.cause }

func (m *misfit) ofMadeUpRows() *fault.Error {
	e := fault.New("made-up rows of %s do not fit: %s", m.table, m.cause)
	if m.isConversion {
		return e.Fix("to see whether real rows have such values, give a real database as FROM")
	}
	return e.Fix("on real rows like them, the SQL fails and changes nothing; to try yours, give a real database as FROM")
}

func (m *misfit) ofRealRows(file string) *fault.Error {
	e := fault.At(file, 0, "rows of %s do not fit: %s", m.table, m.cause).Fix("mend or delete those rows first")
	if r := m.rows; r != nil {
		e.Detail = fmt.Sprintf("%s, such as those with %s %s\nthey have %s %s\n%s;", fault.Count(int(r.Rows), "row"),
			r.Key, strings.Join(r.Keys, ", "), strings.Join(r.Columns, ", "), strings.Join(r.Values, ", "), r.Query)
	}
	switch {
	case m.isConversion:
		e.Hint = "keep the column's type, or pass --allow-drop if the values may change"
	case strings.HasPrefix(m.cause, "NOT NULL"):
		e.Hint = "give the column a DEFAULT, or pass --fill with a value for its NULLs"
	}
	return e
}

// failureOfKeys is an action that fails while a cycle is emptied, such as SET NULL under NOT NULL, or too long a cascade.
type failureOfKeys struct{ cause string }

func (f *failureOfKeys) Error() string { return f.cause }

// explain tells rows that do not fit from SQL that is wrong.
func (j *job) explain(conn *sqlite.Conn, st ddl.Statement, err error) error {
	e, ok := errors.AsType[*sqlite.Error](err)
	switch {
	case !ok || e.Code == sqlite3.ErrFull || e.Code == sqlite3.ErrIoErr:
		return fault.New("cannot try the SQL on a copy: %v", err).Fix("set TMPDIR to a folder with room for five copies of the database")
	case st.Removes && (e.Code == sqlite3.ErrConstraint || strings.Contains(e.Message, "triggers nested too deep")):
		return &failureOfKeys{cause: e.Message}
	case !isOfRows(e) || len(st.Tests) == 0 && e.Code != sqlite3.ErrError:
		failure := unproved("%v", err)
		failure.Detail = st.SQL
		return failure
	}
	m := &misfit{table: strings.Join(st.Tests, " or "), cause: e.Message}
	earlier, current := j.opts.Renames, j.renamed
	if isGuard(st) {
		m.cause = "they have no parent for a new foreign key"
		earlier, current = j.migration.Unguarded(), j.to.Schema // only the new parents can tell
	}
	_ = conn.Exec("ROLLBACK")                  // the statement may have done that
	_ = conn.Exec("BEGIN;" + earlier.String()) // they have run before
	for _, name := range st.Tests {
		if m.rows = j.misfitsIn(conn, current, name); m.rows != nil {
			m.table = name
			break
		}
	}
	return m
}

func isGuard(st ddl.Statement) bool { return strings.Contains(st.SQL, "_sqlsnap_proof") }

// isOfRows includes the errors of functions, such as json_extract in an index or a fill.
func isOfRows(e *sqlite.Error) bool {
	isCheckOfNewColumn := strings.Contains(e.Message, "constraint failed")
	return e.Code == sqlite3.ErrConstraint || e.Code == sqlite3.ErrMismatch || isCheckOfNewColumn || strings.Contains(e.Message, "malformed JSON")
}

func (j *job) misfitsIn(conn *sqlite.Conn, current schema.Schema, table string) *compare.Misfits {
	from, into := current.Table(table), j.to.Schema.Table(table)
	if from == nil || len(into.Columns) == 0 {
		return nil
	}
	c := ddl.NewCopy(from, into, j.opts.Fills)
	rows := compare.Candidates{From: sqlite.Name(from.Name), Values: map[string]string{}}
	for i, column := range c.Columns {
		rows.Values[sqltext.Fold(column)] = c.Values[i]
	}
	return rows.Misfits(conn, j.to.Schema, from, into)
}

// conversionOf describes the values that a new type changes, as it makes 7 of '007'.
func (j *job) conversionOf(conn *sqlite.Conn, before string, table *schema.Table, c compare.Changed) error {
	name := sqlite.Name(c.Before.Name)
	m := &misfit{table: table.Name, isConversion: true, cause: fmt.Sprintf("as %s, %s would have other values, such as 7 for '007'", c.After.Type, c.After.Name)}
	if conn.Attach(before, "earlier") != nil {
		return m
	}
	defer func() { _ = conn.Exec("DETACH earlier") }() // or it goes with the connection
	stays := fmt.Sprintf("%s <> CAST(%[1]s AS NUMERIC) OR CAST(CAST(%[1]s AS NUMERIC) AS TEXT) = CAST(%[1]s AS TEXT)", name)
	probe := schema.Object{SQL: fmt.Sprintf("CREATE TABLE t (%s, CHECK (%s))", name, stays)}
	rows := compare.Candidates{From: "earlier." + sqlite.Name(table.Name), Values: map[string]string{sqltext.Fold(c.Before.Name): name}}
	if m.rows = rows.Misfits(conn, nil, table, probe.Structure()); m.rows != nil {
		m.rows.Query = strings.Replace(m.rows.Query, "earlier.", "", 1)
	}
	return m
}
