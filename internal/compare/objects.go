package compare

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Losses is what a table that lives on has lost of its definition, its indexes and its triggers.
type Losses struct {
	Table   string // its old name
	Objects []LostObject
	// Constraints are phrases such as "NOT NULL of name".
	Constraints []string
	Defaults    schema.Changes // that have another value
	Numbering   string         // an integer key that SQLite no longer fills
	// ByTheWay is set if the table has changed in more ways than these.
	ByTheWay bool
}

// LostObject is an index or a trigger whose job nothing else does.
type LostObject struct {
	schema.Object
	Weakened string // how an index of its name falls short, such as "is no longer UNIQUE"; or empty
	// Superseded is true of an index that a key already covered, and of a unique one that a new key widens.
	Superseded bool
}

// Objects says what a table has lost in another schema. own is the table, followed by its indexes and triggers.
// What went with a column is not lost.
func Objects(own, after schema.Schema, renames schema.Renames) Losses {
	losses := Losses{Table: own[0].Name}
	was := renames.Apply(own)
	now := after.Table(renames.Table(losses.Table))
	if len(was) == 0 || now == nil || len(now.Columns) == 0 {
		return losses
	}
	t := kept{was: was.Table(was[0].Name), now: now, had: was[1:], has: after.Attached(now.Name)}
	for i, o := range own[1:] {
		if lost, isLost := t.lose(t.had[i]); isLost {
			lost.Object = o
			losses.Objects = append(losses.Objects, lost)
		}
	}
	for _, c := range schema.Diff(was[:1], schema.Schema{now.Object}) {
		losses.note(c, now)
	}
	return losses
}

// IsEmpty is true if the table has kept everything.
func (l Losses) IsEmpty() bool {
	return len(l.Objects)+len(l.Constraints)+len(l.Defaults) == 0 && l.Numbering == ""
}

// Still returns the losses that a later schema has too.
func (l Losses) Still(later Losses) Losses {
	var objects []LostObject
	for _, o := range later.Objects {
		if i := slices.IndexFunc(l.Objects, func(own LostObject) bool { return own.Type == o.Type && own.Name == o.Name }); i >= 0 {
			o.Object = l.Objects[i].Object // as it was written then
			objects = append(objects, o)
		}
	}
	l.Objects = objects
	l.Constraints = slices.DeleteFunc(l.Constraints, func(c string) bool { return !slices.Contains(later.Constraints, c) })
	l.Defaults = l.Defaults.Where(func(c schema.Change) bool {
		return slices.ContainsFunc(later.Defaults, func(other schema.Change) bool { return other.Name == c.Name })
	})
	if later.Numbering == "" {
		l.Numbering = ""
	}
	return l
}

// kept is a table in both schemas, under its new names, with its indexes and triggers.
type kept struct {
	was, now *schema.Table
	had, has schema.Schema
}

func (t kept) lose(o schema.Object) (lost LostObject, isLost bool) {
	index := t.was.Index(o)
	if !t.now.Has(index.Columns...) || !t.now.Has(t.was.ColumnsIn(index.Where)...) || !t.now.Has(t.columnsOfTrigger(o)...) {
		return lost, false
	}
	for _, other := range t.has {
		rival := t.now.Index(other)
		isNamesake := other.Type == o.Type && sqltext.SameName(other.Name, o.Name)
		if isNamesake {
			lost.Weakened = weakening(index, rival)
			lost.Superseded = rival.Unique // its author may have meant that
		}
		isNew := !slices.ContainsFunc(t.had, func(old schema.Object) bool { return old.Name == other.Name })
		if isNamesake && lost.Weakened == "" || other.Definition() == o.Definition() || isNew && !index.Unique && covers(rival, index) {
			return lost, false
		}
	}
	for _, key := range t.now.Uniques {
		isNew := !slices.ContainsFunc(t.was.Uniques, func(old schema.Index) bool { return slices.Equal(old.Columns, key.Columns) })
		// A column that merely became UNIQUE is no sign that anyone thought of its index.
		if covers(key, index) && !sqltext.SameName(key.Name, o.Name) && (index.Unique || key.Primary || isNew && len(key.Columns) > 1) {
			return lost, false
		}
		widens := index.Unique && index.Where == nil && isNew && sqltext.Within(index.Columns, key.Columns)
		lost.Superseded = lost.Superseded || widens || !index.Unique && !isNew && covers(key, index)
	}
	return lost, true
}

// weakening says how a unique index lets in rows that its namesake kept out, or is empty.
func weakening(was, now schema.Index) string {
	keepsCollation := func(was, now schema.Term) bool { return was.Collation == "" || now.Collation != "" }
	switch {
	case !was.Unique:
	case !now.Unique:
		return "is no longer UNIQUE"
	case was.Where == nil && now.Where != nil:
		return "covers only some rows"
	case slices.Equal(was.Columns, now.Columns) && !slices.EqualFunc(was.Terms, now.Terms, keepsCollation):
		return "has lost its COLLATE"
	}
	return ""
}

