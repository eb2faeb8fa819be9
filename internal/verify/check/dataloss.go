package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

func dataLoss(in *Input) (findings []Finding) {
	for _, m := range in.Empty.Migrations {
		outcome := completest(m)
		if outcome == nil {
			continue
		}
		findings = append(findings, describeCascades(in, m.Rows[sample.Usual].Cascades, Warning)...)
		for _, c := range outcome.Copies {
			c.Changes = append(slices.Clone(c.Changes), conversions(m, c)...)
			c.Afresh = c.Afresh && slices.ContainsFunc(m.Rebuilds, func(r measure.Rebuild) bool { return r.Before.Name == c.Table && demandsMore(r) })
			findings = append(findings, describeCopy(c, Warning)...)
		}
	}
	for _, m := range in.realMigrations() {
		outcome := m.Rows[sample.RealRows]
		certain := describeCascades(in, outcome.Cascades, Error)
		for _, c := range outcome.Copies {
			certain = append(certain, describeCopy(c, Error)...)
		}
		for _, f := range certain {
			f.Message = "on " + in.Real.Path + ": " + f.Message
			findings = append(findings, f)
		}
	}
	return findings
}

// completest returns the first trial in which every statement ran, or else the usual one.
func completest(m *trial.Migration) *trial.Outcome {
	for _, kind := range []sample.Profile{sample.Usual, sample.Unenforced, sample.JSON} {
		if outcome := m.Rows[kind]; outcome != nil && len(outcome.Failures) == 0 {
			return outcome
		}
	}
	return m.Rows[sample.Usual]
}

// demandsMore reports whether no old row could have been copied as it is.
func demandsMore(r measure.Rebuild) bool {
	return slices.ContainsFunc(r.After.Columns, func(c schema.Column) bool {
		return r.Before.Column(c.Name) == nil && c.NotNull && !c.IsRowid && !c.Generated && c.DefaultExpression() == ""
	})
}

// conversions returns the changes that only text of digits shows.
func conversions(m *trial.Migration, usual measure.Copy) (changes []measure.Change) {
	if m.Rows[sample.Digits] == nil {
		return nil
	}
	for _, c := range m.Rows[sample.Digits].Copies {
		for _, change := range c.Changes {
			known := slices.ContainsFunc(usual.Changes, func(other measure.Change) bool { return other.Before.Name == change.Before.Name })
			if c.Table == usual.Table && !known && !holdsTimes(change.After) && !strings.Contains(sqltext.Fold(change.After.Type), "uid") {
				changes = append(changes, change)
			}
		}
	}
	return changes
}

// holdsTimes is true of a column whose text has no leading zeros to lose.
func holdsTimes(c schema.Column) bool {
	declared := sqltext.Fold(c.Type)
	return slices.ContainsFunc([]string{"date", "time", "bool", "json"}, func(word string) bool { return strings.Contains(declared, word) }) ||
		strings.HasSuffix(sqltext.Fold(c.Name), "_at") || strings.HasSuffix(c.Name, "At")
}

// describeCascades makes one finding of all that a migration's drops take from other tables.
func describeCascades(in *Input, cascades []measure.Cascade, severity string) []Finding {
	if len(cascades) == 0 {
		return nil
	}
	var parents, emptied, cleared []string
	for _, c := range cascades {
		parents = appendNew(parents, c.Drop.Target)
		switch {
		case c.Column != "":
			cleared = append(cleared, c.Table+"."+c.Column)
		case severity == Error:
			emptied = append(emptied, fault.Count(int(c.Rows), "row")+" of "+c.Table)
		default:
			emptied = append(emptied, c.Table)
		}
	}
	var effects []string
	if len(emptied) > 0 && severity == Error {
		effects = append(effects, "cascades and deletes "+join(emptied))
	} else if len(emptied) > 0 {
		effects = append(effects, "cascades and deletes the rows of "+join(emptied))
	}
	if len(cleared) > 0 {
		effects = append(effects, "clears "+join(cleared))
	}
	e := at(cascades[0].Drop, "with foreign keys on, DROP TABLE %s %s", join(parents), strings.Join(effects, ", and "))
	f := found(severity, e.Fix("%s", rebuildHint(in.Plan.Layout)))
	f.IfForeignKeys = true
	return []Finding{f}
}

func describeCopy(c measure.Copy, severity string) (findings []Finding) {
	lost := at(c.Drop, "the rebuild of %s loses %d of its %s", c.Table, c.Lost, fault.Count(int(c.Had), "row"))
	switch {
	case c.Lost <= 0:
	case c.Afresh && severity != Error:
		findings = append(findings, found(Note, lost.Fix("the new table demands values that the old rows lack; if they are meant to go, DELETE them first")))
	case c.Filter == "":
		findings = append(findings, found(severity, lost.Fix("copy every row with INSERT INTO … SELECT before the DROP; if some are meant to go, DELETE them first")))
	case severity == Error || c.Filter == "JOIN" || c.Filter == "IGNORE": // on made-up rows, a WHERE says nothing new
		findings = append(findings, found(Note, lost.Fix("check that the %s of the copy is meant to leave those out", c.Filter)))
	}
	if len(c.Changes) > 0 {
		findings = append(findings, found(severity, describeChanges(c, severity == Error)))
	}
	if c.SequenceReset && len(c.Changes) == 0 {
		e := at(c.Drop, "the rebuild of %s resets its AUTOINCREMENT, so the ids of its newest deleted rows are used again", c.Table)
		findings = append(findings, found(Note, e.Fix("copy its row in sqlite_sequence to the new table before the DROP")))
	}
	return findings
}

func describeChanges(c measure.Copy, counted bool) *fault.Error {
	var omitted, effects []string
	var rows int64
	hint := "list the same columns on both sides of INSERT INTO … (…) SELECT …"
	for _, change := range c.Changes {
		rows = max(rows, change.Rows)
		switch name := change.Before.Name; {
		case change.Holds != "":
			effects = append(effects, "puts the values of "+change.Holds+" into "+name)
		case !change.Copied && change.After.IsRowid:
			effects = append(effects, "renumbers the key "+name)
		case !change.Copied:
			omitted = append(omitted, name)
		case change.Before.Affinity() != change.After.Affinity():
			effects = append(effects, fmt.Sprintf("changes values of %s, which is now %s, as '007' to 7", name, change.After.Type))
			hint = "declare it TEXT; if numbers are meant, copy it with CAST"
		default:
			effects = append(effects, "changes the values of "+name)
		}
	}
	if len(omitted) > 0 {
		effects = append(effects, "does not copy "+join(omitted))
	}
	e := at(c.Drop, "the rebuild of %s %s", c.Table, join(effects))
	if counted {
		e.Message += ", in " + fault.Count(int(rows), "row")
	}
	return e.Fix("%s", hint)
}
