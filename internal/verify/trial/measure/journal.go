package measure

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// journal has temporary triggers write each deleted row and each updated value
// to a temporary table. That costs as much as the change itself, spills to
// disk, and is rolled back with a statement that fails.
type journal struct {
	conn *sqlite.Conn
	taps []tap // that are in place
}

// tap is one trigger of a journal.
type tap struct {
	table    string
	event    string // DELETE, or UPDATE OF a column
	was, now string // expressions on the old and the new row
}

// span is the entries of one tap between two positions.
type span struct {
	tap         int
	after, upTo int64
}

func (s span) entries() string {
	return fmt.Sprintf("SELECT was, now FROM temp.sqlsnap_journal WHERE tap = %d AND rowid > %d AND rowid <= %d", s.tap, s.after, s.upTo)
}

// install leaves just these taps in place. A tap's number is its index.
func (j *journal) install(taps []tap) error {
	if slices.Equal(taps, j.taps) {
		return nil
	}
	if err := j.remove(); err != nil || len(taps) == 0 {
		return err
	}
	var script strings.Builder
	script.WriteString("CREATE TEMP TABLE IF NOT EXISTS sqlsnap_journal(tap, was, now);")
	for i, t := range taps {
		fmt.Fprintf(&script, "CREATE TEMP TRIGGER sqlsnap_tap_%d AFTER %s ON main.%s BEGIN INSERT INTO sqlsnap_journal VALUES (%[1]d, %[4]s, %s); END;",
			i, t.event, sqltext.Ident(t.table), t.was, t.now)
	}
	j.taps = taps
	return j.conn.Exec(script.String())
}

// remove must come before any change of the schema, which a trigger could hinder.
func (j *journal) remove() error {
	var script strings.Builder
	for i := range j.taps {
		fmt.Fprintf(&script, "DROP TRIGGER IF EXISTS temp.sqlsnap_tap_%d;", i)
	}
	j.taps = nil
	return j.conn.Exec(script.String())
}

// recover clears up after a rollback, which may have brought removed taps back.
func (j *journal) recover() error {
	rows, err := j.conn.Query("SELECT name FROM sqlite_temp_master WHERE name GLOB 'sqlsnap_tap_*'")
	if err != nil {
		return err
	}
	j.taps = nil
	for _, row := range rows {
		if err := j.conn.Exec("DROP TRIGGER temp." + row.Text(0)); err != nil {
			return err
		}
	}
	return nil
}

func (j *journal) position() int64 {
	n, _ := sqlite.Int(j.conn, "SELECT max(rowid) FROM temp.sqlsnap_journal") // it is made by the first tap
	return n
}

// Tally sums up pairs of an old and a new value.
type Tally struct {
	Rows      int64
	Nulled    int64 // had a value, and is NULL
	Truncated int64 // was text, and is only the number that the text began with

	was, now valueSet
}

// valueSet knows whether it holds no value, one or several.
type valueSet struct {
	least   any
	several bool
}

func (s *valueSet) add(value any) {
	if s.least == nil {
		s.least = value
	} else if value != nil && sqltext.Literal(value) != sqltext.Literal(s.least) {
		s.several = true
	}
}

// OneValue reports whether several rows all got the same value.
func (t Tally) OneValue() bool { return t.Rows > 1 && t.now.least != nil && !t.now.several }

// Collapsed reports whether different values all became one.
func (t Tally) Collapsed() bool { return t.OneValue() && t.was.several }

// add counts the rows of a query with the columns was and now.
func (t *Tally) add(conn *sqlite.Conn, pairs string) error {
	// The cast gives its own affinity to the comparison, so '12' equals 12 and '12 kg' does not.
	const truncated = `typeof(was) = 'text' AND typeof(now) IN ('integer', 'real') AND was <> ''
		AND was <> CAST(was AS NUMERIC) AND now IN (CAST(was AS NUMERIC), CAST(was AS INTEGER))`
	rows, err := conn.Query(`SELECT count(*), sum(now IS NULL AND was <> ''), sum(iif(` + truncated + `, 1, 0)),
		min(was), max(was), min(now), max(now) FROM (` + pairs + `)`)
	if err != nil {
		return err
	}
	sums := rows[0]
	t.Rows += sums.Int(0)
	t.Nulled += sums.Int(1)
	t.Truncated += sums.Int(2)
	t.was.add(sums[3])
	t.was.add(sums[4])
	t.now.add(sums[5])
	t.now.add(sums[6])
	return nil
}
