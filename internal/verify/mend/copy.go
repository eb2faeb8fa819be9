package mend

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// item is one value of a copy.
type item struct {
	step.Value
	into string
}

func namesake(column string) item {
	return item{Value: step.Value{SQL: sqlite.Name(column), Column: sqltext.Fold(column)}, into: column}
}

func (m *mender) mendCopies() {
	for _, r := range m.rebuilds {
		s := m.steps[r.fill()]
		insert, isInsert := s.Tree().(*ast.InsertStmt)
		from := m.copied[r.fill()].from
		if !isInsert || !isOrdinary(from) {
			continue
		}
		if query := s.Query(); len(insert.Select.Cores) == 1 && len(query.From) == 1 && !outerWords(s).Has("GROUP", "DISTINCT") {
			m.mendCopy(r, insert, from)
		}
	}
}

func outerWords(s step.Step) sqltext.Tokens { return sqltext.Tokenize(s.SQL).Outer() }

func (m *mender) mendCopy(r rebuild, insert *ast.InsertStmt, from *schema.Table) {
	s := m.steps[r.fill()]
	written, isWhole := itemsOf(s, from, r.now)
	items := slices.Clone(written)
	if !m.IsMeant("data-loss", r.old.Name) {
		if items = unshifted(items, from, r.now, isWhole); items == nil {
			m.leave("the copy of %s: its values do not line up with the new columns, and their names do not tell where each belongs; list the columns on both sides", r.old.Name)
			return
		}
		items = append(items, m.forgotten(r, items, from)...)
	}
	for i, it := range items {
		if m.needsDefault(r, it) {
			items[i].SQL = fmt.Sprintf("coalesce(%s, %s)", it.SQL, r.now.Column(it.into).Default)
		}
	}
	if slices.Equal(items, written) {
		return
	}
	m.writeColumns(s, insert, items)
	m.writeValues(s, items)
}

// itemsOf spells out each *. The copy is whole if it has as many values as columns.
func itemsOf(s step.Step, from, into *schema.Table) (items []item, isWhole bool) {
	for _, result := range s.Query().Columns {
		if _, isStar := result.Expr.(*ast.Star); !isStar {
			items = append(items, item{Value: step.Value{Expr: result.Expr, SQL: s.Text(result.Expr), Column: step.ColumnOf(result.Expr)}})
			continue
		}
		for _, c := range from.Columns {
			items = append(items, item{Value: namesake(c.Name).Value})
		}
	}
	columns := s.Listed()
	if columns == nil {
		columns = into.Writable()
	}
	for i, name := range columns[:min(len(columns), len(items))] {
		if c := into.Column(name); c != nil {
			name = c.Name
		}
		items[i].into = name
	}
	return items, len(columns) == len(items)
}

// unshifted sends each column of a * to its namesake. It returns nil if that leaves a value's place in doubt.
func unshifted(items []item, from, into *schema.Table, isWhole bool) (placed []item) {
	hasNewColumn := !from.Has(into.Writable()...)
	hasStar := slices.ContainsFunc(items, func(it item) bool { return it.Expr == nil })
	for _, it := range items {
		own := into.Column(it.Column)
		isPlaceFree := isWhole && !from.Has(it.into)
		switch isStarred := it.Expr == nil; {
		case isStarred && own != nil && own.Generated:
		case isStarred && own != nil:
			it.into = own.Name
			placed = append(placed, it)
		case isPlaceFree, isWhole && !hasStar: // a rename, or the author's own value
			placed = append(placed, it)
		case !isStarred || hasNewColumn:
			return nil
		}
	}
	return placed
}

// forgotten returns the columns that both tables have, and that the migration neither reads nor fills.
func (m *mender) forgotten(r rebuild, items []item, from *schema.Table) (more []item) {
	for _, name := range r.now.Writable() {
		folded := sqltext.Fold(name)
		isUsed := slices.ContainsFunc(items, func(it item) bool {
			return it.into == name || it.Column == folded && !from.Has(it.into) || r.now.Column(name).IsRowid && !r.now.Has(it.into)
		})
		filledLater := m.next(r.fill(), func(s step.Step) bool {
			return slices.Contains(step.Aliases(m.steps, r.old.Name), s.Target) && s.Assignments()[folded].Expr != nil && !s.Adjusts(folded)
		})
		if from.Has(name) && !isUsed && filledLater < 0 && !m.IsMeant("data-loss", r.old.Name+"."+name) {
			more = append(more, namesake(name))
		}
	}
	return more
}

// needsDefault is true of a column that may hold NULL and goes, as it is, where only a default can stand for that.
func (m *mender) needsDefault(r rebuild, it item) bool {
	was, now := r.old.Column(it.Column), r.now.Column(it.into)
	if was == nil || now == nil || was.NotNull || was.IsRowid || !now.NotNull || now.Default == "" || m.IsMeant("populated", r.old.Name) {
		return false
	}
	handlesNulls := func(s step.Step) bool {
		mentions := schema.Mentions(s.SQL)
		selectsNulls := s.Is("update", "delete") && s.Has("NULL", "COALESCE", "IFNULL")
		return selectsNulls && mentions[it.Column] && mentions[sqltext.Fold(r.old.Name)]
	}
	return !slices.ContainsFunc(m.steps[:r.fill()], handlesNulls)
}

// writeColumns touches only the names that change, so that the author's quotes and comments stay.
func (m *mender) writeColumns(s step.Step, insert *ast.InsertStmt, items []item) {
	var names []string
	for _, it := range items {
		names = append(names, sqlite.Name(it.into))
	}
	listed := insert.Columns
	if len(listed) == 0 {
		m.replace(s, insert.Table.End(), insert.Table.End(), " ("+strings.Join(names, ", ")+")")
		return
	}
	end := listed[len(listed)-1].End()
	isKept := func(name *ast.Ident, it item) bool { return sqltext.SameName(name.Name, it.into) }
	if len(items) < len(listed) || !slices.EqualFunc(listed, items[:len(listed)], isKept) {
		m.replace(s, listed[0].Pos(), end, strings.Join(names, ", "))
	} else if len(items) > len(listed) {
		m.replace(s, end, end, ", "+strings.Join(names[len(listed):], ", "))
	}
}

// writeValues puts each of the author's values back in its place, and the others where a * stood or at the end.
func (m *mender) writeValues(s step.Step, items []item) {
	results := s.Query().Columns
	spelledOut := func() (values []string) {
		for len(items) > 0 && items[0].Expr == nil {
			values = append(values, items[0].SQL)
			items = items[1:]
		}
		return values
	}
	for _, result := range results {
		if _, isStar := result.Expr.(*ast.Star); isStar {
			m.replace(s, result.Pos(), result.End(), strings.Join(spelledOut(), ", "))
			continue
		}
		if items[0].SQL != s.Text(result.Expr) {
			m.replace(s, result.Expr.Pos(), result.Expr.End(), items[0].SQL)
		}
		items = items[1:]
	}
	if end := results[len(results)-1].End(); len(items) > 0 {
		m.replace(s, end, end, ", "+strings.Join(spelledOut(), ", "))
	}
}
