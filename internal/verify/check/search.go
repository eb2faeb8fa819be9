package check

import (
	"slices"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func searchIndex(in *Input) []Finding {
	return append(in.inTrials((*verdict).staleIndexes), misuses(in, true)...)
}

// staleIndexes leaves out those that a later migration fills or drops.
func (v *verdict) staleIndexes() (findings []Finding) {
	for _, index := range v.Stale {
		name := sqltext.Fold(index.Name)
		mends := func(s step.Step) bool { return s.Target == name && s.Is("insert", "drop table") }
		// It may be meant to hold only some rows, or other text than theirs.
		chooses := func(s step.Step) bool {
			return s.Target == name && s.Copies && (s.Filter() != "" || len(step.Nodes[*ast.FuncCall](s.Tree())) > 0 || s.Has("|"))
		}
		if len(v.Skipped) > 0 || slices.ContainsFunc(v.in.laterSteps(v.order), mends) || slices.ContainsFunc(v.Steps, chooses) {
			continue
		}
		subject := sqltext.Fold(index.Content)
		if index.IsNew {
			subject = name
		}
		var cause step.Step
		if i := slices.IndexFunc(v.Steps, func(s step.Step) bool { return s.Target == subject }); len(v.Steps) > 0 {
			cause = v.Steps[max(0, i)]
		}
		findings = append(findings, describeStale(cause, index))
	}
	return findings
}

func describeStale(cause step.Step, index compare.StaleIndex) Finding {
	what := "no longer matches"
	if index.IsNew {
		what = "lacks the existing rows of"
	}
	e := at(cause, "the search index %s %s %s", index.Name, what, index.Content)
	f := found(Warning, e.Fix("end the migration with INSERT INTO %s(%[1]s) VALUES ('rebuild')", index.Name))
	return about(because("search index "+sqltext.Fold(index.Name), f), index.Name, index.Content)
}
