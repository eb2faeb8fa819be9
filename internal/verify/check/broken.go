package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

var mendHints = map[string]string{
	"view":    "drop the view, or create it again in the migration that changes its tables",
	"trigger": "drop the trigger and create it again after the change; a rename rewrites the table names in it",
	"table":   "use only what SQLite has in its defaults, checks and indexes",
}

func brokenObject(in *Input) (findings []Finding) {
	reported := map[migrator.Missing]bool{}
	for _, p := range in.problems(probe.FailsOnUse, probe.MissingParent, probe.BadKey, probe.KeyAffinity, probe.RefusedDefault) {
		if missing, ok := migrator.MissingIn(p.Cause); ok {
			if reported[missing] {
				continue
			}
			reported[missing] = true
		}
		findings = append(findings, describeBroken(p))
	}
	return slices.Concat(findings, misuses(in, false), lostShadows(in))
}

// lostShadows finds a virtual table that has outlived part of its storage.
func lostShadows(in *Input) (findings []Finding) {
	for i, m := range in.Empty.Migrations {
		for _, s := range m.Steps {
			if shadow, _ := m.Before.Find(s.Target); !shadow.Shadow || !s.Is("drop table", "rename") || m.After.Table(s.Target) != nil {
				continue
			}
			name := s.Target[:max(0, strings.LastIndex(s.Target, "_"))]
			_, drop := step.Follow(in.laterSteps(i), name)
			if owner, _ := m.After.Find(name); owner.IsVirtual() && drop < 0 {
				e := at(s, "%s is a shadow table, without which the virtual table %s fails on use", s.Target, owner.Name)
				findings = append(findings, because("shadows of "+name, found(Error, e.Fix("leave it alone; DROP TABLE %s drops its shadow tables too", owner.Name))))
			}
		}
	}
	return findings
}

func describeBroken(p probe.Problem) Finding {
	say := func(format string, args ...any) *fault.Error { return fault.At(p.File, p.Line, format, args...) }
	switch p.Kind {
	case probe.MissingParent:
		return found(Error, say("a foreign key of %s fails on use: no such table: %s", p.Name, p.Other).
			Fix(useRebuild+" with its key on the right parent; renaming a parent takes its children's keys along"))
	case probe.BadKey:
		return found(Error, say("a foreign key of %s fails on use: %s", p.Name, p.Cause).
			Fix("refer to the parent's primary key, or to columns that exist and have a UNIQUE index"))
	case probe.RefusedDefault:
		return caused(step.Step{Statement: layout.Statement{Line: p.Line}}, found(Warning,
			say("the default %s of %s.%s breaks its own CHECK (%s), so no row can take it", p.Column.Default, p.Name, p.Column.Name, p.Cause).Fix("give it a default that the CHECK allows, or none")))
	case probe.KeyAffinity:
		severity := noteIf(strings.Contains(sqltext.Fold(p.Column.Type), "uid")) // no UUID looks like a number
		return found(severity, say("%s.%s is %s but refers to the text in %s: a key such as '007' or '1e5' becomes a number there, and matches no parent",
			p.Name, p.Column.Name, p.Column.Type, p.Other).Fix("declare it TEXT"))
	}
	hint := mendHints[p.Type]
	if strings.Contains(p.Cause, "content table") || strings.Contains(p.Cause, "no such column: T.") {
		hint = "drop the search index and create it again on the table as it is now, then fill it with its 'rebuild' command; a rename does not reach its content= option"
	}
	return found(Error, say("%s %s fails on use: %s", p.Type, p.Name, p.Cause).Fix("%s", cmp.Or(declareHint(p.Cause), hint)))
}
