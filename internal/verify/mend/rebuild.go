package mend

import (
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/ddl"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// rebuild is a table that gives up its name to a new one, which takes its rows. Its numbers are indexes of steps.
type rebuild struct {
	old, now *schema.Table
	start    int   // drops the old table, or renames it
	drop     int   // drops it
	route    []int // copy its rows, perhaps through a backup; the last fills the new table
	end      int   // is the last of all those, or of the indexes that follow them
}

func (r rebuild) fill() int { return r.route[len(r.route)-1] }

func (m *mender) findRebuilds() {
	for i, s := range m.steps {
		if !s.Is("drop table", "rename") {
			continue
		}
		r := rebuild{old: m.states[i].schema.Table(s.Target), start: i, drop: i}
		if s.Verb == "rename" {
			r.drop = m.next(i, func(later step.Step) bool { return step.DropsTable(later) && later.Target == s.Renamed })
		}
		back := m.next(i, func(later step.Step) bool {
			return later.Renamed == s.Target || later.Verb == "create table" && later.Target == s.Target
		})
		hasFailed := m.states[i+1].schema.Table(s.Target) != nil
		if back < 0 || r.drop < 0 || hasFailed {
			continue
		}
		r.now = m.states[back+1].schema.Table(s.Target)
		if r.route = m.routeOf(i, back); r.route == nil || !isOrdinary(r.old) || !isOrdinary(r.now) {
			continue
		}
		r.end = max(back, r.drop, r.fill())
		for r.end+1 < len(m.steps) && m.steps[r.end+1].Verb == "create index" {
			r.end++
		}
		m.rebuilds = append(m.rebuilds, r)
	}
}

func isOrdinary(t *schema.Table) bool { return t != nil && len(t.Columns) > 0 }

// next returns the first step after the ith that matches, or -1.
func (m *mender) next(i int, match func(step.Step) bool) int {
	if n := slices.IndexFunc(m.steps[i+1:], match); n >= 0 {
		return i + 1 + n
	}
	return -1
}

// routeOf follows the rows from a table that loses its name at one step, to the one that gets it at another.
func (m *mender) routeOf(start, back int) []int {
	table := m.steps[start].Target
	routes := map[string][]int{table: {}} // to each table that has the rows
	for i, s := range m.steps {
		route, hasRows := routes[s.Source()]
		isNewTable := i < back && s.Target == m.steps[back].Target && s.Target != table || i >= back && s.Target == table
		switch {
		case i == start:
			routes[s.Renamed] = routes[table]
			delete(routes, table)
			delete(routes, "")
		case s.Is("drop table", "rename") && s.Target != table:
			delete(routes, s.Target)
		case !s.Copies || !hasRows:
		case isNewTable && !m.isReplaced(i, back):
			return append(slices.Clone(route), i)
		default:
			routes[s.Target] = append(slices.Clone(route), i)
		}
	}
	return nil
}

// isReplaced reports whether the table that one step fills has lost its name before another.
func (m *mender) isReplaced(fill, back int) bool {
	gone := m.next(fill, func(s step.Step) bool { return s.Is("drop table", "rename") && s.Target == m.steps[fill].Target })
	return 0 <= gone && gone < back
}

// avoidRenames copies a table aside where its RENAME would take along the keys, views and triggers that name it.
func (m *mender) avoidRenames() {
	for _, r := range m.rebuilds {
		rename, atDrop := m.steps[r.start], m.states[r.drop]
		if r.start == r.drop || atDrop.schema.Table(rename.Renamed) == nil {
			continue
		}
		dangles := slices.ContainsFunc(m.finalSchema(), func(o schema.Object) bool { return schema.Mentions(o.SQL)[rename.Renamed] })
		cascades := m.Cascades && atDrop.keysOn && len(atDrop.schema.Family(rename.Renamed)) > 1
		if !cascades && (!dangles || m.IsMeant("broken-object", r.old.Name)) {
			continue
		}
		if m.steps[r.fill()].Has("ROWID", "_ROWID_", "OID") {
			m.leave("the RENAME of %s: the copy reads rowids, which a backup of the table would not have", r.old.Name)
			continue
		}
		table := sqlite.Name(r.old.Name)
		code := sqltext.Tokenize(rename.SQL)
		aside := code.At(code.Find("RENAME", "TO") + 2)
		m.replace(rename, 0, aside.End(), fmt.Sprintf("CREATE TABLE %s AS SELECT * FROM %s", aside.Text, table))
		m.addAfter(rename, ddl.Drop(schema.Schema{r.old.Object}))
		for _, s := range m.steps[r.start:r.drop] {
			if s.Is("drop index", "drop trigger") && !s.Conditional { // it may have gone with the table now
				kind := sqltext.Head(s.SQL, 2)[1]
				m.replace(s, kind.End(), kind.End(), " IF EXISTS")
			}
		}
	}
}
