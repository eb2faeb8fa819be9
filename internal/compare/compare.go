// Package compare says what differs between two states of a database: which rows
// and values are gone, changed, swapped or moved, and which objects are lost.
//
// It does not know what made the change. It pairs each old row with its new self,
// by a key or else by its values, and looks for what is left over wherever the
// new state has gained something. All of that is SQL, whose work spills to disk.
//
// 7, 7.0 and '7' count as one value, and '007' as another. A value that was
// converted on its way to another table cannot be followed there.
package compare

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Result is what differs in the rows.
type Result struct {
	Tables  []Table // only those that differ
	Stale   []StaleIndex
	Renames schema.Renames // those that were given, and those that the values show
}

// Table is what became of one table's rows.
type Table struct {
	Before  *schema.Table
	After   *schema.Table // where most of its rows are, or should be; nil if there is no such table
	Remains bool          // there is a table of its name, or of the one that it is known to have been given
	Had     int64
	Gone    int64 // are no longer in the table of its own name
	Lost    int64 // are nowhere
	// MovedTo is the table that has most of the others that are gone.
	MovedTo string
	Merged  bool // its rows have all left for a table that has others too, whose keys may be the same
	// LostNulls counts the lost rows that had NULL, by folded column.
	LostNulls map[string]int64
	Changed   []Changed
	Dropped   []Dropped
	// SequenceReset is set if AUTOINCREMENT now counts from a lower number.
	SequenceReset bool
}

// Changed is a kept column whose values are not the same.
type Changed struct {
	Before, After schema.Column
	Tally
	Holds   string // the old column whose values it has now
	MovedTo string // another column that has its old ones
}

// Dropped is a column that had values, and is gone from rows that live on.
type Dropped struct {
	schema.Column
	Rows    int64
	MovedTo string // the column that has its values, or empty if any is missing
	// PartlyIn is a column that has some of its values as they were. Missing counts the rows whose value is nowhere.
	PartlyIn string
	Missing  int64
	Heirs    []Heir
}

// Heir is a new column of the same rows, measured as if it had taken a dropped one's place.
type Heir struct {
	schema.Column
	Tally
}

// Compare measures the main database, whose schema is after, against the earlier state.
// renames are those that are known, and may be nil.
func (b *Before) Compare(after schema.Schema, renames schema.Renames) (*Result, error) {
	c := &comparison{session: b.session, before: b.schema, after: after, Result: Result{Renames: schema.Renames{}}}
	maps.Copy(c.Renames, renames)
	var matches []*match
	for _, old := range b.tables {
		matches = append(matches, c.matchByName(old, c.Renames.Table(old.Name)))
	}
	c.gains = sync.OnceValue(func() []gain { return c.gainsBeside(matches) })
	for _, m := range matches {
		if t := c.settle(m); t.differs() {
			c.Tables = append(c.Tables, t)
		}
	}
	c.Stale = b.staleIndexes(after)
	return &c.Result, c.err
}

// comparison is one call of Compare.
type comparison struct {
	*session
	Result
	before, after schema.Schema
	gains         func() []gain
}

func (t Table) differs() bool {
	return t.Gone > 0 || len(t.Changed) > 0 || len(t.Dropped) > 0 || t.SequenceReset
}

func (c *comparison) settle(own *match) Table {
	old := own.old
	t := Table{Before: old.Table, Remains: own.new != nil, Had: old.rows, Gone: old.rows - own.paired}
	t.Lost = t.Gone
	home := own
	if t.Gone > 0 {
		moves, rest := c.movesOf(own)
		for _, moved := range moves {
			t.Lost -= moved.paired
			t.MovedTo = cmp.Or(t.MovedTo, moved.new.Name)
			if home.paired == 0 {
				home = moved
			}
		}
		t.LostNulls = c.nullsIn(rest)
	}
	if home.new == nil {
		return t
	}
	t.After = home.new.Table
	t.SequenceReset = t.After.Autoincrement && c.sequenceOf("main", t.After.Name) < old.sequence
	if own.new == nil {
		c.Renames[schema.At(old.Name, "")] = t.After.Name
		t.Merged = home.new.rows > home.paired
	}
	if home.paired > 0 {
		t.Changed = c.changedIn(home)
		t.Dropped = c.droppedIn(home)
	}
	return t
}

// maxExplained bounds the columns of one table that are measured against all its others.
const maxExplained = 16

func (c *comparison) changedIn(m *match) (changed []Changed) {
	for i, pair := range m.columns {
		if !sqltext.SameName(pair.was.Name, pair.now.Name) {
			c.Renames[schema.At(m.old.Name, pair.was.Name)] = pair.now.Name
		}
		change := Changed{Before: pair.was, After: pair.now, Tally: m.tallies[i]}
		if change.Rows+change.Filled == 0 || pair.was.Generated && pair.now.Generated {
			continue
		}
		if len(changed) < maxExplained {
			change.Holds = c.heldBy(m, pair.now)
			change.MovedTo = c.keeperOf(m, pair.was, change.Tally)
		}
		changed = append(changed, change)
	}
	return changed
}

// keeperOf returns another column that has the old values of a changed one, or "".
func (c *comparison) keeperOf(m *match, was schema.Column, t Tally) string {
	for _, now := range m.added() {
		if t.Rows > 0 && !c.exists(m.pairs, columnPair{was: was, now: now}.differs()) {
			return m.new.Name + "." + now.Name
		}
	}
	if t.Nulled > 0 {
		if home, missing := c.homeOf(m, was); missing == 0 {
			return home
		}
	}
	return ""
}

// heldBy returns the old column whose values a new one has in every row, or "".
func (c *comparison) heldBy(m *match, now schema.Column) string {
	if !c.exists(m.pairs, value("n", now)+" NOT NULL") {
		return ""
	}
	for _, was := range m.old.Columns {
		if !c.exists(m.pairs, columnPair{was: was, now: now}.differs()) {
			return was.Name
		}
	}
	return ""
}

func (c *comparison) droppedIn(m *match) (dropped []Dropped) {
	added := m.added()
	for _, was := range m.old.Columns {
		if was.Generated || slices.ContainsFunc(m.columns, func(pair columnPair) bool { return pair.was.Name == was.Name }) {
			continue
		}
		d := Dropped{Column: was, Rows: c.count("SELECT count(%s) FROM %s", value("o", was), m.pairs)}
		if d.Rows == 0 {
			continue
		}
		for _, now := range added[:min(len(added), maxExplained)] {
			heir := Heir{Column: now, Tally: c.tally(m.pairs, columnPair{was: was, now: now})}
			d.Heirs = append(d.Heirs, heir)
			if heir.Rows == heir.Enclosed && !heir.Collapsed && d.MovedTo == "" {
				d.MovedTo = m.new.Name + "." + now.Name
			}
			if heir.Rows == 0 {
				c.Renames[schema.At(m.old.Name, was.Name)] = now.Name
			}
		}
		if d.MovedTo == "" {
			d.PartlyIn, d.Missing = c.homeOf(m, was)
		}
		if d.PartlyIn != "" && d.Missing == 0 {
			d.MovedTo, d.PartlyIn = d.PartlyIn, ""
		}
		dropped = append(dropped, d)
	}
	return dropped
}

func (c *comparison) nullsIn(rows *side) map[string]int64 {
	counts := map[string]int64{}
	var conditions []string
	for _, column := range rows.Columns {
		conditions = append(conditions, value("o", column)+" IS NULL")
	}
	for i, n := range c.countEach(rows.as("o"), conditions) {
		counts[sqltext.Fold(rows.Columns[i].Name)] = n
	}
	return counts
}
