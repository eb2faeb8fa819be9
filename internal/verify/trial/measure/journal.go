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
	if len(j.taps) == 0 {
		return 0
	}
	n, _ := sqlite.Int(j.conn, "SELECT max(rowid) FROM temp.sqlsnap_journal") // the taps came with the table
	return n
}
