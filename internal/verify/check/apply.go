package check

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// apply gives one failure for each migration, and leaves out what only follows from an earlier one.
func apply(in *Input) []Finding {
	findings := append(in.failures(&in.Empty), overLimits(&in.Empty)...)
	hasSteps := func(m *trial.Migration) bool { return len(m.Steps) > 0 }
	if in.Plan.Steps != nil && in.Stopped == nil && !in.Empty.Failed() && !slices.ContainsFunc(in.Empty.Migrations, hasSteps) {
		e := fault.At(in.Plan.Migrations[0].Up.File, 0, "no migration sent a statement to the database, so nothing was tried")
		findings = append(findings, found(Error, e.Fix("run the migrations on the tool's own connection, and make no tables before them; or leave out --steps")))
	}
	if in.Real == nil {
		return findings
	}
	onEmpty := len(findings)
	for _, f := range in.failures(&in.Real.Run) {
		if !slices.ContainsFunc(findings[:onEmpty], func(known Finding) bool { return strings.HasPrefix(f.Headline(), known.Headline()) }) {
			if f.Cause != keysAreOn {
				f.Hint = cmp.Or(declareHint(f.Message), rowsHint(&f.Error))
			}
			f.Hint = cmp.Or(earlierFault(in.Real, &f.Error), f.Hint)
			f.Message = "on " + in.Real.Path + ": " + f.Message
			findings = append(findings, f)
		}
	}
	return findings
}

// earlierFault is the hint for a failure that comes of the database's own state, or is empty.
func earlierFault(db *trial.Real, e *fault.Error) string {
	isDamaged := slices.ContainsFunc(db.Earlier.Problems, func(p probe.Problem) bool { return p.Kind == probe.Damaged })
	if isDamaged || trial.AboutNames(e) && len(db.Earlier.Drift)+len(db.Unfinished) > 0 {
		return "the database was not sound before this migration, as the findings on " + db.Path + " say; mend that first, and keep a backup"
	}
	return ""
}

// withMisfits adds the real rows behind a failure, which may be nil. It gives only their keys.
func withMisfits(e fault.Error, rows *compare.Misfits) *fault.Error {
	if rows != nil {
		e.Message += fmt.Sprintf(", on %s such as %s %s", fault.Count(int(rows.Rows), "row"), rows.Key, join(rows.Keys))
		e.Detail += "\n-- this lists them, once the statements before it have run:\n" + rows.Query + ";"
	}
	return &e
}

func (in *Input) failures(run *trial.Run) (findings []Finding) {
	report := func(steps []step.Step, s step.Step, e *fault.Error) {
		f := caused(s, found(Error, e))
		f.Hint = cmp.Or(declareHint(e.Message), batchHint(e), e.Hint)
		if strings.Contains(e.Message, "FOREIGN KEY") {
			f.Cause = keysAreOn
			f.Hint = rowsHint(e)
		}
		if f.Cause == keysAreOn && step.DropsTable(s) {
			f.Hint = in.keepChildren(steps)
		}
		if (trial.Failure{Step: s, Err: e}).LacksParent() {
			f.Hint = dropChildrenFirst
		}
		findings = append(findings, f)
	}
	tainted := taint{}
	failedAtAll := false
	for _, m := range run.Migrations {
		failed := false
		for _, r := range m.Results {
			if r.Err != nil && (r.StoodIn || !failed && !tainted.explains(r.Err, r.SQL)) {
				report(m.Steps, r.Step, withMisfits(*r.Err, r.Misfits))
			}
			if r.Err != nil && !r.StoodIn {
				failed = true
				tainted.add(r.Step)
			}
		}
		if m.Err != nil {
			if !failed && !tainted.explains(m.Err, "") {
				report(nil, step.Step{}, m.Err)
			}
			for _, s := range m.Steps {
				tainted.add(s)
			}
		}
		failedAtAll = failedAtAll || !m.Clean()
	}
	if run.Err != nil && !failedAtAll {
		report(nil, step.Step{}, run.Err)
	}
	return findings
}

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
