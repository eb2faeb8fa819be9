package check

import (
	"cmp"
	"slices"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// nullsInNotIn notes the writes that one NULL in a subquery keeps from choosing any row.
func nullsInNotIn(m *trial.Migration) (findings []Finding) {
	steps := m.StepsOnRows()
	for i, s := range steps {
		if !s.Is("update", "delete") && !s.Copies {
			continue
		}
		for _, query := range excludingQueries(s.Tree()) {
			table, column := nullableResult(m, query)
			mends := func(earlier step.Step) bool {
				_, sets := earlier.Assignments()[column]
				return earlier.Target == table && (sets || handlesNulls([]step.Step{earlier}, column))
			}
			if column != "" && !slices.ContainsFunc(steps[:i], mends) {
				e := at(s, "NOT IN is true of no row once %s.%s holds a NULL", table, column)
				findings = append(findings, found(Note, e.Fix("add WHERE %s IS NOT NULL to the subquery, or write NOT EXISTS", column)))
			}
		}
	}
	return findings
}

// excludingQueries returns the queries in x NOT IN (…) and NOT x IN (…).
func excludingQueries(tree ast.Stmt) (queries []*ast.SelectQuery) {
	negated := map[ast.Expr]bool{}
	for _, e := range step.Nodes[*ast.UnaryExpr](tree) {
		negated[bare(e.X)] = e.Op == ast.OpNot
	}
	for _, in := range step.Nodes[*ast.InExpr](tree) {
		if in.Select == nil || in.Not == negated[in] {
			continue
		}
		for _, core := range in.Select.Cores {
			if query, ok := core.(*ast.SelectQuery); ok {
				queries = append(queries, query)
			}
		}
	}
	return queries
}

// bare removes from an expression what lets a NULL through.
func bare(expr ast.Expr) ast.Expr {
	switch e := expr.(type) {
	case *ast.ParenExpr:
		return bare(e.X)
	case *ast.CastExpr:
		return bare(e.X)
	case *ast.CollateExpr:
		return bare(e.X)
	case *ast.FuncCall:
		if len(e.Args) == 1 && sqltext.Within([]string{e.Name.Name}, []string{"min", "max", "lower", "upper", "trim"}) {
			return bare(e.Args[0])
		}
	}
	return expr
}

// nullableResult returns the folded column that a query gives, if a NULL can come of it. It
// passes over the tables that the migration makes, whose definitions say little about their rows.
func nullableResult(m *trial.Migration, query *ast.SelectQuery) (table, column string) {
	result := bare(query.Columns[0].Expr)
	column = step.ColumnOf(result)
	conditions := []ast.Expr{query.Where, query.Having}
	for _, ref := range query.From {
		if !isOuter(ref) {
			conditions = append(conditions, ref.On)
			for _, name := range ref.Using {
				conditions = append(conditions, name)
			}
		}
	}
	if slices.ContainsFunc(conditions, func(c ast.Expr) bool { return rejectsNull(c, column) }) {
		return "", ""
	}
	for _, ref := range query.From {
		if ref.Name == nil || !mayOwn(ref, result) {
			continue
		}
		if t := m.Before.Table(ref.Name.Name.Name); t != nil && t.Has(column) {
			if c := t.Column(column); isOuter(ref) || !c.NotNull && c.Key == 0 {
				return sqltext.Fold(t.Name), column
			}
		}
	}
	return "", ""
}

func isOuter(ref *ast.TableRef) bool { return ref.Join != nil && ref.Join.Type&ast.JoinLeft != 0 }

func mayOwn(ref *ast.TableRef, column ast.Expr) bool {
	name, isQualified := column.(*ast.QualifiedRef)
	return !isQualified || sqltext.SameName(name.Parts[len(name.Parts)-2].Name, cmp.Or(ref.Alias, ref.Name.Name).Name)
}

// rejectsNull takes any test of the column for one that a NULL fails.
func rejectsNull(condition ast.Expr, column string) bool {
	if e, ok := bare(condition).(*ast.BinaryExpr); ok && e.Op == ast.OpOr {
		return rejectsNull(e.X, column) && rejectsNull(e.Y, column)
	}
	return slices.ContainsFunc(step.Nodes[*ast.Ident](condition), func(name *ast.Ident) bool { return step.ColumnOf(name) == column })
}
