package check

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/trace"
)

// madeUp are the trials whose losses count, the most natural first.
var madeUp = []sample.Profile{sample.Usual, sample.Unenforced, sample.JSON, sample.Defaults, sample.Easy, sample.Twins, sample.Literals, sample.Listed, sample.Digits}

func dataLoss(in *Input) []Finding {
	return in.inTrials((*verdict).losses)
}

// verdict is the judging of one trial.
type verdict struct {
	*trial.Outcome
	in       *Input
	order    int // of its migration
	profile  sample.Profile
	findings []Finding
	cascades []trace.Write
}

// inTrials judges each migration's trials on made-up rows, and then those on real ones. What several show is said once.
func (in *Input) inTrials(judge func(*verdict) []Finding) (findings []Finding) {
	merge := func(m *trial.Migration, prefix string, profiles ...sample.Profile) {
		start := len(findings)
		for _, profile := range profiles {
			if m.Rows[profile] == nil {
				continue
			}
			known := findings[start:]
			for _, f := range judge(&verdict{Outcome: m.Rows[profile], in: in, order: in.indexOf(m), profile: profile}) {
				f.Message = prefix + f.Message
				if !slices.ContainsFunc(known, func(old Finding) bool { return old.Line == f.Line && old.Hint == f.Hint }) {
					findings = append(findings, f)
				}
			}
		}
	}
	for _, m := range in.Empty.Migrations {
		merge(m, "", madeUp...)
	}
	if in.Real != nil {
		for _, m := range in.Real.Migrations {
			merge(m, "on "+in.Real.Path+": ", sample.RealRows, sample.RealEnforced)
		}
	}
	return findings
}

// loss is how one table differs, and what the statements say about that.
type loss struct {
	*verdict
	compare.Table
	trace.Account
	name string
}

func (v *verdict) losses() []Finding {
	for _, table := range v.Tables {
		if v.isSpoiled(table.Before.Name) {
			continue
		}
		l := &loss{verdict: v, Table: table, Account: v.Trace.Account(table, v.Schema), name: table.Before.Name}
		l.naming(l.judgeRows, l.name)
		l.naming(l.judgeValues, l.name)
		l.naming(l.judgeDropped, l.name)
		l.naming(l.judgeUnread, l.name)
	}
	for _, w := range v.Trace.Unvaried {
		v.say(Warning, w.Step, at(w.Step, "every row gets the same %s, since the query that gives it does not refer to the row being written", w.Column).
			Fix("name the column with its table, as in WHERE other.name = %s.name, and keep %[1]s out of the query's own FROM", w.Table))
	}
	return slices.Concat(v.describeDropCascades(), v.describeWriteCascades(), v.findings)
}

// naming gives a name for --accept to the findings that judge makes.
func (v *verdict) naming(judge func(), name string) {
	known := len(v.findings)
	judge()
	for i := known; i < len(v.findings); i++ {
		v.findings[i] = about(v.findings[i], name)
	}
}

// isSpoiled reports whether a statement that failed would have copied a table's rows, or written to it.
func (v *verdict) isSpoiled(table string) bool {
	names := step.Aliases(v.Steps, table)
	return slices.ContainsFunc(v.Skipped, func(s step.Step) bool {
		touches := slices.ContainsFunc(append(s.Tables(), s.Target), func(name string) bool { return slices.Contains(names, name) })
		return touches && (s.Copies || s.Is("update", "rename", "drop table", "create table"))
	})
}

func (v *verdict) say(severity string, s step.Step, e *fault.Error) {
	v.findings = append(v.findings, caused(s, found(severity, e)))
}

func (v *verdict) isReal() bool { return v.profile >= sample.RealRows }

// onReal chooses between a severity for real rows and one for made-up ones.
func (v *verdict) onReal(ifReal, otherwise string) string {
	if v.isReal() {
		return ifReal
	}
	return otherwise
}

// rowsOf gives a number only where it is one of real rows.
func (v *verdict) rowsOf(table string, n int64) string {
	return v.onReal(fault.Count(int(n), "row"), "rows") + " of " + table
}

func (v *verdict) inRows(n int64) string { return v.onReal(" in "+fault.Count(int(n), "row"), "") }

// sayOfCopy ties a finding to the others about the copy of the table.
func (l *loss) sayOfCopy(severity string, e *fault.Error) {
	l.findings = append(l.findings, because("copy of "+l.name, found(severity, e)))
}

func (l *loss) isMove() bool { return l.MovedTo != "" || !l.Remains }

// ofCopy begins a message about the copy as a whole.
func (l *loss) ofCopy(format string, args ...any) *fault.Error {
	place, what := l.Drop, "rebuild"
	if place.Verb == "" && len(l.Route) > 0 {
		place = l.Route[0].Step
	}
	switch {
	case place.Verb == "":
		what = "upgrade"
	case l.isMove():
		what = "move"
	}
	return at(place, "the %s of %s "+format, append([]any{what, l.name}, args...)...)
}
