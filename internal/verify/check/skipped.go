package check

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// skippedCreates reports what IF NOT EXISTS kept the ith migration from making, unless a later statement mends that.
func skippedCreates(in *Input, i int) (findings []Finding) {
	m := in.Empty.Migrations[i]
	for n, r := range m.Results {
		if r.Skipped == nil || r.Err != nil {
			continue
		}
		existing := r.Skipped.Existing
		later := slices.Concat(m.Steps[n+1:], in.laterSteps(i))
		if slices.ContainsFunc(later, func(s step.Step) bool {
			return s.Target == r.Target && (s.Drops() || s.Verb == "rename")
		}) {
			continue
		}
		e := at(r.Step, "IF NOT EXISTS skips this, but the %s %s that exists ", existing.Type, existing.Name)
		var lacks []string
		for _, part := range r.Skipped.Lacks {
			isAdded := func(s step.Step) bool {
				added, _ := s.Altered(ast.AlterAddColumn)
				return s.Target == r.Target && added == sqltext.Fold(part.Name)
			}
			if !slices.ContainsFunc(later, isAdded) {
				lacks = append(lacks, part.String())
			}
		}
		switch {
		case len(r.Skipped.Lacks) == 0:
			e.Message += "has another definition"
			e.Detail = existing.SQL
			e.Hint = "give this one another name, or drop the old one first if it holds no data"
		case len(lacks) == 0:
			continue
		default:
			e.Message += "lacks " + lacks[0]
			e.Detail = strings.Join(lacks[1:], "\n")
			e.Hint = "add that with ALTER TABLE, or " + useRebuild
		}
		findings = append(findings, found(Warning, e))
	}
	return findings
}
