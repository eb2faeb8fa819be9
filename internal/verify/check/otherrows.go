package check

import (
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

// onOtherRows gives the failures that only duplicates, or the migration's own values, bring out.
func onOtherRows(m *trial.Migration) (findings []Finding) {
	for _, kind := range []sample.Profile{sample.Literals, sample.Twins} {
		if m.Rows[kind] == nil {
			continue
		}
		for _, f := range m.Rows[kind].Failures {
			switch {
			case kind == sample.Twins && isNewlyReached(m, f) && trial.AboutNames(f.Err):
				findings = append(findings, describeFailure(Warning, mayMeetDuplicates, f))
			case !passes(m, sample.Usual, f) || (kind == sample.Literals) != (f.Step.Verb == "update"):
			case f.OfUnique() && kind == sample.Literals:
				findings = append(findings, describeFailure(Note, "fails if a row has the new value already", f))
			case f.OfUnique():
				findings = append(findings, describeFailure(Note, mayMeetDuplicates, f))
			case kind == sample.Literals && (f.Code == sqlite3.ErrConstraintNotNull || f.Code == sqlite3.ErrConstraintCheck):
				findings = append(findings, describeFailure(Warning, "fails on the rows that it selects", f))
			}
		}
	}
	return findings
}

// isNewlyReached is true of a statement that code does not send for the usual rows.
func isNewlyReached(m *trial.Migration, f trial.Failure) bool {
	_, failsAnyway := m.Rows[sample.Usual].FailureAt(f)
	return m.Varies() && !failsAnyway && !f.IsException()
}

// onDefaults gives the failures of rows that keep their columns' defaults, where other rows pass.
func onDefaults(m *trial.Migration) (findings []Finding) {
	if m.Rows[sample.Defaults] == nil {
		return nil
	}
	for _, f := range m.Rows[sample.Defaults].Failures {
		isAboutValues := strings.Contains(f.Err.Message, "JSON") || f.OfCheck()
		if isAboutValues && passes(m, sample.JSON, f) {
			findings = append(findings, describeFailure(Warning, "fails on a row that keeps a column's own default", f))
		}
	}
	return findings
}

func slowScans(m *trial.Migration) (findings []Finding) {
	for _, scan := range m.Rows[sample.Usual].Scans {
		e := at(scan.Step, "reads all of %s for each row, so its time grows with the square of the rows", scan.Table)
		findings = append(findings, found(Note, e.Fix("first create an index on what it looks up in %s, with the same expression", scan.Table)))
	}
	return findings
}
