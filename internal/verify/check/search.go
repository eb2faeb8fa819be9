package check

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func searchIndex(in *Input) (findings []Finding) {
	for i, m := range in.Empty.Migrations {
		if outcome := completest(m); outcome != nil {
			findings = append(findings, staleIndexes(in, i, outcome, "")...)
		}
	}
	for _, m := range in.realMigrations() {
		if i := in.indexOf(m); i >= 0 {
			findings = append(findings, staleIndexes(in, i, m.Rows[sample.RealRows], "on "+in.Real.Path+": ")...)
		}
	}
	return append(findings, misuses(in, true)...)
}

// staleIndexes leaves out those that a migration after the ith fills or drops.
func staleIndexes(in *Input, i int, outcome *trial.Outcome, prefix string) (findings []Finding) {
	for _, index := range outcome.Stale {
		name := sqltext.Fold(index.Name)
		mended := false
		for s := range in.laterSteps(i) {
			mended = mended || s.Target == name && (s.Verb == "insert" || step.DropsTable(s))
		}
		if mended {
			continue
		}
		steps := outcome.Steps
		cause := slices.IndexFunc(steps, func(s step.Step) bool {
			if index.IsNew {
				return s.Target == name && s.Verb == "create table"
			}
			return s.Target == sqltext.Fold(index.Content)
		})
		what := "no longer matches"
		if index.IsNew {
			what = "lacks the existing rows of"
		}
		e := at(steps[max(0, cause)], "%sthe search index %s %s %s", prefix, index.Name, what, index.Content)
		f := found(Warning, e.Fix("end the migration with INSERT INTO %s(%[1]s) VALUES ('rebuild')", index.Name))
		f.Cause = "search index " + name
		findings = append(findings, f)
	}
	return findings
}
