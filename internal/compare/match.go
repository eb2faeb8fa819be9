package compare

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// match is a pairing of old rows o with new rows n.
type match struct {
	old, new *side // new is nil if the table is gone
	columns  []columnPair
	pairs    string // a FROM clause
	paired   int64
	tallies  []Tally // for each of columns
}

// matchByName pairs a table with the named one, column by column.
func (c *comparison) matchByName(old *side, name string) *match {
	m := match{old: old, new: c.open("main", c.after, name)}
	if m.new == nil {
		return &m
	}
	for _, was := range old.Columns {
		if now := m.new.Column(c.Renames.Column(old.Name, was.Name)); now != nil {
			m.columns = append(m.columns, columnPair{was: was, now: *now})
		}
	}
	return c.pair(m, true)
}

// pair tries ways to pair the rows, the cheapest first, and takes that in which most values agree.
// In a table's own successor, a key that finds every row settles the matter.
func (c *comparison) pair(m match, isOwn bool) *match {
	best := &m
	if m.old.rows == 0 || m.new.rows == 0 {
		return best
	}
	for i, way := range []func(*match) string{c.byKey, c.byRowid, c.bySteadyValues, c.byAllValues, c.byDroppedKey} {
		pairs := way(&m)
		if pairs == "" {
			continue
		}
		tried := c.measure(m, pairs)
		if !isOwn && !tried.isMove() {
			continue
		}
		// With nothing in common, rows pair by their places only if no key has spoken against that.
		if best.pairs == "" || tried.agreement() > best.agreement() || tried.agreement() == best.agreement() && tried.agreement() > 0 && tried.paired > best.paired {
			best = tried
		}
		if isByKey := i == 0; tried.isPerfect() || isOwn && isByKey && tried.paired == m.old.rows {
			return tried
		}
	}
	return best
}

func (c *comparison) measure(m match, pairs string) *match {
	conditions := []string{"1"}
	for _, pair := range m.columns {
		conditions = append(conditions, pair.mayDiffer())
	}
	counts := c.countEach(pairs, conditions)
	m.pairs = pairs
	m.paired = min(counts[0], m.old.rows, m.new.rows)
	m.tallies = make([]Tally, len(m.columns))
	for i, pair := range m.columns {
		if counts[i+1] > 0 {
			m.tallies[i] = c.tally(pairs, pair)
		}
	}
	return &m
}

func (m *match) agreement() (values int64) {
	for _, t := range m.tallies {
		values += m.paired - t.Rows - t.Filled
	}
	return values
}

func (m *match) isPerfect() bool {
	return m.paired == min(m.old.rows, m.new.rows) && m.agreement() == m.paired*int64(len(m.columns))
}

// added returns the new columns that stand for no old one.
func (m *match) added() []schema.Column {
	return slices.DeleteFunc(slices.Clone(m.new.Columns), func(c schema.Column) bool {
		return slices.ContainsFunc(m.columns, func(pair columnPair) bool { return pair.now.Name == c.Name })
	})
}

func (m *match) join(condition string) string {
	return fmt.Sprintf("%s CROSS JOIN %s ON %s", m.old.as("o"), m.new.as("n"), condition)
}

// byKey is empty unless the old primary key is still unique.
func (c *comparison) byKey(m *match) string {
	var terms, names []string
	for _, pair := range m.columns {
		if pair.was.Key > 0 {
			names = append(names, pair.now.Name)
			terms = append(terms, fmt.Sprintf("n.%s = +o.%s", sqltext.Ident(pair.now.Name), sqltext.Ident(pair.was.Name)))
		}
	}
	if len(names) == 0 || len(names) < len(m.old.PrimaryKey()) || !m.new.IsUnique(names) {
		return ""
	}
	return m.join(strings.Join(terms, " AND "))
}

func (c *comparison) byRowid(m *match) string {
	if !m.old.HasHiddenRowid() || m.new.WithoutRowid {
		return ""
	}
	return m.join("n._rowid_ = o._rowid_")
}

// byDroppedKey finds the values of an INTEGER PRIMARY KEY that live on as hidden rowids.
func (c *comparison) byDroppedKey(m *match) string {
	if m.old.WithoutRowid || m.old.HasHiddenRowid() || !m.new.HasHiddenRowid() || m.old.rows != m.new.rows {
		return ""
	}
	return m.join("n._rowid_ = o._rowid_")
}

// bySteadyValues goes by the columns that have only gained values, or only lost some together with their rows.
func (c *comparison) bySteadyValues(m *match) string {
	steady := slices.DeleteFunc(m.telling(), func(pair columnPair) bool { return !c.isSteady(m, pair) })
	if len(steady) == 0 && m.old.rows != m.new.rows {
		return ""
	}
	return c.link(m, steady)
}

func (c *comparison) isSteady(m *match, pair columnPair) bool {
	was := fmt.Sprintf("SELECT %s AS value FROM %s", brief("o", pair.was), m.old.as("o"))
	now := fmt.Sprintf("SELECT %s AS value FROM %s", brief("n", pair.now), m.new.as("n"))
	const hasMore, nulls = "SELECT EXISTS (%s EXCEPT %s)", "SELECT count(*) FROM (%s) WHERE value IS NULL"
	if c.count(hasMore, was, now) == 0 {
		return true
	}
	return m.new.rows < m.old.rows && c.count(hasMore, now, was) == 0 && c.count(nulls, now) <= c.count(nulls, was)
}

func (c *comparison) byAllValues(m *match) string {
	if len(m.telling()) == 0 {
		return ""
	}
	return c.link(m, m.telling())
}

// telling returns enough columns to recognize a row. A rowid may have been renumbered, and a generated column is no copy.
func (m *match) telling() []columnPair {
	const enough = 32
	columns := slices.DeleteFunc(slices.Clone(m.columns), func(pair columnPair) bool {
		return pair.was.IsRowid || pair.now.IsRowid && len(m.columns) > 1 || pair.now.Generated
	})
	return columns[:min(len(columns), enough)]
}

// link pairs rows that have the same values in the columns. Rows that are alike there pair in their order.
func (c *comparison) link(m *match, columns []columnPair) string {
	was, now := "''", "''"
	for _, pair := range columns {
		was += " || quote(" + brief("o", pair.was) + ")"
		now += " || quote(" + brief("n", pair.now) + ")"
	}
	const numbered = "SELECT *, row_number() OVER (PARTITION BY mark) AS turn FROM (SELECT %s, %s AS mark FROM %s)"
	links := c.create("AS SELECT * FROM (%s) JOIN (%s) USING (mark, turn)",
		fmt.Sprintf(numbered, m.old.identities("o"), was, m.old.as("o")),
		fmt.Sprintf(numbered, m.new.identities("n"), now, m.new.as("n")))
	return fmt.Sprintf("%s AS link CROSS JOIN %s AS o ON %s CROSS JOIN %s AS n ON %s",
		links, m.old.from, m.old.isNamedIn("link", "o"), m.new.from, m.new.isNamedIn("link", "n"))
}

// unpaired returns the old rows that a match leaves over.
func (c *comparison) unpaired(m *match) *side {
	rest := *m.old
	if m.paired > 0 {
		rest.only = c.create("AS SELECT %s FROM %s EXCEPT SELECT %[1]s FROM %[3]s", rest.identities("o"), rest.as("o"), m.pairs)
		rest.rows -= m.paired
	}
	return &rest
}
