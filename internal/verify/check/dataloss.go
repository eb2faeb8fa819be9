package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

func dataLoss(in *Input) (findings []Finding) {
	for i, m := range in.Empty.Migrations {
		if outcome := completest(m); outcome != nil {
			findings = slices.Concat(findings, lossOfMadeUpRows(in, m, outcome), describeDrops(in, i, outcome.Drops, measure.MadeUpRows))
		}
	}
	for _, m := range in.realMigrations() {
		outcome := m.Rows[sample.RealRows]
		seen := slices.Concat(
			describeCascades(in, outcome.Cascades, measure.RealRows),
			describeWrites(outcome, measure.RealRows),
			describeDrops(in, in.indexOf(m), outcome.Drops, measure.RealRows),
		)
		for _, c := range outcome.Copies {
			seen = append(seen, describeCopy(outcome, c, measure.RealRows)...)
		}
		for _, f := range seen {
			f.Message = "on " + in.Real.Path + ": " + f.Message
			findings = append(findings, f)
		}
	}
	return findings
}

func lossOfMadeUpRows(in *Input, m *trial.Migration, outcome *trial.Outcome) []Finding {
	findings := describeCascades(in, m.Rows[sample.Usual].Cascades, measure.MadeUpRows)
	for _, c := range outcome.Copies {
		c.Changes = append(slices.Clone(c.Changes), conversions(m, c)...)
		c.Afresh = c.Afresh && slices.ContainsFunc(m.Rebuilds, func(r measure.Rebuild) bool { return r.Before.Name == c.Table && demandsMore(r) })
		findings = append(findings, describeCopy(outcome, c, measure.MadeUpRows)...)
	}
	// Duplicates and the migration's own values reach statements that the usual rows pass by.
	for _, other := range []*trial.Outcome{outcome, m.Rows[sample.Twins], m.Rows[sample.Literals]} {
		if other == nil {
			continue
		}
		seen := describeWrites(other, measure.MadeUpRows)
		for _, c := range other.Copies {
			seen = append(seen, describeGrouping(other, c, measure.MadeUpRows)...)
		}
		known := slices.Clone(findings)
		for _, f := range seen {
			if !slices.ContainsFunc(known, func(old Finding) bool { return old.Line == f.Line && old.Hint == f.Hint }) {
				findings = append(findings, f)
			}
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

// lossOn is an error for real rows, and a warning for made-up ones.
func lossOn(rows measure.RowSource) string {
	if rows == measure.RealRows {
		return Error
	}
	return Warning
}

// describeCascades makes one finding of all that a migration's drops take from other tables.
func describeCascades(in *Input, cascades []measure.Cascade, rows measure.RowSource) []Finding {
	if len(cascades) == 0 {
		return nil
	}
	var parents, emptied, cleared []string
	for _, c := range cascades {
		parents = appendNew(parents, c.Drop.Target)
		switch {
		case c.Column != "":
			cleared = append(cleared, c.Table+"."+c.Column)
		case rows == measure.RealRows:
			emptied = append(emptied, rowsOf(c.Table, c.Rows, rows))
		case len(emptied) == 0:
			emptied = append(emptied, "the rows of "+c.Table)
		default:
			emptied = append(emptied, c.Table)
		}
	}
	e := at(cascades[0].Drop, "with foreign keys on, DROP TABLE %s %s", join(parents), cascadeEffects(emptied, cleared))
	f := found(lossOn(rows), e.Fix("%s", rebuildHint(in.Plan.Layout)))
	f.IfForeignKeys = true
	f.Cause = keysAreOn
	return []Finding{f}
}

func cascadeEffects(deleted, cleared []string) string {
	var effects []string
	if len(deleted) > 0 {
		effects = append(effects, "cascades and deletes "+join(deleted))
	}
	if len(cleared) > 0 {
		effects = append(effects, "clears "+join(cleared))
	}
	return strings.Join(effects, ", and ")
}
