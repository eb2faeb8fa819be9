package compare

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// gain is where old data may have gone: the columns of a table that have new values.
type gain struct {
	*side
	columns []schema.Column
	hasRows bool // new rows, and not only new values in old ones
}

func (c *comparison) gainsBeside(matches []*match) (gains []gain) {
	known := map[string]bool{}
	for _, o := range c.before.OfType("table") {
		known[sqltext.Fold(c.Renames.Table(o.Name))] = true
	}
	for _, o := range c.after.OfType("table") {
		if known[sqltext.Fold(o.Name)] {
			continue
		}
		if t := c.open("main", c.after, o.Name); t != nil && t.rows > 0 {
			gains = append(gains, gain{side: t, columns: t.Columns, hasRows: true})
		}
	}
	for _, m := range matches {
		switch {
		case m.new == nil:
		case m.new.rows > m.paired:
			gains = append(gains, gain{side: m.new, columns: m.new.Columns, hasRows: true})
		case m.paired > 0:
			gains = append(gains, gain{side: m.new, columns: append(m.added(), m.written()...)})
		}
	}
	return gains
}

// written returns the kept columns that have other values.
func (m *match) written() (columns []schema.Column) {
	for i, t := range m.tallies {
		if t.Filled+t.Rows > t.Nulled {
			columns = append(columns, m.columns[i].now)
		}
	}
	return columns
}

// movesOf follows the rows that have left a table, which may be split among several. It returns the rest too.
func (c *comparison) movesOf(own *match) (moves []*match, rest *side) {
	rest = c.unpaired(own)
	heir := c.heirOf(own)
	heirHasAll := heir != nil && heir.paired == own.old.rows
	for taken := []*side{own.new}; rest.rows > 0 && !heirHasAll; {
		moved := c.follow(rest, taken)
		if moved == nil {
			break
		}
		moves = append(moves, moved)
		taken = append(taken, moved.new)
		rest = c.unpaired(moved)
	}
	if moves == nil && heir != nil {
		return []*match{heir}, c.unpaired(heir)
	}
	return moves, rest
}

// heirOf finds a new table with the columns of one that is gone. It may have kept too few values to be
// followed by them. The result is nil if there is none.
func (c *comparison) heirOf(own *match) *match {
	if own.new != nil {
		return nil
	}
	successor := c.after.Successor(own.old.Table, c.before)
	if !slices.ContainsFunc(c.gains(), func(g gain) bool { return g.Name == successor }) {
		return nil
	}
	if heir := c.matchByName(own.old, successor); heir.agreement() > 0 {
		return heir
	}
	return nil
}

// follow looks for the table that most of the rows have moved to, other than some. It is nil if there is none.
func (c *comparison) follow(rows *side, taken []*side) (best *match) {
	sample := ""
	for _, g := range c.gains() {
		if !g.hasRows || slices.Contains(taken, g.side) {
			continue
		}
		if sample == "" {
			sample = c.sample(rows)
		}
		m := match{old: rows, new: g.side}
		if m.columns = c.align(rows, sample, g.side); m.columns == nil {
			continue
		}
		if tried := c.pair(m, false); tried.paired > 0 && (best == nil || tried.agreement() > best.agreement()) {
			best = tried
		}
	}
	return best
}

// sample returns a work table with some values of each column, by its place.
func (c *comparison) sample(rows *side) string {
	const some = 100
	sample := c.create("(value, place, PRIMARY KEY (value, place)) WITHOUT ROWID")
	for place, column := range rows.Columns {
		c.query("INSERT OR IGNORE INTO %s SELECT %s, %d FROM %s WHERE %s NOT NULL LIMIT %d", sample, brief("o", column), place, rows.as("o"), value("o", column), some)
	}
	return sample
}

// align gives each old column the new one of its name, or else the one that has most of its values.
// It is nil unless the values of half the old columns are there.
func (c *comparison) align(rows *side, sample string, other *side) (pairs []columnPair) {
	type sighting struct {
		columnPair
		values int64
	}
	var sightings []sighting
	for _, now := range other.Columns {
		if was := rows.Column(now.Name); was != nil {
			pairs = append(pairs, columnPair{was: *was, now: now})
		}
		for _, row := range c.query("SELECT s.place, count(DISTINCT s.value) FROM %s CROSS JOIN %s AS s ON s.value = %s GROUP BY 1", other.as("n"), sample, brief("n", now)) {
			sightings = append(sightings, sighting{columnPair: columnPair{was: rows.Columns[row.Int(0)], now: now}, values: row.Int(1)})
		}
	}
	slices.SortStableFunc(sightings, func(a, b sighting) int { return int(b.values - a.values) })
	seen := map[string]bool{}
	for _, s := range sightings {
		seen[s.was.Name] = true
		isTaken := func(pair columnPair) bool { return pair.was.Name == s.was.Name || pair.now.Name == s.now.Name }
		// Small numbers are in any rowid by chance.
		if !slices.ContainsFunc(pairs, isTaken) && (s.was.Key > 0 || !s.now.IsRowid) {
			pairs = append(pairs, s.columnPair)
		}
	}
	if 2*int64(len(seen)) < c.count("SELECT count(DISTINCT place) FROM %s", sample) {
		return nil
	}
	return pairs
}

// isMove wants a column that agrees in every pair. A rowid will do only if there is no other.
func (m *match) isMove() bool {
	for i, t := range m.tallies {
		if m.paired > 0 && t.Rows+t.Filled == 0 && (!m.columns[i].was.IsRowid || len(m.old.Columns) == 1) {
			return true
		}
	}
	return false
}

// homeOf returns another column that has values of an old one, or "". It counts the rows whose value no such column has.
func (c *comparison) homeOf(m *match, was schema.Column) (home string, missing int64) {
	homeless := ""
	for _, g := range c.gains() {
		for _, now := range g.columns {
			if g.side == m.new && now.Name == was.Name || mayAgreeByChance(was, now, g.Name) {
				continue
			}
			if homeless == "" {
				homeless = c.create("AS SELECT %s AS value FROM %s WHERE %s <> ''", brief("o", was), m.pairs, value("o", was))
				missing = c.count("SELECT count(*) FROM %s", homeless)
			}
			c.query("DELETE FROM %s WHERE value IN (SELECT %s FROM %s)", homeless, brief("n", now), g.as("n"))
			left := c.count("SELECT count(*) FROM %s", homeless)
			if left < missing && home == "" {
				home = g.Name + "." + now.Name
			}
			if missing = left; missing == 0 {
				return home, 0
			}
		}
	}
	return home, missing
}

// mayAgreeByChance is true of numbers, since small ones are in many a column, unless the names tie the columns together.
func mayAgreeByChance(was, now schema.Column, table string) bool {
	isNamesake := strings.Contains(sqltext.Fold(now.Name), sqltext.Fold(was.Name)) || strings.Contains(sqltext.Fold(was.Name), sqltext.Fold(table))
	return (was.Affinity == "INTEGER" || was.Affinity == "NUMERIC" || now.IsRowid) && !isNamesake
}
