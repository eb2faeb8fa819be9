package sample

import (
	"slices"
	"strconv"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// LiteralsIn returns the values that the steps compare each column with, or set it to.
func LiteralsIn(steps []step.Step) map[string][]any {
	literals := map[string][]any{}
	note := func(column ast.Expr, values ...ast.Expr) {
		name := step.ColumnOf(column)
		for _, expr := range values {
			if value := valueOf(expr); name != "" && value != nil && !slices.Contains(literals[name], value) {
				literals[name] = append(literals[name], value)
			}
		}
	}
	for _, s := range steps {
		if s.Verb == "insert" && !s.Copies { // a seed
			continue
		}
		for _, node := range step.Nodes[ast.Node](s.Tree()) {
			switch e := node.(type) {
			case *ast.SetPair:
				note(e.Columns[0], e.Value)
			case *ast.BinaryExpr:
				if e.Op == ast.OpEq {
					note(e.X, e.Y)
				}
			case *ast.IsExpr:
				note(e.X, e.Y)
			case *ast.InExpr:
				note(e.X, e.List...)
			case *ast.CaseExpr:
				for _, when := range e.Whens {
					note(e.Operand, when.When)
				}
			}
		}
	}
	return literals
}

func valueOf(expr ast.Expr) any {
	switch literal, ok := expr.(*ast.Literal); {
	case ok && literal.Kind == ast.LitString:
		return literal.Value
	case ok && literal.Kind == ast.LitInteger:
		n, _ := strconv.ParseInt(literal.Value, 0, 64) // one that is too large gives the largest
		return n
	}
	return nil
}
