package check

import (
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/rehearsal"
)

func rerun(u *rehearsal.Upgrade) []Finding {
	findings := judgeRestart(u.Second, "the second start", "record the step as done, so that it runs only once")
	for i, f := range findings {
		if f.Severity == Warning && u.IsReal && u.Second.Failure == nil && len(f.About) == 1 {
			findings[i].Severity = Note // without the old code, a log of starts looks the same
		}
	}
	findings = append(findings, interruptions(u)...)
	if u.NotInterrupted != "" {
		findings = append(findings, found(Note, fault.New("--interrupt fell short: %s", u.NotInterrupted).
			Fix("every commit is tried if there are at most 100, and the command keeps its file and leaves it in WAL mode")))
	}
	return findings
}

// interruptions says each fault once, with the commits that lead to it.
func interruptions(u *rehearsal.Upgrade) (findings []Finding) {
	const hint = "run each migration and its entry in the history in one transaction, or make each step safe to repeat"
	commits := map[string][]string{}
	for _, restart := range u.Interrupted {
		for _, f := range judgeRestart(restart, "the next start", hint) {
			if commits[f.Message] == nil {
				findings = append(findings, f)
			}
			commits[f.Message] = append(commits[f.Message], fmt.Sprint(restart.Commit))
		}
	}
	for i := range findings {
		f := &findings[i]
		f.Detail = fmt.Sprintf("(after commit %s of %d)\n%s", join(commits[f.Message]), u.Commits, f.Detail)
		f.Message = "if the upgrade is interrupted, " + f.Message
	}
	return findings
}

func judgeRestart(r rehearsal.Restart, which, hint string) (findings []Finding) {
	if r.Failure != nil {
		return []Finding{describeRun(Warning, which+" fails", r.Failure, hint)}
	}
	if r.Difference == nil {
		return nil
	}
	say := func(severity string, e *fault.Error, subjects ...string) {
		f := about(found(severity, e.Fix("%s", hint)), subjects...)
		findings = append(findings, because(which, f))
	}
	if changes := schema.Diff(r.Before, r.After); len(changes) > 0 {
		say(Warning, listing(changes, "", which+" gives another schema"))
		return findings
	}
	for _, table := range r.Before.OfType("table") {
		switch growth := r.Growth[table.Name]; {
		case growth > 0:
			say(Warning, fault.New("%s adds rows to %s again", which, table.Name), table.Name)
		case growth < 0 && (r.Commit > 0 || slices.ContainsFunc(r.Tables, losesRowsOf(table.Name))):
			say(Warning, fault.New("%s leaves %s with fewer rows", which, table.Name), table.Name)
		}
	}
	for _, t := range r.Tables {
		for _, c := range t.Changed {
			if column := t.Before.Name + "." + c.Before.Name; !holdsTimes(c.Before.Name, c.Before.Type) {
				say(noteIf(r.Commit == 0), fault.New("%s leaves other values in %s", which, column), t.Before.Name, column)
			}
		}
	}
	return findings
}

func losesRowsOf(table string) func(compare.Table) bool {
	return func(t compare.Table) bool { return t.Before.Name == table && t.Gone > 0 }
}
