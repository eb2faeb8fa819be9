package measure

import (
	"fmt"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Tally sums up pairs of an old and a new value.
type Tally struct {
	Rows      int64
	Nulled    int64 // had a value, and is NULL
	Truncated int64 // was text, and is only the number that the text began with

	was, now valueSet
}

// valueSet knows whether it holds no value, one or several.
type valueSet struct {
	first   string // as SQL
	several bool
}

// valuesOf stops at the second value.
func valuesOf(conn *sqlite.Conn, column, pairs string) (valueSet, error) {
	rows, err := conn.Query(fmt.Sprintf("SELECT DISTINCT quote(%s) FROM %s WHERE %[1]s NOT NULL LIMIT 2", column, pairs))
	if len(rows) == 0 {
		return valueSet{}, err
	}
	return valueSet{first: rows[0].Text(0), several: len(rows) > 1}, nil
}

func (s *valueSet) merge(other valueSet) {
	switch {
	case s.first == "":
		*s = other
	case other.first != "":
		s.several = s.several || other.several || s.first != other.first
	}
}

// OneValue reports whether several rows all got the same value.
func (t Tally) OneValue() bool { return t.Rows > 1 && t.now.first != "" && !t.now.several }

// Collapsed reports whether different values all became one.
func (t Tally) Collapsed() bool { return t.OneValue() && t.was.several }

// add counts the rows of a query with the columns was and now.
func (t *Tally) add(conn *sqlite.Conn, pairs string) (err error) {
	// The cast gives its own affinity to the comparison, so '12' equals 12 and '12 kg' does not.
	const truncated = `typeof(was) = 'text' AND typeof(now) IN ('integer', 'real') AND was <> ''
		AND now IN (CAST(was AS NUMERIC), CAST(was AS INTEGER)) AND was <> CAST(was AS NUMERIC)`
	// The OFFSET keeps SQLite from evaluating an expression again for each use.
	pairs = "(SELECT was, now FROM (" + pairs + ") LIMIT -1 OFFSET 0)"
	sums, err := conn.Query("SELECT count(*), count(*) FILTER (WHERE now IS NULL AND was <> ''), count(*) FILTER (WHERE " + truncated + ") FROM " + pairs)
	if err != nil {
		return err
	}
	more := Tally{Rows: sums[0].Int(0), Nulled: sums[0].Int(1), Truncated: sums[0].Int(2)}
	if more.was, err = valuesOf(conn, "was", pairs); err != nil {
		return err
	}
	more.now, err = valuesOf(conn, "now", pairs)
	t.merge(more)
	return err
}

func (t *Tally) merge(other Tally) {
	t.Rows += other.Rows
	t.Nulled += other.Nulled
	t.Truncated += other.Truncated
	t.was.merge(other.was)
	t.now.merge(other.now)
}
