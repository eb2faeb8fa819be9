package mend

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/ddl"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// gap is a stretch of steps during which rebuilt tables are missing, so that their descendants must be empty.
type gap struct {
	start, end int
	rebuilds   []rebuild
	parents    []string
}

// gaps merges the rebuilds that overlap.
func (m *mender) gaps() (gaps []*gap) {
	for _, r := range m.rebuilds {
		if r.start != r.drop || !m.states[r.drop].keysOn {
			continue
		}
		if len(gaps) == 0 || gaps[len(gaps)-1].end < r.drop {
			gaps = append(gaps, &gap{start: r.drop})
		}
		g := gaps[len(gaps)-1]
		g.end = max(g.end, r.end)
		g.rebuilds = append(g.rebuilds, r)
		g.parents = append(g.parents, r.old.Name)
	}
	return gaps
}

// keepChildren puts aside the rows that a DROP TABLE would delete, clear or fail on.
func (m *mender) keepChildren() {
	saves, restores := map[int]ddl.Script{}, map[int]ddl.Script{}
	for _, g := range m.gaps() {
		before := m.states[g.start].schema
		isMended := slices.ContainsFunc(before, func(o schema.Object) bool { return strings.HasPrefix(o.Name, "_sqlsnap_rows_") })
		isMissing := func(name string) bool {
			return before.Table(name) == nil || m.states[g.end+1].schema.Table(name) == nil
		}
		if !m.Cascades || isMended || slices.ContainsFunc(g.parents, isMissing) {
			continue
		}
		family := before.Family(g.parents...)
		copies := m.copiesOf(g, family)
		isMeant := func(c ddl.Copy) bool { return m.IsMeant("data-loss", c.From.Name) }
		if len(copies) == 0 || slices.ContainsFunc(copies, isMeant) {
			continue
		}
		if why := m.obstacle(g, family, copies); why != "" {
			m.leave("the child rows of %s: %s", strings.Join(g.parents, ", "), why)
			continue
		}
		saves[g.start], restores[g.end+1] = m.bridge(g, family, copies)
	}
	m.addBetween(restores, saves)
}

// copiesOf is for the tables that outlast the gap, which a new table does under another name.
func (m *mender) copiesOf(g *gap, family []*schema.Table) (copies []ddl.Copy) {
	for _, t := range family {
		if name, drop := step.Follow(m.steps[g.start:g.end+1], t.Name); drop < 0 {
			if into := m.states[g.end+1].schema.Table(name); into != nil {
				copies = append(copies, ddl.NewCopy(t, into, nil))
			}
		}
	}
	// A parent that comes back after its children would have SQLite scan them for each row.
	order := m.familyAfter(g)
	place := func(c ddl.Copy) int {
		return slices.IndexFunc(order, func(t *schema.Table) bool { return t.Name == c.Into.Name })
	}
	slices.SortStableFunc(copies, func(a, b ddl.Copy) int { return place(a) - place(b) })
	return copies
}

func (m *mender) familyAfter(g *gap) []*schema.Table {
	return m.states[g.end+1].schema.Family(g.parents...)
}

// obstacle says why the rows cannot simply be put back, or returns "".
func (m *mender) obstacle(g *gap, family []*schema.Table, copies []ddl.Copy) string {
	before := m.states[g.start].schema
	for _, c := range copies {
		if !isOrdinary(c.From) {
			return "the definition of " + c.From.Name + " cannot be read"
		}
		if m.restoresItself(g, sqltext.Fold(c.From.Name)) {
			return "the migration has its own backup of " + c.From.Name
		}
		for _, key := range c.From.ForeignKeys {
			i := slices.IndexFunc(g.rebuilds, func(r rebuild) bool { return sqltext.SameName(r.old.Name, key.Parent) })
			if i >= 0 && !m.keepsKey(g.rebuilds[i], before.ParentKey(key)) {
				return fmt.Sprintf("the copy may leave out rows or change their key, so rows of %s could lose their parents", c.Into.Name)
			}
		}
	}
	for i, s := range m.steps[g.start : g.end+1] {
		if i > 0 && step.DropsTable(s) && m.states[g.start+i].needsKeysOff {
			return "DROP TABLE " + s.Spelling + " fails while foreign keys are on and a parent is missing; drop it before its parents"
		}
		if s.Is("begin", "commit", "end", "rollback", "release") {
			return "a transaction begins or ends in the middle of the rebuild"
		}
		mentions := schema.Mentions(s.SQL)
		needsRows := (step.Writes(s) || s.Copies || s.Is("create trigger", "alter table")) && !mentions["sqlite_sequence"]
		for _, t := range family {
			refills := sqltext.Within([]string{t.Name}, g.parents) && s.Verb == "insert" && sqltext.SameName(s.Target, t.Name)
			if needsRows && !refills && mentions[sqltext.Fold(t.Name)] {
				return fmt.Sprintf("%s %s uses %s in the middle of the rebuild; move it before the DROP or after the rebuild", strings.ToUpper(s.Verb), s.Spelling, t.Name)
			}
		}
	}
	return ""
}