// covers reports whether one index does the job of another.
func covers(index, other schema.Index) bool {
	n := len(other.Columns)
	if n == 0 || other.Where != nil || len(index.Columns) < n || other.Unique && (len(index.Columns) > n || index.Where != nil) {
		return false
	}
	return sqltext.SameNames(index.Columns[:n], other.Columns)
}

func (t kept) columnsOfTrigger(o schema.Object) (columns []string) {
	trigger, isTrigger := o.Syntax().(*ast.CreateTriggerStmt)
	if !isTrigger {
		return nil
	}
	for _, name := range trigger.UpdateOf {
		columns = append(columns, name.Name)
	}
	ast.Walk(trigger, func(node ast.Node) bool {
		if ref, ok := node.(*ast.QualifiedRef); ok && sqltext.Within([]string{ref.Parts[0].Name}, []string{"new", "old"}) {
			columns = append(columns, ref.Parts[len(ref.Parts)-1].Name)
		}
		return true
	})
	return slices.DeleteFunc(columns, func(name string) bool { return !t.was.Has(name) })
}

func (l *Losses) note(c schema.Change, now *schema.Table) {
	switch was := c.Before; {
	case was == nil || !now.Has(was.Columns()...) || c.Type == "table":
		l.ByTheWay = true
	case was.Column != nil:
		l.noteColumn(c, now)
	case was.ForeignKey != nil && c.After != nil:
		l.noteActions(*was.ForeignKey, *c.After.ForeignKey)
	case was.Key != nil && !slices.ContainsFunc(now.Uniques, func(key schema.Index) bool { return overlap(key.Columns, was.Key.Columns) }):
		l.add(true, "%s", was.Definition)
		l.ByTheWay = l.ByTheWay || c.After != nil
	case was.Check != nil && !slices.ContainsFunc(now.Checks, func(check sqltext.Tokens) bool { return overlap(now.ColumnsIn(check), was.Columns()) }):
		l.add(true, "CHECK (%s)", was.Check)
	case was.ForeignKey != nil && !slices.ContainsFunc(now.ForeignKeys, func(key schema.ForeignKey) bool { return overlap(key.From, was.Columns()) }):
		l.add(true, "the %s", was.Name)
	case was.Name == "AUTOINCREMENT":
		key := was.Object.Structure().PrimaryKey()
		l.add(now.Has(key...), "AUTOINCREMENT of %s", key[0])
	default:
		l.add(was.Name == "STRICT", "STRICT")
	}
}

func overlap(a, b []string) bool { return sqltext.Within(b, a) || len(a) > 0 && sqltext.Within(a, b) }

func (l *Losses) add(isLost bool, format string, args ...any) {
	if isLost {
		l.Constraints = append(l.Constraints, fmt.Sprintf(format, args...))
	}
}

func (l *Losses) noteActions(was, now schema.ForeignKey) {
	columns := strings.Join(was.From, ", ")
	l.add(was.OnDelete != "" && now.OnDelete == "", "ON DELETE %s of (%s)", was.OnDelete, columns)
	l.add(was.OnUpdate != "" && now.OnUpdate == "", "ON UPDATE %s of (%s)", was.OnUpdate, columns)
	l.add(was.Deferred && !now.Deferred, "INITIALLY DEFERRED of (%s)", columns)
	l.ByTheWay = l.ByTheWay || now.OnDelete != "" && now.OnDelete != was.OnDelete || now.OnUpdate != "" && now.OnUpdate != was.OnUpdate
}

func (l *Losses) noteColumn(c schema.Change, table *schema.Table) {
	was, now := c.Before.Column, c.After.Column
	l.add(was.Collation != "" && now.Collation == "", "COLLATE %s of %s", was.Collation, was.Name)
	l.add(was.NotNull && !was.IsRowid && !now.NotNull && !now.IsRowid, "NOT NULL of %s", was.Name)
	l.add(was.Default != "" && now.Default == "", "the DEFAULT of %s", was.Name)
	if was.Default != "" && now.Default != "" && was.Affinity == now.Affinity && !was.HasDefaultOf(*now) {
		l.Defaults = append(l.Defaults, c)
	}
	if was.IsRowid && !now.IsRowid && now.Affinity == "INTEGER" && now.Default == "" && slices.Equal(table.PrimaryKey(), []string{now.Name}) {
		l.Numbering = was.Name
	}
	gains := was.Default == "" && now.Default != "" || !was.NotNull && now.NotNull && !now.IsRowid || was.Collation == "" && now.Collation != ""
	l.ByTheWay = l.ByTheWay || gains || was.Affinity != now.Affinity
}
