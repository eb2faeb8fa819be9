package diff

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// OpenRepair is [Open] from a database to the migrations that its history has, and all that only the database has.
func OpenRepair(ctx context.Context, database, migrations *migrator.Plan) (*Pair, error) {
	applied, err := appliedTo(ctx, database, migrations)
	if err != nil {
		return nil, err
	}
	database.Table = migrations.Table
	p, err := Open(ctx, database, migrations.With(applied))
	if err != nil {
		return nil, err
	}
	p.keepSpares()
	return p, nil
}

func appliedTo(ctx context.Context, database, migrations *migrator.Plan) ([]*layout.Migration, error) {
	path := database.Options.Database
	switch {
	case migrations.Options.To != "":
		return migrations.Migrations, nil
	case !migrations.HasHistory():
		return nil, fault.Usage("%s: no history table tells which migrations it has run", path).Fix("name the last one with --to, or give the schema that it should have as TO")
	}
	conn, err := sqlite.OpenExisting(path, database.Hook())
	if sqlite.NeedsRecovery(err) {
		scratch, remove, failed := snapshot.Temporary(ctx, database)
		if failed != nil {
			return nil, failed
		}
		defer remove()
		conn, err = sqlite.OpenExisting(scratch, database.Hook())
	}
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	pending, err := migrations.Pending(conn)
	if err != nil {
		return nil, fault.In(path, err)
	}
	applied := slices.DeleteFunc(slices.Clone(migrations.Migrations), func(m *layout.Migration) bool { return slices.Contains(pending, m) })
	switch unfinished := migrations.Unfinished(conn); {
	case len(unfinished) > 0:
		return nil, fault.At(path, 0, "its history marks %v as unfinished, so its version is unknown", unfinished[0]).Fix("name the version that it should have with --to")
	case isAhead(conn, migrations):
		return nil, fault.At(path, 0, "its history has a migration that is newer than all in the directory").Fix("check out the version that it runs, or name one with --to")
	case len(applied) == 0:
		return nil, fault.At(path, 0, "its history has none of the migrations").Fix("run them with your tool, or name the version that it should have with --to")
	}
	return applied, nil
}

// isAhead reports whether a repair would undo what a later migration did.
func isAhead(conn *sqlite.Conn, plan *migrator.Plan) bool {
	recorded, _ := plan.Recorded(conn) // Pending has read the same table
	return slices.ContainsFunc(recorded, func(r migrator.Recorded) bool {
		return !slices.ContainsFunc(plan.Migrations, func(m *layout.Migration) bool {
			return layout.Natural(fmt.Sprint(m.Row[plan.Layout.History.Key]), fmt.Sprint(r.Key)) >= 0
		})
	})
}

// keepSpares adds to the wanted schema the objects and columns that only the database has.
func (p *Pair) keepSpares() {
	changes := p.Changes()
	p.Spare = changes.Where(func(c schema.Change) bool {
		return c.After == nil && !p.isNameWanted(c) && (c.Type != "constraint" || isOfSpare(c, changes))
	})
	for _, c := range p.Spare {
		if c.Type != "column" && c.Type != "constraint" {
			p.To.Schema = append(p.To.Schema, c.Before.Object)
		}
	}
	for i, o := range p.To.Schema {
		own := p.Spare.Where(func(c schema.Change) bool { return c.Type == "column" && sqltext.SameName(c.Table, o.Name) })
		if o.Type == "table" && len(own) > 0 {
			p.To.Schema[i].SQL = withSpareColumns(o, own[0].Before.Object, own)
		}
	}
}

// isNameWanted is true of an object that stands in the way of one that the migrations make.
func (p *Pair) isNameWanted(c schema.Change) bool {
	return !c.IsOfData() && c.Type != "constraint" && slices.ContainsFunc(p.To.Schema, func(o schema.Object) bool {
		return sqltext.SameName(o.Name, c.Name) && (o.Type == "trigger") == (c.Type == "trigger")
	})
}

// isOfSpare reports whether a constraint is about a column that only the database has.
func isOfSpare(constraint schema.Change, changes schema.Changes) bool {
	return slices.ContainsFunc(changes, func(c schema.Change) bool {
		return c.Type == "column" && c.After == nil && c.Table == constraint.Table && slices.Contains(constraint.Before.Columns(), c.Name)
	})
}

// withSpareColumns returns the wanted definition with more columns, and with the table's constraints on them.
func withSpareColumns(wanted, actual schema.Object, spare schema.Changes) string {
	var columns, constraints strings.Builder
	var names []string
	for _, c := range spare {
		fmt.Fprintf(&columns, ",\n  %s", c.Before.Column.SQL)
		names = append(names, c.Name)
	}
	for _, constraint := range actual.Syntax().(*ast.CreateTableStmt).Constraints {
		text := actual.SQL[constraint.Pos():constraint.End()]
		own := sqltext.Tokenize(text)
		if at := own.Find("REFERENCES"); at >= 0 {
			own = own[:at]
		}
		if slices.ContainsFunc(actual.Structure().ColumnsIn(own), func(name string) bool { return slices.Contains(names, name) }) {
			fmt.Fprintf(&constraints, ",\n  %s", text)
		}
	}
	tree := wanted.Syntax().(*ast.CreateTableStmt)
	afterColumns := tree.Columns[len(tree.Columns)-1].End()
	return wanted.SQL[:afterColumns] + columns.String() + constraints.String() + wanted.SQL[afterColumns:]
}