// restoresItself reports whether the migration copies a table's rows aside before a gap, and back after it.
func (m *mender) restoresItself(g *gap, table string) bool {
	back := m.next(g.end, func(s step.Step) bool { return s.Target == table && (s.Copies || s.Is("drop table", "rename")) })
	return back >= 0 && slices.ContainsFunc(m.steps[:g.start], func(s step.Step) bool {
		return s.Source() == table && s.Target == m.steps[back].Source()
	})
}

// keepsKey reports whether every row arrives in the new table, with the same values in these columns.
func (m *mender) keepsKey(r rebuild, columns []string) bool {
	return !slices.ContainsFunc(r.route, func(i int) bool {
		s := m.steps[i]
		filters := s.Conflict == "ignore" || s.Conflict == "replace" || len(s.Query().From) > 1 ||
			outerWords(s).Has("WHERE", "LIMIT", "GROUP", "EXCEPT", "INTERSECT", "CONFLICT")
		return filters || slices.ContainsFunc(columns, func(name string) bool { return !sqltext.SameName(m.copied[i].values[sqltext.Fold(name)].Column, name) })
	})
}

// bridge returns the statements before and after a gap.
func (m *mender) bridge(g *gap, family []*schema.Table, copies []ddl.Copy) (save, restore ddl.Script) {
	at := m.states[g.start]
	var empty, discard ddl.Script
	for _, c := range copies {
		save = append(save, c.Save())
		empty = slices.Insert(empty, 0, ddl.Empty(c.From.Name))
		restore = append(restore, c.Restore())
		discard = append(discard, c.Discard())
	}
	var firing, lasting schema.Schema
	for _, t := range family {
		triggers := at.schema.Attached(t.Name).OfType("trigger")
		if slices.ContainsFunc(copies, func(c ddl.Copy) bool { return c.From == t }) {
			lasting = append(lasting, triggers...)
		}
		if descends(t, family) {
			firing = append(firing, triggers...)
		}
	}
	oldIndexes, dropOldIndexes := ddl.BackIndexes(at.schema, family, "old")
	newIndexes, dropNewIndexes := ddl.BackIndexes(m.states[g.end+1].schema, m.familyAfter(g), "new")
	save = slices.Concat(save, ddl.Drop(firing), oldIndexes, empty)
	restore = slices.Concat(dropOldIndexes, newIndexes, restore, dropNewIndexes, ddl.Create(lasting), discard)
	if !at.deferred || !at.inTransaction {
		save = slices.Insert(save, 0, ddl.DeferKeys)
		restore = append(restore, ddl.ResumeKeys)
	}
	if !at.inTransaction {
		save = slices.Insert(save, 0, ddl.Statement{SQL: "SAVEPOINT rebuild"})
		restore = append(restore, ddl.Statement{SQL: "RELEASE rebuild"})
	}
	reason := "Put aside the rows that depend on " + strings.Join(g.parents, ", ") + ", since foreign keys are on for DROP TABLE."
	return save.Under(reason), restore.Under("Put those rows back.")
}

// descends reports whether a table refers to another of the family.
func descends(t *schema.Table, family []*schema.Table) bool {
	return slices.ContainsFunc(t.ForeignKeys, func(key schema.ForeignKey) bool {
		return slices.ContainsFunc(family, func(other *schema.Table) bool { return other != t && sqltext.SameName(other.Name, key.Parent) })
	})
}
