package schema

import (
	"slices"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Place is a table, or one of its columns.
type Place struct{ Table, Column string }

// At returns a Place that can be a key, since its names are folded.
func At(table, column string) Place {
	return Place{Table: sqltext.Fold(table), Column: sqltext.Fold(column)}
}

func (p Place) String() string { return p.Table + clause(".", p.Column) }

// Renames are the new names of tables and columns, by their old ones. An empty name is that of a table which is gone.
type Renames map[Place]string

// Table returns a table's new name.
func (r Renames) Table(table string) string { return r.nameOf(At(table, ""), table) }

// Column returns the new name of a column, given with the old name of its table.
func (r Renames) Column(table, column string) string { return r.nameOf(At(table, column), column) }

func (r Renames) nameOf(place Place, old string) string {
	if name, renamed := r[place]; renamed {
		return name
	}
	return old
}

// Apply gives the new names to each table, its indexes and its triggers. It is for comparing, and not for running.
func (r Renames) Apply(s Schema) (renamed Schema) {
	if len(r) == 0 {
		return s
	}
	for _, o := range s {
		table := o.Table
		if o.Table = r.Table(table); o.Table == "" {
			continue
		}
		if o.Type == "table" {
			o.Name = o.Table
		}
		renamed = append(renamed, o.replacing(func(name *ast.Ident) string {
			for _, place := range []Place{At(table, name.Name), At(name.Name, "")} {
				if r[place] != "" {
					return sqltext.Ident(r[place])
				}
			}
			return name.Raw
		}))
	}
	return renamed
}

// replacing returns o with each name in its SQL as spell writes it.
func (o Object) replacing(spell func(*ast.Ident) string) Object {
	var names []*ast.Ident
	ast.Walk(o.Syntax(), func(node ast.Node) bool {
		if name, ok := node.(*ast.Ident); ok && spell(name) != name.Raw {
			names = append(names, name)
		}
		return true
	})
	slices.SortFunc(names, func(a, b *ast.Ident) int { return b.Pos() - a.Pos() })
	for _, name := range names {
		o.SQL = o.SQL[:name.Pos()] + spell(name) + o.SQL[name.End():]
	}
	return o
}

// Successor returns a table that an earlier schema lacks, and that has most of the columns of one of its tables; or "".
func (s Schema) Successor(old *Table, earlier Schema) string {
	for _, o := range s.Stored() {
		columns := o.Structure().Columns
		shared := len(slices.DeleteFunc(slices.Clone(columns), func(c Column) bool { return !old.Has(c.Name) }))
		if _, existed := earlier.Find(o.Name); !existed && 3*shared > 2*max(len(columns), len(old.Columns)) {
			return o.Name
		}
	}
	return ""
}
