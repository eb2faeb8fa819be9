package trial

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Failure is a statement that failed. That of a commit has no step.
type Failure struct {
	Step    step.Step
	Err     *fault.Error
	Code    sqlite3.ErrNoExtended
	Misfits *compare.Misfits // the rows behind it, or nil
	// One of these is set if Django refuses orphans: for their made-up keys, or for one that the migration gives all rows.
	OfOldKeys, OfDefaultKey bool
}

// OfForeignKey reports whether the statement would have run with foreign keys off.
func (f Failure) OfForeignKey() bool {
	if f.LacksParent() {
		return true
	}
	// ALTER TABLE has no code for its refusal, and a RESTRICT fails as a trigger.
	return f.Code == sqlite3.ErrConstraintForeignKey || strings.Contains(f.Err.Message, "REFERENCES column") || strings.Contains(f.Err.Message, "FOREIGN KEY constraint")
}

// LacksParent reports whether SQLite could not enforce a foreign key, since its parent table is gone.
func (f Failure) LacksParent() bool {
	name, isMissing := strings.CutPrefix(f.Err.Message, "no such table: main.")
	return isMissing && step.DropsTable(f.Step) && !sqltext.SameName(name, f.Step.Target)
}

// IsException reports whether the migration's own code failed, and not SQLite.
func (f Failure) IsException() bool { return errors.Is(f.Err, layout.ErrRaised) }

// OfCheck reports whether a CHECK refused a row.
func (f Failure) OfCheck() bool {
	return f.Code == sqlite3.ErrConstraintCheck || strings.Contains(f.Err.Message, "CHECK constraint")
}

// OfUnique reports whether two rows collided.
func (f Failure) OfUnique() bool {
	return f.Code == sqlite3.ErrConstraintUnique || f.Code == sqlite3.ErrConstraintPrimaryKey
}

// mayBeMended is false where no choice of values gets a parent dropped from under its children.
func (f Failure) mayBeMended() bool { return !step.DropsTable(f.Step) }

// FailureAt returns the failure of the same statement as another. An outcome may be nil.
func (o *Outcome) FailureAt(other Failure) (Failure, bool) {
	if o != nil {
		for _, f := range o.Failures {
			if f.Step.SamePlace(other.Step) {
				return f, true
			}
		}
	}
	return Failure{}, false
}

// Passes reports whether the rows got past the statement of another trial's failure. An outcome may be nil.
func (o *Outcome) Passes(other Failure) bool {
	if _, fails := o.FailureAt(other); fails || o == nil {
		return false
	}
	return !o.Stopped || slices.ContainsFunc(o.Steps, other.Step.SamePlace)
}

// raised reports whether the trial ended in an exception of the migration's code.
func (o *Outcome) raised() bool { return slices.ContainsFunc(o.Failures, Failure.IsException) }

// DependsOnValues reports whether the values that the migration expects might have passed.
func (f Failure) DependsOnValues() bool {
	return f.OfCheck() || f.Step.Has("CASE")
}

// AboutNames reports whether a failure says that something is or is not in the schema.
func AboutNames(e *fault.Error) bool {
	parts := []string{"no such table", "no such column", "no such index", "no such view", "no such trigger", "no column named",
		"already", "duplicate column", "values were supplied", "mismatch -"}
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(e.Message, part) })
}

// misfits finds the rows that have just made a statement fail, or returns nil.
func misfits(conn *sqlite.Conn, s step.Step) *compare.Misfits {
	objects, _ := schema.Read(conn) // without a schema there is no table
	table := objects.Table(s.Target)
	rows := compare.Candidates{From: sqlite.Name(s.Target), Values: map[string]string{}}
	source := table
	values := s.Assignments()
	switch tree := s.Tree().(type) {
	case *ast.CreateIndexStmt:
		source = objects.Table(tree.Table.Name)
		rows.From = sqlite.Name(tree.Table.Name)
		table = &schema.Table{Columns: source.Columns, Uniques: []schema.Index{source.Index(schema.Object{SQL: s.SQL})}}
	case *ast.AlterTableStmt:
		if table != nil {
			table = withAddition(s, tree, *table)
		}
	case *ast.UpdateStmt:
		rows.Where = s.Text(tree.Where)
	case *ast.InsertStmt:
		query := s.Query()
		if source = objects.Table(s.Source()); source == nil {
			return nil
		}
		rows.From = s.SQL[query.From[0].Pos():query.From[len(query.From)-1].End()]
		rows.Where = s.Text(query.Where)
		values = s.Values(conn)
	}
	if table == nil || source == nil {
		return nil
	}
	for _, c := range source.Columns {
		if !s.Copies {
			rows.Values[sqltext.Fold(c.Name)] = sqlite.Name(c.Name)
		}
	}
	for column, value := range values {
		rows.Values[column] = cmp.Or(value.SQL, sqlite.Name(value.Column))
	}
	return rows.Misfits(conn, objects, source, table)
}

// withAddition returns a table whose only CHECKs are those that an ALTER TABLE adds, or nil if it adds none.
func withAddition(s step.Step, alter *ast.AlterTableStmt, table schema.Table) *schema.Table {
	switch alter.Action {
	case ast.AlterSetNotNull:
		table.Checks = []sqltext.Tokens{sqltext.Tokenize(sqltext.Ident(alter.Column.Name) + " NOT NULL")}
	case ast.AlterAddConstraintCheck:
		table.Checks = []sqltext.Tokens{sqltext.Tokenize(s.Text(alter.Expr))}
	case ast.AlterAddColumn:
		added := schema.Object{SQL: "CREATE TABLE t (" + s.SQL[alter.ColumnDef.Pos():alter.ColumnDef.End()] + ")"}.Structure()
		table.Columns = slices.Concat(table.Columns, added.Columns)
		table.Checks = added.Checks
	default:
		return nil
	}
	return &table
}

// orphans makes the check with which Django ends a migration. It blames the last write to the table.
func orphans(conn *sqlite.Conn, file string, steps []step.Step) []Failure {
	// This fails only for a broken key, which the probes report.
	rows, _ := conn.Query(`SELECT c."table", k."from", c.parent
		FROM pragma_foreign_key_check AS c, pragma_foreign_key_list(c."table") AS k WHERE k.id = c.fkid LIMIT 1`)
	if len(rows) == 0 {
		return nil
	}
	table, column, parent := rows[0].Text(0), rows[0].Text(1), rows[0].Text(2)
	names := append(step.Aliases(steps, table), sqltext.Fold(parent))
	var cause step.Step
	for _, s := range steps {
		if step.Writes(s) && slices.Contains(names, s.Target) {
			cause = s
		}
	}
	e := fault.At(file, cause.Line, "Django refuses the values of %s.%s that have no parent in %s", table, column, parent)
	value := cause.Values(conn)[sqltext.Fold(column)]
	isConstant := value.Expr != nil && len(value.Names()) == 0
	return []Failure{{Step: cause, OfOldKeys: !isConstant, OfDefaultKey: isConstant, Err: e.Fix("create the parent first, or let the field be null until it is filled")}}
}
