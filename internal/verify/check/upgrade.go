package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/rehearsal"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// This file has the checks of a rehearsed upgrade, where no statement can explain or excuse a difference.

// describeRun says which run of the command has failed. The hint is for a failure that has none of its own.
func describeRun(severity, which string, f *rehearsal.Failure, hint string) Finding {
	e := &fault.Error{Message: which + ": " + f.Cause, Detail: f.Output}
	return found(severity, e.Fix("%s", cmp.Or(f.Hint, hint)))
}

func upgradeApplies(u *rehearsal.Upgrade) []Finding {
	switch {
	case u.OfOldCode != nil:
		failure := *u.OfOldCode
		failure.Hint = "" // today's code has run in the same way
		return []Finding{describeRun(Error, "the old code cannot make its database, so nothing was rehearsed", &failure,
			"if it needs a file that git ignores, add it with --carry; if it needs other dependencies or a build, run that with --prepare; if git tracks its database, name that with --database")}
	case u.Outright != nil && u.IsReal:
		return []Finding{describeRun(Error, "the upgrade fails on real rows", u.Outright, rowsHint(fault.New("%s", u.Outright.Cause)))}
	case u.Outright != nil:
		return []Finding{describeRun(Error, "the upgrade fails on the old database, even without rows", u.Outright,
			"a fresh install works, so a migration counts on something that this release lacks; if a shipped one was edited, restore it and add a new one")}
	}
	return nil
}

func upgradeOnRows(u *rehearsal.Upgrade) []Finding {
	say := func(severity, condition string, f *rehearsal.Failure) []Finding {
		e := fault.New("%s", f.Cause).Fix(onlyFrom)
		return []Finding{describeRun(severity, "the upgrade "+condition, f, rowsHint(e))}
	}
	switch {
	case u.OnTwins != nil:
		return say(Note, mayMeetDuplicates, u.OnTwins)
	case u.OnRows == nil && u.Coverage.Filled == 0 && u.Coverage.Tables > 0:
		e := fault.New("no table kept any rows, so the upgrade was tried only on an empty database")
		return []Finding{found(Warning, e.Fix("give it rows that the old code accepts with --seed, or real ones with --from"))}
	case u.OnRows == nil:
		return nil
	case u.Cure == sample.Easing{JSON: true}:
		return say(Note, "fails on made-up text that is not JSON", u.OnRows)
	case u.Cure == sample.Easing{Apart: true}, strings.HasPrefix(u.OnRows.Cause, "UNIQUE") && u.Effect != nil && !hasNewUniqueColumn(u.Effect):
		return say(Note, mayMeetDuplicates, u.OnRows)
	}
	return say(Warning, "fails on made-up rows that the old code accepts", u.OnRows)
}

// hasNewUniqueColumn reports whether the duplicates may be the upgrade's own, and not those of the rows.
func hasNewUniqueColumn(d *rehearsal.Difference) bool {
	return slices.ContainsFunc(d.Before.Stored(), func(old schema.Object) bool {
		now := d.After.Table(old.Name)
		return now != nil && slices.ContainsFunc(now.Uniques, func(key schema.Index) bool { return !old.Structure().Has(key.Columns...) })
	})
}

func upgradeIntegrity(u *rehearsal.Upgrade) (findings []Finding) {
	for _, p := range u.Earlier {
		if u.IsReal {
			e := describeDamage(p)
			e.Message += ", already before the upgrade"
			findings = append(findings, about(found(errorIf(p.Kind == probe.Damaged), e), p.Name))
		}
	}
	for _, p := range u.Later {
		f := found(errorIf(u.IsReal), describeDamage(p))
		if !u.IsReal && p.Kind == probe.Orphans && !hadKey(u.Effect.Before, p) { // made-up values know of no key to come
			f.Severity = Note
			f.Message = "the upgrade adds a foreign key from " + p.Name + " to " + p.Other + ", and leaves made-up rows without a parent"
			f.Hint = "if real rows can be like that, delete or mend them in the migration; only --from tries real rows"
			f.Cause = "new foreign keys"
		}
		findings = append(findings, about(f, p.Name))
	}
	return findings
}

// hadKey reports whether the table with the orphans referred to their parent in the old schema.
func hadKey(old schema.Schema, p probe.Problem) bool {
	table := old.Table(p.Name)
	return table == nil || slices.ContainsFunc(table.ForeignKeys, func(key schema.ForeignKey) bool { return sqltext.SameName(key.Parent, p.Other) })
}

func upgradeDrift(u *rehearsal.Upgrade) (findings []Finding) {
	for _, c := range u.Drift {
		f := describeDrift(schema.Changes{c}, "", "the upgraded database is not that of a fresh install",
			"it lacks the - lines and has the + lines; add a migration that gives old databases the same")[0]
		findings = append(findings, about(because("drift", f), c.Table, c.Name, c.Table+"."+c.Name))
	}
	return findings
}

func upgradeSearchIndex(u *rehearsal.Upgrade) (findings []Finding) {
	if u.Effect == nil {
		return nil
	}
	for _, index := range u.Effect.Stale {
		findings = append(findings, describeStale(step.Step{}, index))
	}
	return findings
}

// upgradeLostObject takes what is gone from a table that was not rebuilt for dropped by name, and so on purpose.
func upgradeLostObject(u *rehearsal.Upgrade) (findings []Finding) {
	d := u.Effect
	if d == nil {
		return nil
	}
	for _, table := range d.Before.OfType("table") {
		lost := compare.Objects(append(schema.Schema{table}, d.Before.Attached(table.Name)...), d.After, d.Renames)
		for _, f := range describeLosses(step.Step{}, lost, false) {
			f.Message = strings.Replace(f.Message, "the rebuild of", "the upgrade of", 1)
			f.Hint = "keep it; if it is meant to go, pass --accept lost-object:" + f.About[0]
			if !d.Rebuilt[table.Name] {
				f.Severity = Note
			}
			findings = append(findings, f)
		}
	}
	return findings
}
