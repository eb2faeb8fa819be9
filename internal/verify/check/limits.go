package check

import "github.com/sqlsnap/sqlsnap/internal/verify/trial"

func overLimits(run *trial.Run) (findings []Finding) {
	for _, m := range run.Migrations {
		for _, r := range m.Results {
			if limit := r.Exceeds; limit != nil {
				severity := Note
				if limit.IsSure {
					severity = Error
				}
				e := at(r.Step, "D1 allows at most %s, and this statement has more", limit.What).Fix("%s", limit.Hint)
				findings = append(findings, caused(r.Step, found(severity, e)))
			}
		}
	}
	return findings
}
