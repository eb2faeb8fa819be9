package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// DeferKeys lets rows be without their parents for a while. Unlike foreign_keys, it works inside a transaction.
var DeferKeys = statement("PRAGMA defer_foreign_keys = ON")

// ResumeKeys forgets the violations meanwhile, so that orphans which a database had before do not fail its COMMIT.
var ResumeKeys = statement("PRAGMA defer_foreign_keys = OFF")

func indexOf(family []*schema.Table, name string) int {
	return slices.IndexFunc(family, func(t *schema.Table) bool { return sqltext.SameName(t.Name, name) })
}

// BackIndexes are for the keys that lead to their own table or round a cycle, and have no index. No order of
// the family empties such children first, so SQLite would scan them for each parent. The label keeps names apart.
func BackIndexes(s schema.Schema, family []*schema.Table, label string) (create, drop Script) {
	for i, t := range family {
		for _, key := range t.ForeignKeys {
			if indexOf(family[i:], key.Parent) >= 0 && !isIndexed(s, t, key.From[0]) {
				name := sqlite.Name(fmt.Sprintf("_sqlsnap_%s_key_%d", label, len(create)+1))
				create = append(create, statement("CREATE INDEX %s ON %s (%s)", name, sqlite.Name(t.Name), names(key.From)))
				drop = append(drop, Statement{SQL: "DROP INDEX IF EXISTS " + name, Tests: []string{t.Name}})
			}
		}
	}
	return create, drop
}

func isIndexed(s schema.Schema, t *schema.Table, column string) bool {
	indexes := slices.Clone(t.Uniques)
	for _, o := range s.Attached(t.Name).OfType("index") {
		indexes = append(indexes, t.Index(o))
	}
	return slices.ContainsFunc(indexes, func(x schema.Index) bool { return x.IsPlain() && len(x.Columns) > 0 && x.Columns[0] == column })
}

// brokenKey describes a key for which SQLite refuses any write to the table while keys are on, or returns "".
func brokenKey(s schema.Schema, t *schema.Table) string {
	for _, key := range t.ForeignKeys {
		parent := s.Table(key.Parent)
		columns := s.ParentKey(key)
		isTarget := func(x schema.Index) bool { return x.IsPlain() && sqltext.SameNames(x.Columns, columns) }
		if parent == nil || len(columns) != len(key.From) || !slices.ContainsFunc(parent.Uniques, isTarget) {
			return fmt.Sprintf("%s (%s) refers to no unique key of a table %s", t.Name, strings.Join(key.From, ", "), key.Parent)
		}
	}
	return ""
}

// isNewKey is true unless the key has held for the same values before.
func (w *writer) isNewKey(table string, key schema.ForeignKey) bool {
	isSame := func(old schema.ForeignKey) bool {
		return sqltext.SameName(old.Parent, key.Parent) && sqltext.SameNames(old.From, key.From) && sqltext.SameNames(w.from.ParentKey(old), w.to.ParentKey(key))
	}
	return !slices.ContainsFunc(w.from.Table(table).ForeignKeys, isSame) || slices.ContainsFunc(w.changes, func(c schema.Change) bool {
		isAmong := func(table string, columns []string) bool {
			return c.Type == "column" && sqltext.SameName(c.Table, table) && sqltext.Within([]string{c.Name}, columns)
		}
		if isAmong(table, key.From) {
			return matchesOtherwise(c) || becomesRequired(*c.Before.Column, *c.After.Column)
		}
		return isAmong(key.Parent, w.to.ParentKey(key)) && matchesOtherwise(c)
	})
}

// matchesOtherwise is true of a column whose values may no longer equal those that they did.
func matchesOtherwise(c schema.Change) bool {
	if c.Before == nil {
		return true
	}
	was, now := c.Before.Column, c.After.Column
	return was.Affinity != now.Affinity || !sqltext.SameName(was.Collation, now.Collation) || now.Generated
}

// hasParents is the condition that a key holds.
func hasParents(s schema.Schema, table string, key schema.ForeignKey) string {
	var isSet, matches []string
	for i, target := range s.ParentKey(key) {
		own := "child." + sqlite.Name(key.From[i])
		isSet = append(isSet, own+" NOT NULL")
		matches = append(matches, "parent."+sqlite.Name(target)+" = +"+own) // + leaves the affinity to the parent, as a key does
	}
	return fmt.Sprintf("NOT EXISTS (SELECT 1 FROM %s AS child WHERE %s\n    AND NOT EXISTS (SELECT 1 FROM %s AS parent WHERE %s))",
		sqlite.Name(table), strings.Join(isSet, " AND "), sqlite.Name(key.Parent), strings.Join(matches, " AND "))
}
