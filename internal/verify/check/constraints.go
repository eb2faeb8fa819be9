package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// constraint is one promise of a table's definition.
type constraint struct {
	kind    string // the same for one that may replace it
	columns []string
	text    string
}

func constraintsOf(t *schema.Table) (all []constraint) {
	list := func(names []string) string { return "(" + strings.Join(names, ", ") + ")" }
	for _, key := range t.Uniques {
		if word := map[string]string{"pk": "PRIMARY KEY", "u": "UNIQUE"}[key.Origin]; word != "" {
			all = append(all, constraint{kind: "key", columns: key.Columns, text: word + " " + list(key.Columns)})
		} else {
			all = append(all, constraint{kind: "key", columns: key.Columns}) // an index, whose loss is told as such
		}
	}
	for _, check := range t.Checks {
		all = append(all, constraint{kind: "check", columns: t.ColumnsIn(check), text: "CHECK (" + check.String() + ")"})
	}
	for _, key := range t.ForeignKeys {
		all = append(all, constraint{kind: "parent", columns: key.From, text: "the FOREIGN KEY " + list(key.From)})
		addAction := func(event, action string) {
			if action != "NO ACTION" {
				all = append(all, constraint{kind: event, columns: key.From, text: event + " " + action + " of " + list(key.From)})
			}
		}
		addAction("ON DELETE", key.OnDelete)
		addAction("ON UPDATE", key.OnUpdate)
	}
	for _, c := range t.Columns {
		own := []string{c.Name}
		if name := c.Collation; name != "" && !strings.EqualFold(name, "BINARY") {
			all = append(all, constraint{kind: "collation", columns: own, text: "COLLATE " + name + " of " + c.Name})
		}
		if c.IsRowid && c.Clauses.Find("AUTOINCREMENT") >= 0 {
			all = append(all, constraint{kind: "autoincrement", columns: own, text: "AUTOINCREMENT of " + c.Name})
		}
		if c.NotNull && !c.IsRowid {
			all = append(all, constraint{kind: "not null", columns: own, text: "NOT NULL of " + c.Name})
		}
		if c.Default != "" {
			all = append(all, constraint{kind: "default", columns: own, text: "the DEFAULT of " + c.Name})
		}
	}
	return all
}

// isLostIn is false if the table lacks its columns, or has one of its kind on any of them.
func (c constraint) isLostIn(t *schema.Table) bool {
	if c.text == "" || slices.ContainsFunc(c.columns, func(name string) bool { return t.Column(name) == nil }) {
		return false
	}
	return !slices.ContainsFunc(constraintsOf(t), func(now constraint) bool {
		return now.kind == c.kind && (within(c.columns, now.columns) || len(now.columns) > 0 && within(now.columns, c.columns))
	})
}

func lostConstraints(m *trial.Migration, r measure.Rebuild, final *schema.Table) []Finding {
	bySelect := isMadeBySelect(m.Steps, r.Before.Name)
	var lost []string
	for _, c := range constraintsOf(r.Before) {
		isAction := strings.HasPrefix(c.kind, "ON ")
		withItsKey := isAction && constraint{kind: "parent", columns: c.columns, text: c.text}.isLostIn(r.After)
		if !withItsKey && c.isLostIn(r.After) && c.isLostIn(final) {
			lost = appendNew(lost, c.text)
		}
	}
	changed := changedDefaults(r, final)
	switch {
	case len(lost)+len(changed) == 0:
		return nil
	case bySelect && len(lost) > 0:
		e := at(r.Drop, "%s is rebuilt with CREATE TABLE AS, which drops %s", r.Before.Name, join(lost))
		return []Finding{found(Warning, e.Fix("write the new table's definition out, and fill it with INSERT INTO … SELECT"))}
	case !hasOtherChanges(r):
		return nil // that was its purpose
	}
	if len(lost) > 0 {
		changed = slices.Insert(changed, 0, "drops "+join(lost))
	}
	e := at(r.Drop, "the rebuild of %s also %s", r.Before.Name, strings.Join(changed, ", and "))
	return []Finding{found(Note, e.Fix("put it in the new table's definition, unless it is meant to go"))}
}

func changedDefaults(r measure.Rebuild, final *schema.Table) (changes []string) {
	for _, old := range r.Before.Columns {
		now, last := r.After.Column(old.Name), final.Column(old.Name)
		if now == nil || last == nil || old.Default == "" || now.Default == "" || now.Affinity != old.Affinity {
			continue
		}
		if !old.HasDefaultOf(*now) && !old.HasDefaultOf(*last) {
			changes = append(changes, fmt.Sprintf("changes the DEFAULT of %s from %s to %s", old.Name, old.Default, now.Default))
		}
	}
	return changes
}

// lostNumbering finds an integer key that SQLite no longer fills.
func lostNumbering(r measure.Rebuild, final *schema.Table) []Finding {
	key := r.Before.PrimaryKey()
	if len(key) != 1 || !r.Before.Column(key[0]).IsRowid {
		return nil
	}
	for _, table := range []*schema.Table{r.After, final} {
		c := table.Column(key[0])
		if c == nil || c.IsRowid || c.Affinity != "INTEGER" || c.Default != "" || !sameNames(table.PrimaryKey(), key) {
			return nil
		}
	}
	e := at(r.Drop, "after the rebuild of %s, its key %s no longer numbers new rows, so an INSERT without it fails or stores NULL", r.Before.Name, key[0])
	return []Finding{found(Warning, e.Fix("declare it exactly INTEGER PRIMARY KEY, in a table that is not WITHOUT ROWID"))}
}

// isMadeBySelect reports whether the last table that is created under one of its names has no definition.
func isMadeBySelect(steps []step.Step, table string) bool {
	names := step.Aliases(steps, table)
	for _, s := range slices.Backward(steps) {
		if s.Verb == "create table" && slices.Contains(names, s.Target) {
			return s.Has("SELECT")
		}
	}
	return false
}

// hasOtherChanges reports whether a rebuild does more than take constraints away and change defaults.
func hasOtherChanges(r measure.Rebuild) bool {
	if len(r.Before.Columns) != len(r.After.Columns) || r.Before.Strict != r.After.Strict || r.Before.WithoutRowid != r.After.WithoutRowid {
		return true
	}
	for _, old := range r.Before.Columns {
		now := r.After.Column(old.Name)
		if now == nil || now.Affinity != old.Affinity || now.Default != "" && old.Default == "" {
			return true
		}
	}
	had := constraintsOf(r.Before)
	return slices.ContainsFunc(constraintsOf(r.After), func(c constraint) bool {
		return !slices.ContainsFunc(had, func(old constraint) bool { return old.kind == c.kind && strings.EqualFold(old.text, c.text) })
	})
}
