package schema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Change is one difference between two schemas.
type Change struct {
	Change string `json:"change"` // added, dropped or changed
	Type   string `json:"type"`   // table, column, constraint, index, trigger or view
	Table  string `json:"table"`
	Name   string `json:"name"`
	Detail string `json:"detail"`

	Before *Part `json:"-"` // nil if it is added
	After  *Part `json:"-"` // nil if it is dropped
}

// Changes are the differences between two schemas, by table.
type Changes []Change

// Diff lists what leads from one schema to another. It is never nil. A table that comes or goes is one change.
// Quoting, letter case, comments, the order of columns and the spelling of a type make no difference.
func Diff(before, after Schema) Changes {
	return changesOf(before.partsAgainst(after), after.partsAgainst(before))
}

// DiffAsWritten is [Diff] for whoever must produce the second schema. It also tells DEFAULT 1 from DEFAULT TRUE.
func DiffAsWritten(before, after Schema) Changes {
	had, has := before.partsAgainst(after), after.partsAgainst(before)
	for _, p := range slices.Concat(had, has) {
		if p.Column != nil && sqltext.Head(p.Column.Default, 1).Has("TRUE", "FALSE") {
			p.Definition += " as a word"
		}
	}
	return changesOf(had, has)
}

func changesOf(had, has []*Part) Changes {
	had, has = without(had, has), without(has, had)
	changes := Changes{}
	for _, p := range has {
		var old *Part
		if i := slices.IndexFunc(had, p.isNamedAs); i >= 0 {
			old = had[i]
			had = slices.Delete(had, i, i+1)
		}
		changes = append(changes, newChange(old, p))
	}
	for _, p := range had {
		changes = append(changes, newChange(p, nil))
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(sqltext.Fold(a.Table), sqltext.Fold(b.Table)) })
	return changes
}

// partsAgainst returns the parts of the objects whose text is not the same in other.
func (s Schema) partsAgainst(other Schema) (parts []*Part) {
	type identity struct{ kind, name string }
	twins := make(map[identity]Object, len(other))
	for _, o := range other {
		twins[identity{kind: o.Type, name: sqltext.Fold(o.Name)}] = o
	}
	for _, o := range s {
		twin := twins[identity{kind: o.Type, name: sqltext.Fold(o.Name)}]
		if o.Shadow || o.SQL == twin.SQL {
			continue
		}
		o = s.requoted(o, twin)
		if own := s.partsOf(o); len(own) > 0 && len(twin.Structure().Columns) > 0 {
			parts = append(parts, own...)
		} else {
			parts = append(parts, s.whole(o))
		}
	}
	return parts
}

// requoted writes "text" as 'text' where the twin does, since DROP COLUMN and RENAME do that to the whole schema.
func (s Schema) requoted(o, twin Object) Object {
	isColumn := func(name string) bool {
		return slices.ContainsFunc(s.Stored(), func(table Object) bool { return table.Structure().Has(name) })
	}
	return o.replacing(func(name *ast.Ident) string {
		text := sqltext.Literal(name.Name)
		isText := name.Quote == ast.QuoteDouble && strings.Contains(twin.SQL, text) && !strings.Contains(twin.SQL, name.Raw)
		if isText && !isColumn(name.Name) {
			return text
		}
		return name.Raw
	})
}

func without(parts, others []*Part) []*Part {
	identity := func(p *Part) [4]string {
		return [4]string{p.Kind, sqltext.Fold(p.Object.Table), sqltext.Fold(p.Name), p.Definition}
	}
	known := map[[4]string]bool{}
	for _, p := range others {
		known[identity(p)] = true
	}
	return slices.DeleteFunc(slices.Clone(parts), func(p *Part) bool { return known[identity(p)] })
}

func (p *Part) isNamedAs(other *Part) bool {
	return p.Kind == other.Kind && sqltext.SameName(p.Object.Table, other.Object.Table) && sqltext.SameName(p.Name, other.Name)
}

func newChange(before, after *Part) Change {
	p := cmp.Or(after, before)
	c := Change{Change: "changed", Type: p.Kind, Table: p.Object.Table, Name: p.Name, Detail: p.written(), Before: before, After: after}
	switch {
	case before == nil:
		c.Change = "added"
	case after == nil:
		c.Change = "dropped"
	default:
		c.Detail = after.writtenBeside(before) + "; was " + before.writtenBeside(after)
	}
	return c
}

func (p *Part) writtenBeside(other *Part) string {
	return cmp.Or(p.written(), "no type") + when(p.Column != nil && p.Column.IsRowid && !other.Column.IsRowid, " (the rowid)")
}

// Subject names what has changed.
func (c Change) Subject() string {
	switch c.Type {
	case "column":
		return "column " + c.Table + "." + c.Name
	case "constraint":
		return "a constraint of " + c.Table
	}
	return c.Type + " " + c.Name
}

// IsOfData is true of a table or a column.
func (c Change) IsOfData() bool { return c.Type == "table" || c.Type == "column" }

// AddsUnique is true of a unique key or index that a table of the schema before gets.
func (c Change) AddsUnique(before, after Schema) bool {
	_, existed := before.Find(c.Table)
	return existed && c.After != nil && (c.After.Key != nil || after.Table(c.Table).Index(c.After.Object).Unique)
}

// Where returns the changes that match.
func (changes Changes) Where(match func(Change) bool) Changes {
	return changes.Without(func(c Change) bool { return !match(c) })
}

// Without returns the others.
func (changes Changes) Without(match func(Change) bool) Changes {
	return slices.DeleteFunc(slices.Clone(changes), match)
}

// String has a "- " line for each part as it was, and a "+ " line for each as it is.
func (changes Changes) String() string {
	var lines []string
	for _, c := range changes {
		if c.Before != nil {
			lines = append(lines, "- "+c.Before.String())
		}
		if c.After != nil {
			lines = append(lines, "+ "+c.After.String())
		}
	}
	return strings.Join(lines, "\n")
}
