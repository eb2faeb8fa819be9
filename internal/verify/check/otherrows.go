package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"
	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// failuresOn is empty if rows of that kind were not tried.
func failuresOn(m *trial.Migration, kind sample.Profile) []trial.Failure {
	return cmp.Or(m.Rows[kind], &trial.Outcome{}).Failures
}

// onOtherRows gives the failures that only duplicates, or the migration's own values, bring out.
func onOtherRows(m *trial.Migration) (findings []Finding) {
	for _, kind := range []sample.Profile{sample.Literals, sample.Twins} {
		for _, f := range failuresOn(m, kind) {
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
	for _, f := range failuresOn(m, sample.Defaults) {
		isAboutValues := strings.Contains(f.Err.Message, "JSON") || f.OfCheck()
		if isAboutValues && passes(m, sample.JSON, f) {
			findings = append(findings, describeFailure(Warning, "fails on a row that keeps a column's own default", f))
		}
	}
	return findings
}

// slowSteps finds the statements whose work grows far faster than the rows.
func slowSteps(m *trial.Migration) (findings []Finding) {
	few, many := m.Rows[sample.Few], m.Rows[sample.Many]
	if many == nil {
		return nil
	}
	const rows, faster = sample.FewRows * sample.Growth, 3 * sample.Growth / 2
	const named = 3
	outgrows := func(few, many int64) bool { return few > 0 && many > faster*few && many > rows*rows/3 }
	for i, s := range many.Trace.Steps {
		same := slices.Index(few.Trace.Steps, s)
		if same < 0 || !s.MayLoop() || s.Has("CROSS") { // which asks for every pair
			continue
		}
		was, is := few.Trace.Work[same], many.Trace.Work[i]
		if !outgrows(was.Scanned, is.Scanned) && !outgrows(was.Steps, is.Steps) {
			continue
		}
		var read []string
		for _, table := range s.Tables() {
			if many.Schema.Table(table) != nil || many.Earlier.Table(table) != nil {
				read = appendNew(read, table)
			}
		}
		e := at(s, "reads through %s for each row, so its time grows with the square of the rows", strings.Join(read[:min(len(read), named)], " or "))
		findings = append(findings, found(Note, e.Fix("first create an index on what it looks up there, with the same expression")))
	}
	return findings
}

// onListed gives the failures on a value that an old CHECK lists.
func onListed(m *trial.Migration) (findings []Finding) {
	for _, f := range failuresOn(m, sample.Listed) {
		if values := listedBehind(m, f); len(values) > 0 {
			findings = append(findings, describeFailure(Warning, "fails on "+join(values)+", which the old CHECK allows", f))
		}
	}
	return findings
}

// listedBehind returns the values of an old CHECK that a new one has refused, or that a CASE has turned into NULL.
func listedBehind(m *trial.Migration, f trial.Failure) (values []string) {
	var choices []*ast.CaseExpr
	if f.Code == sqlite3.ErrConstraintNotNull {
		choices = step.Nodes[*ast.CaseExpr](f.Step.Tree())
	}
	for _, name := range append(step.Aliases(m.Steps, f.Step.Target), f.Step.Tables()...) {
		old, _ := m.Before.Find(name)
		if f.Misfits != nil && slices.Contains(listedFor(old.Structure(), f.Misfits.Columns...), strings.TrimPrefix(f.Misfits.Values[0], "-")) {
			return f.Misfits.Values
		}
		for _, choice := range choices {
			if unmapped := unmappedBy(f.Step.Text(choice), old.Structure()); len(unmapped) > 0 {
				return unmapped
			}
		}
	}
	return nil
}

// listedFor returns the literals of the CHECKs that list values for some columns.
func listedFor(table *schema.Table, columns ...string) (literals []string) {
	for _, check := range table.Checks {
		if !check.Has("IN", "=") || !sqltext.Within(columns, table.ColumnsIn(check)) {
			continue
		}
		for _, t := range check {
			if t.Kind == sqltext.String || t.Kind == sqltext.Number {
				literals = append(literals, t.Text)
			}
		}
	}
	return literals
}

// unmappedBy returns the listed values for which a CASE on one column has no branch.
func unmappedBy(expression string, table *schema.Table) []string {
	code := sqltext.Tokenize(expression)
	columns := table.ColumnsIn(code)
	if !code.Has("CASE") || code.Has("ELSE") || len(columns) != 1 {
		return nil
	}
	return slices.DeleteFunc(listedFor(table, columns...), func(literal string) bool {
		return slices.ContainsFunc(code, func(t sqltext.Token) bool { return t.Text == literal })
	})
}

// onNextIDs gives the seeds that want an id which a user's row may have.
func onNextIDs(m *trial.Migration) (findings []Finding) {
	for _, f := range failuresOn(m, sample.NextIDs) {
		if f.OfUnique() && f.Step.Verb == "insert" && (passes(m, sample.Usual, f) || passes(m, sample.JSON, f)) {
			finding := describeFailure(Note, "fails if a user's row has taken that id", f)
			finding.Hint = "leave the id out, and find the row by another key"
			return []Finding{finding}
		}
	}
	return nil
}
