package mend

import (
	"maps"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/ddl"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// keepObjects makes triggers after the last rebuild, since one that names a missing table fails any RENAME.
func (m *mender) keepObjects() {
	var triggers schema.Schema
	indexes := map[int]schema.Schema{} // by the step that they follow
	last := -1
	for i, r := range m.rebuilds {
		last = max(last, r.end)
		isOfTable := func(other rebuild) bool { return sqltext.SameName(other.old.Name, r.old.Name) }
		if !slices.ContainsFunc(m.rebuilds[i+1:], isOfTable) {
			lost := m.lostSince(m.rebuilds[slices.IndexFunc(m.rebuilds, isOfTable)])
			m.Recreates = m.Recreates || len(lost) > 0
			indexes[r.end] = append(indexes[r.end], lost.OfType("index")...)
			triggers = append(triggers, lost.OfType("trigger")...)
		}
	}
	indexes[last] = append(indexes[last], triggers...)
	for i, s := range m.steps {
		m.addAfter(s, ddl.Create(indexes[i]).Under("Make again what went with the old table."))
	}
}

// lostSince returns the indexes and triggers that a table had before a rebuild, and that can be made as they were.
func (m *mender) lostSince(r rebuild) (lost schema.Schema) {
	own := append(schema.Schema{r.old.Object}, m.states[r.start].schema.Attached(r.old.Name)...)
	laterRenames := step.Renames(m.states[r.end+1].schema, m.steps[r.end+1:])
	missing := compare.Objects(own, m.finalSchema(), laterRenames).Objects
	isRenamed := func(column string) bool {
		isSource := func(v step.Value) bool { return sqltext.SameName(v.Column, column) }
		return !r.now.Has(column) && slices.ContainsFunc(slices.Collect(maps.Values(m.copied[r.fill()].values)), isSource)
	}
	for _, o := range own[1:] {
		i := slices.IndexFunc(missing, func(other compare.LostObject) bool { return other.Object == o })
		switch {
		case m.IsMeant("lost-object", o.Name, r.old.Name) || m.isNamedLater(r, o):
		case i >= 0 && m.namesWhatIsGone(r, o):
			m.leave("the %s %s: it names a table or a column that the migration removes", o.Type, o.Name)
		case i >= 0 && missing[i].Weakened == "" && !missing[i].Superseded:
			lost = append(lost, o)
		case i >= 0:
			m.leave("the %s %s: the new table has a key or an index that may be meant to replace it", o.Type, o.Name)
		case slices.ContainsFunc(r.old.ColumnsIn(sqltext.Tokenize(o.SQL)), isRenamed):
			m.leave("the %s %s: it names a column that the copy renames; write it with the new name", o.Type, o.Name)
		}
	}
	return lost
}

// namesWhatIsGone looks into the body of a trigger, which SQLite accepts whatever it names.
func (m *mender) namesWhatIsGone(r rebuild, o schema.Object) bool {
	mentions := schema.Mentions(o.SQL)
	isGone := func(t schema.Object) bool {
		return mentions[sqltext.Fold(t.Name)] && m.finalSchema().Table(t.Name) == nil
	}
	return o.Type == "trigger" && (!r.now.Has(r.old.ColumnsIn(sqltext.Tokenize(o.SQL))...) || slices.ContainsFunc(m.states[0].schema.OfType("table"), isGone))
}

// isNamedLater reports whether the author drops or makes an object by name, here or in a later migration.
func (m *mender) isNamedLater(r rebuild, o schema.Object) bool {
	steps := slices.Clone(m.steps[r.start:])
	for _, later := range m.Plan.Migrations[m.Index+1:] {
		steps = append(steps, step.All(later.Up)...)
	}
	return slices.ContainsFunc(steps, func(s step.Step) bool {
		return s.Is("create "+o.Type, "drop "+o.Type) && sqltext.SameName(s.Target, o.Name)
	})
}

func (m *mender) keepCounters() {
	saves, restores := map[int]ddl.Script{}, map[int]ddl.Script{} // by the step that they stand before
	for _, r := range m.rebuilds {
		isHandled := slices.ContainsFunc(m.steps, func(s step.Step) bool {
			mentions := schema.Mentions(s.SQL)
			return mentions["sqlite_sequence"] && mentions[sqltext.Fold(r.old.Name)]
		})
		if r.old.Autoincrement && r.now.Autoincrement && !isHandled && !m.IsMeant("data-loss", r.old.Name) {
			counter := ddl.Counter{Table: r.old.Name}
			saves[r.start] = ddl.Script{counter.Save()}.Under("Remember the AUTOINCREMENT counter of " + r.old.Name + ".")
			restores[r.end+1] = append(restores[r.end+1], ddl.Script{counter.Restore(), counter.Discard()}.Under("Put the counter of "+r.old.Name+" back.")...)
		}
	}
	m.addBetween(restores, saves)
}

// addBetween takes scripts by the step that they stand before. What ends one rebuild precedes what begins the next.
func (m *mender) addBetween(endings, beginnings map[int]ddl.Script) {
	for i := range m.states {
		if script := slices.Concat(endings[i], beginnings[i]); len(script) > 0 {
			m.addBefore(m.steps, i, script)
		}
	}
}
