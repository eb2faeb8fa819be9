package check

import (
	"cmp"
	"fmt"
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

func populated(in *Input) (findings []Finding) {
	for i, m := range in.Empty.Migrations {
		findings = append(findings, nullsInNotIn(m)...)
		if m.Rows[sample.Usual] == nil {
			continue
		}
		var causes []*cause
		for _, f := range m.Rows[sample.Usual].Failures {
			if severity, condition := in.judge(i, f); severity != "" {
				causes = addTo(causes, cause{severity: severity, condition: condition, failures: []trial.Failure{plainest(m, f)}})
			}
		}
		for _, c := range causes {
			findings = append(findings, in.unlessSettled(m, c.describe(in, m)))
		}
		for _, f := range failuresOn(m, sample.JSON) {
			if f.OfDefaultKey && passes(m, sample.Usual, f) {
				findings = append(findings, describeFailure(Warning, onRows+", unless the default's parent happens to exist", f))
			}
		}
		if m.OnNulls != nil {
			findings = append(findings, describeFailure(Note, "its code fails on made-up rows with NULLs", *m.OnNulls))
		}
		findings = slices.Concat(findings, onOtherRows(m), onDefaults(m), onNextIDs(m), slowSteps(m))
		for _, f := range onListed(m) {
			findings = append(findings, in.unlessSettled(m, f))
		}
	}
	return findings
}

const onRows = "fails on tables with rows"

// passes reports whether rows of that kind were tried, and got past the statement.
func passes(m *trial.Migration, kind sample.Profile, f trial.Failure) bool {
	return m.Rows[kind].Passes(f)
}

// judge gives no severity to a failure that our choice of rows is to blame for.
func (in *Input) judge(i int, f trial.Failure) (severity, condition string) {
	m := in.Empty.Migrations[i]
	if len(listedBehind(m, f)) > 0 {
		return "", "" // the trial of each listed value has more to say
	}
	if f.LacksParent() && passes(m, sample.Unenforced, f) {
		return Warning, "fails if foreign keys are on, even without rows"
	}
	if _, withoutRows := m.Rows[sample.None].FailureAt(f); withoutRows {
		return "", "" // a trial differs from the main pass in more than rows
	}
	for _, kind := range sample.ConfirmingProfiles {
		if !passes(m, kind, f) {
			continue
		}
		if kind == sample.Defaults && strings.Contains(f.Err.Message, "NOT NULL") {
			return Note, "fails if a column with a default holds NULL"
		}
		return "", ""
	}
	switch {
	case f.OfOldKeys:
		return Note, "fails if a row is left without a parent"
	case f.IsException():
		return Note, "its code fails on made-up rows, so it was tried only that far"
	case isAssertion(m, f):
		return Note, "its own assertion fails on made-up rows"
	case in.isBackfilled(i, f):
		return Note, "fails if a NULL has come in since an earlier migration filled the column"
	case f.DependsOnValues() && passes(m, sample.Literals, f):
		return Note, "fails on values that the migration does not name"
	case failsOnlyNewCheck(m, f):
		return Note, "fails unless the rows meet the new CHECK"
	case f.OfUnique() && passes(m, sample.Apart, f) && !involvesNewColumn(m, f):
		return Note, "fails if two rows share a parent"
	case f.OfUnique() && f.Step.Verb == "create index" && !involvesNewColumn(m, f):
		return Note, mayMeetDuplicates
	case f.OfForeignKey() && f.Step.Verb == "insert" && slices.ContainsFunc(m.Changes, trial.AddsForeignKey):
		return Note, "fails if the new foreign key meets a row without a parent"
	case f.OfForeignKey():
		return Warning, onRows + " if foreign keys are on"
	}
	return Warning, onRows
}

const mayMeetDuplicates = "fails if the rows have duplicates"

// isAssertion is true of a statement that is there only to fail: a query, or a write to a table that guards and does not last.
func isAssertion(m *trial.Migration, f trial.Failure) bool {
	matters := slices.ContainsFunc(step.Aliases(m.Steps, f.Step.Target), func(name string) bool { return m.After.Table(name) != nil || m.Before.Table(name) != nil })
	isRead := slices.ContainsFunc(m.Steps, func(s step.Step) bool { return s.Copies && slices.Contains(s.Tables(), f.Step.Target) })
	raises := f.Code == sqlite3.ErrConstraintTrigger && !f.OfForeignKey()
	guards := f.Step.Verb == "select" || f.Step.Verb == "insert" && !matters && !isRead
	return raises || guards && !trial.AboutNames(f.Err)
}

// isBackfilled is true of a failure on NULL in a column that a migration before the ith has set.
func (in *Input) isBackfilled(i int, f trial.Failure) bool {
	column, _ := f.Step.Altered(ast.AlterSetNotNull)
	if place, isNull := strings.CutPrefix(sqltext.Fold(f.Err.Message), "not null constraint failed: "); isNull {
		_, column, _ = strings.Cut(place, ".")
	}
	var steps []step.Step
	for _, m := range in.Empty.Migrations[:i] {
		steps = append(steps, m.StepsOnRows()...)
	}
	names := append(step.Aliases(slices.Concat(steps, in.Empty.Migrations[i].Steps), f.Step.Target), f.Step.Tables()...)
	for _, s := range slices.Backward(steps) {
		if !slices.Contains(names, s.Target) {
			continue
		}
		if old, renamed := s.Altered(ast.AlterRenameColumn); renamed == column {
			column = cmp.Or(old, column)
		}
		if column != "" && removesNulls(s, column) {
			return true
		}
	}
	return false
}

func removesNulls(s step.Step, column string) bool {
	value := s.Assignments()[column]
	isSet := s.Verb == "update" && value.Expr != nil
	keepsNull := slices.Contains(value.Names(), column) || strings.EqualFold(value.SQL, "NULL")
	return isSet && !keepsNull || (isSet || s.Verb == "delete" || s.Copies) && handlesNulls([]step.Step{s}, column)
}

// involvesNewColumn reports whether a failed key has a column that the migration itself adds.
func involvesNewColumn(m *trial.Migration, f trial.Failure) bool {
	named := schema.Mentions(f.Err.Message + " " + f.Step.SQL)
	if f.Step.Verb != "create index" {
		named = schema.Mentions(f.Err.Message)
	}
	return slices.ContainsFunc(m.Changes, func(c schema.Change) bool {
		return c.Type == "column" && c.Before == nil && named[sqltext.Fold(c.Name)]
	})
}

// failsOnlyNewCheck is true of a CHECK on old columns whose values the schema left open, so that ours say nothing.
func failsOnlyNewCheck(m *trial.Migration, f trial.Failure) bool {
	checks := m.Changes.Where(trial.AddsCheck)
	refusesNull := func(c schema.Change) bool {
		return len(c.After.Check) == 4 && c.After.Check.Match(1, "IS", "NOT", "NULL")
	}
	return f.OfCheck() && !involvesNewColumn(m, f) && f.Step.Verb != "update" && len(checks) > 0 && !slices.ContainsFunc(checks, refusesNull)
}

func tightensWithDefault(c schema.Change) bool {
	return c.Type == "column" && c.Change == "changed" && c.After.Column.NotNull && c.After.Column.Default != ""
}

// plainest prefers what the statement says to rows that it can at least read.
func plainest(m *trial.Migration, f trial.Failure) trial.Failure {
	if other, ok := m.Rows[sample.JSON].FailureAt(f); ok && strings.Contains(f.Err.Message, "JSON") {
		return other
	}
	return f
}

func describeFailure(severity, condition string, f trial.Failure) Finding {
	finding := caused(f.Step, found(severity, f.Err))
	finding.Hint = rowsHint(f.Err)
	finding.Message = condition + ": " + f.Err.Message
	finding.IfForeignKeys = f.OfForeignKey()
	if f.OfForeignKey() {
		finding.Cause = keysAreOn
	}
	return finding
}

// cause is the failures of one migration that are one mistake.
type cause struct {
	severity, condition string
	failures            []trial.Failure
}

// kindOf is SQLite's message without the names that it ends in.
func kindOf(f trial.Failure) string {
	kind, _, _ := strings.Cut(f.Err.Message, ": ")
	return kind
}

func addTo(causes []*cause, c cause) []*cause {
	for _, known := range causes {
		if known.severity == c.severity && known.condition == c.condition && kindOf(known.failures[0]) == kindOf(c.failures[0]) {
			known.failures = append(known.failures, c.failures...)
			return causes
		}
	}
	return append(causes, &c)
}

func (c *cause) describe(in *Input, m *trial.Migration) Finding {
	first := c.failures[0]
	finding := describeFailure(c.severity, c.condition, first)
	if first.Code == sqlite3.ErrConstraintNotNull && first.Step.Copies && slices.ContainsFunc(m.Changes, tightensWithDefault) {
		finding.Hint = mendable(finding.File, finding.Hint)
	}
	var parents, others []string
	for i, f := range c.failures {
		_, names, _ := strings.Cut(f.Err.Message, ": ")
		switch {
		case f.LacksParent():
			finding.Hint = dropChildrenFirst
		case step.DropsTable(f.Step) && f.OfForeignKey():
			parents = appendNew(parents, f.Step.Target)
		case i > 0:
			others = appendNew(others, cmp.Or(names, fmt.Sprint("on line ", f.Err.Line)))
		}
	}
	if len(parents) > 0 {
		finding.Message += ", since other rows refer to " + join(parents)
		finding.Hint = in.keepChildren(m.StepsOnRows())
	}
	if len(others) > 0 {
		finding.Message += "; likewise " + join(others)
	}
	return finding
}
