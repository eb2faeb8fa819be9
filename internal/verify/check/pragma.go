package check

import (
	"cmp"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func ignoredPragma(in *Input) (findings []Finding) {
	isHabit := false // a newer migration has been warned of for turning foreign keys off in vain
	for _, m := range slices.Backward(in.Empty.Migrations) {
		findings = slices.Concat(findings, onNewConnection(m), inRunnersTransaction(in, m))
		keysNoted := false // the counterpart at the end is the same mistake
		for i, r := range m.Results {
			if r.Pragma == nil || r.Pragma.Name == "foreign_keys" && keysNoted {
				continue
			}
			why, hint := in.whyIgnored(r.Pragma, m.Steps[i+1:])
			if why == "" {
				continue
			}
			f := found(Warning, at(r.Step, "PRAGMA %s does nothing %s", r.Pragma.Name, why).Fix("%s", hint))
			if r.Pragma.Name == "foreign_keys" {
				keysNoted = true
				f.Cause = keysAreOn
				f.Severity = severityOfKeys(in, m, r.Pragma, m.Steps[i+1:])
				f.IfForeignKeys = !isOn(r.Pragma.Value)
			}
			if f.IfForeignKeys && f.Severity == Warning { // what it costs each migration is a finding of its own
				f.Severity = noteIf(isHabit)
				isHabit = true
			}
			if f.Severity != "" {
				findings = append(findings, f)
			}
		}
	}
	return findings
}

// severityOfKeys is empty if the loss of the pragma changes nothing.
func severityOfKeys(in *Input, m *trial.Migration, p *trial.Pragma, rest []step.Step) string {
	deletes := slices.ContainsFunc(rest, func(s step.Step) bool { return s.Verb == "delete" })
	if isOn(p.Value) && deletes { // it counts on a cascade
		return Warning
	}
	usual := m.Rows[sample.Usual]
	if isOn(p.Value) || usual == nil {
		return ""
	}
	refused := slices.DeleteFunc(slices.Clone(usual.Failures), func(f trial.Failure) bool { return !f.OfForeignKey() })
	switch {
	case len(in.dropCascades(usual)) > 0, slices.ContainsFunc(refused, func(f trial.Failure) bool { return !step.DropsTable(f.Step) && f.Step.Verb != "insert" }):
		return Warning
	case len(refused) > 0: // the populated check says all that there is to do
		return Note
	}
	return ""
}

func (in *Input) whyIgnored(p *trial.Pragma, rest []step.Step) (why, hint string) {
	tool := in.Plan.Layout
	outside := "it works only outside a transaction: " + cmp.Or(tool.NoTx, "put it before BEGIN or after COMMIT")
	vacuumed := slices.ContainsFunc(rest, func(s step.Step) bool { return s.Verb == "vacuum" })
	took := sqlite.Restates(p.Name, p.Value, p.Current)
	switch {
	case !p.Known:
		return "here: SQLite has no such pragma, and ignores it", "check the spelling, or remove it"
	case p.Value == "":
	case p.Name == "foreign_keys" && isOn(p.Value) && took: // it asks for what it has
	case p.Name == "foreign_keys" && p.InTransaction && !isOn(p.Value) && slices.ContainsFunc(rest, step.DropsTable):
		return "inside a transaction", in.keepChildren(rest)
	case p.Name == "foreign_keys" && p.InTransaction && tool.Rebuild != "":
		return "inside a transaction", "remove it; write PRAGMA defer_foreign_keys = ON to put off the checks, and do not count on a cascade"
	case p.Name == "foreign_keys" && p.InTransaction:
		return "inside a transaction", outside
	case p.Name == "journal_mode" && !took && p.InTransaction:
		return "inside a transaction that has written", outside
	case p.Name == "journal_mode" && !took:
		return "with the unknown mode " + p.Value, "choose DELETE, TRUNCATE, PERSIST, MEMORY, WAL or OFF"
	case p.Name == "defer_foreign_keys" && tool.Name != "prisma" && !p.InTransaction && isOn(p.Value) && !beginsNext(rest):
		return "outside a transaction, since it ends with the next statement", "put it after BEGIN"
	case (p.Name == "page_size" || p.Name == "auto_vacuum") && !took && !vacuumed:
		return "once the database has a table", "follow it with VACUUM, or set it in the application before the first migration"
	case p.Name == "encoding" && (p.Current == "utf-8") != (p.Value == "utf-8" || p.Value == "utf8"):
		return "once the database has a table", "set it in the application before the first migration"
	}
	return "", ""
}

func isOn(value string) bool { return slices.Contains([]string{"on", "1", "true", "yes"}, value) }

// beginsNext reports whether only pragmas stand before a BEGIN, which then inherits the setting.
func beginsNext(rest []step.Step) bool {
	next := slices.IndexFunc(rest, func(s step.Step) bool { return s.Verb != "pragma" })
	return next >= 0 && rest[next].Verb == "begin"
}
