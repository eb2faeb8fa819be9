package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// apply gives one failure for each migration, and leaves out what only follows from an earlier one.
func apply(in *Input) []Finding {
	findings := failures(&in.Empty)
	if in.Real == nil {
		return findings
	}
	onEmpty := len(findings)
	for _, f := range failures(&in.Real.Run) {
		if !slices.ContainsFunc(findings[:onEmpty], func(known Finding) bool { return known.Headline() == f.Headline() }) {
			f.Hint = cmp.Or(declareHint(f.Message), rowsHint(&f.Error))
			f.Message = "on " + in.Real.Path + ": " + f.Message
			findings = append(findings, f)
		}
	}
	return findings
}

// taint is the names in the statements that have failed.
type taint map[string]bool

func (t taint) add(s step.Step) {
	t[s.Target] = true
	t[s.Renamed] = true
	delete(t, "")
}

func (t taint) explains(e *fault.Error, sql string) bool {
	if !trial.AboutNames(e) && !strings.Contains(e.Message, "constraint failed") {
		return false
	}
	for _, text := range []string{sql, e.Message} {
		for name := range schema.Mentions(text) {
			if t[name] {
				return true
			}
		}
	}
	return false
}

func failures(run *trial.Run) (findings []Finding) {
	report := func(e *fault.Error) {
		f := found(Error, e)
		f.Hint = cmp.Or(declareHint(e.Message), e.Hint)
		findings = append(findings, f)
	}
	tainted := taint{}
	failedAtAll := false
	for _, m := range run.Migrations {
		failed := false
		for _, r := range m.Results {
			if r.Err != nil && (r.StoodIn || !failed && !tainted.explains(r.Err, r.SQL)) {
				report(r.Err)
			}
			if r.Err != nil && !r.StoodIn {
				failed = true
				tainted.add(r.Step)
			}
		}
		if m.Err != nil {
			if !failed && !tainted.explains(m.Err, "") {
				report(m.Err)
			}
			for _, s := range m.Steps {
				tainted.add(s)
			}
		}
		failedAtAll = failedAtAll || !m.Clean()
	}
	if run.Err != nil && !failedAtAll {
		report(run.Err)
	}
	return findings
}

// declareHint says how to declare what SQLite's message misses, or is empty.
func declareHint(message string) string {
	missing, ok := migrator.MissingIn(message)
	if !ok {
		return ""
	}
	hint := missing.Hint("say so with --" + missing.Kind + " " + missing.Name + " or --load-extension")
	if instead := foreignFunctions[sqltext.Fold(missing.Name)]; instead != "" {
		return instead + "; " + hint
	}
	return hint
}
