package compare

import (
	"fmt"

	"github.com/sqlsnap/sqlsnap/internal/schema"
)

// Tally sums up how a new column differs from an old one.
type Tally struct {
	Filled int64 // had NULL, and have a value
	Rows   int64 // had a value, and have another or none

	// Of those:
	Nulled    int64 // have NULL, where the value was not empty text
	Truncated int64 // had text, and have only the number that it began with
	Respelt   int64 // had text such as '007', and have its number
	Enclosed  int64 // have text that holds the old value, as after two columns are joined
	Collapsed bool  // they had different values, and all have the same
}

// columnPair is an old column of the row o and a new one of the row n.
type columnPair struct{ was, now schema.Column }

// mayDiffer is the cheaper half of differs.
func (p columnPair) mayDiffer() string { return value("o", p.was) + " IS NOT " + value("n", p.now) }

func (p columnPair) differs() string {
	return fmt.Sprintf("%s AND %s IS NOT %s", p.mayDiffer(), asText("o", p.was), asText("n", p.now))
}

func (s *session) tally(pairs string, p columnPair) Tally {
	// The cast gives its own affinity to the comparison, so '12' equals 12 and '12 kg' does not.
	// A number is too easily found in other text to count as enclosed.
	rows := s.query(`SELECT sum(was IS NULL), count(was), sum(now IS NULL AND was <> ''),
		sum(typeof(was) = 'text' AND was <> '' AND (now = CAST(was AS NUMERIC) OR now = CAST(was AS INTEGER))
			AND was <> CAST(was AS NUMERIC)),
		sum(typeof(was) = 'text' AND typeof(now) <> 'text' AND was = CAST(now AS NUMERIC)),
		sum(typeof(was) = 'text' AND instr(now, was) > 0),
		min(was) <> max(was) AND count(now) FILTER (WHERE was NOT NULL) = count(was)
			AND min(now) FILTER (WHERE was NOT NULL) = max(now) FILTER (WHERE was NOT NULL)
		FROM (SELECT %s AS was, %s AS now FROM %s WHERE %s)`, value("o", p.was), value("n", p.now), pairs, p.differs())
	if len(rows) == 0 {
		return Tally{}
	}
	sums := rows[0]
	return Tally{
		Filled: sums.Int(0), Rows: sums.Int(1), Nulled: sums.Int(2), Truncated: sums.Int(3),
		Respelt: sums.Int(4), Enclosed: sums.Int(5), Collapsed: sums.Int(6) != 0,
	}
}
