package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/trace"
)

// describeDropCascades makes one finding of all that a migration's drops take from other tables.
func (v *verdict) describeDropCascades() []Finding {
	cascades := v.cascadesOf(step.DropsTable)
	if len(cascades) == 0 {
		return nil
	}
	var parents []string
	for _, w := range cascades {
		parents = appendNew(parents, w.Step.Target)
	}
	e := at(cascades[0].Step, "with foreign keys on, DROP TABLE %s %s", join(parents), v.effectsOf(cascades))
	f := because(keysAreOn, found(v.onReal(Error, Warning), e.Fix("%s", v.in.keepChildren(v.Steps))))
	f.IfForeignKeys = true
	if !slices.ContainsFunc(cascades, func(w trace.Write) bool { return w.Table != cascades[0].Table }) {
		f = about(f, cascades[0].Table) // one name must not excuse the others
	}
	return []Finding{f}
}

// describeWriteCascades makes one finding of all that each other statement takes.
func (v *verdict) describeWriteCascades() (findings []Finding) {
	all := v.cascadesOf(step.Writes)
	for _, first := range slices.CompactFunc(all, func(a, b trace.Write) bool { return a.Step.SamePlace(b.Step) }) {
		s := first.Step
		cascades := v.cascadesOf(s.SamePlace)
		effects := strings.Replace(v.effectsOf(cascades), "the rows", "rows", 1) // unlike a drop, it may spare some
		e := at(s, "with foreign keys on, DELETE FROM %s %s", s.Target, effects).
			Fix("first point the child rows at rows that stay; if they are meant to go, delete them by name first")
		if s.Verb != "delete" {
			e = at(s, "with foreign keys on, replacing a row of %s %s", s.Target, effects).
				Fix("REPLACE deletes the old row first; write an UPDATE, or ON CONFLICT … DO UPDATE, which needs a WHERE after a SELECT")
		}
		f := caused(s, found(Note, e))
		f.IfForeignKeys = true
		if keepsItsRows(v.Steps, s) && slices.ContainsFunc(cascades, func(w trace.Write) bool { return !attendsTo(v.Steps, s, w.Table) }) {
			f.Severity = Warning
		}
		findings = append(findings, f)
	}
	return findings
}

// cascadesOf returns those of some statements, in the order of their lines.
func (v *verdict) cascadesOf(match func(step.Step) bool) []trace.Write {
	cascades := slices.DeleteFunc(slices.Clone(v.cascades), func(w trace.Write) bool { return !match(w.Step) })
	slices.SortStableFunc(cascades, func(a, b trace.Write) int { return cmp.Or(a.Step.Line-b.Step.Line, cmp.Compare(a.Table, b.Table)) })
	return cascades
}

func (v *verdict) effectsOf(cascades []trace.Write) string {
	var deleted, cleared, effects []string
	for _, w := range cascades {
		if w.Column != "" {
			cleared = appendNew(cleared, w.Table+"."+w.Column)
		} else {
			deleted = appendNew(deleted, v.onReal(v.rowsOf(w.Table, w.Rows), w.Table))
		}
	}
	if len(deleted) > 0 {
		effects = append(effects, "cascades and deletes "+v.onReal("", "the rows of ")+join(deleted))
	}
	if len(cleared) > 0 {
		effects = append(effects, "clears "+join(cleared))
	}
	return strings.Join(effects, ", and ")
}

// keepsItsRows is true of a statement whose rows live on, so that nobody means their children to go.
func keepsItsRows(steps []step.Step, s step.Step) bool {
	later := steps[max(0, slices.Index(steps, s)):]
	seedsAgain := slices.ContainsFunc(later, func(other step.Step) bool { return other.Verb == "insert" && other.Target == s.Target })
	return s.Verb != "delete" || step.Deduplicates(s) || seedsAgain
}

// attendsTo reports whether the migration writes to a child table before s, so that the cascade has only what it left.
func attendsTo(steps []step.Step, s step.Step, child string) bool {
	earlier := steps[:max(0, slices.Index(steps, s))]
	return slices.ContainsFunc(earlier, func(other step.Step) bool { return step.Writes(other) && sqltext.SameName(other.Target, child) })
}

// dropCascades returns what the drops of a trial take from other tables. The trial may be nil.
func (in *Input) dropCascades(o *trial.Outcome) []trace.Write {
	if o == nil {
		return nil
	}
	v := &verdict{Outcome: o, in: in}
	v.losses()
	return v.cascadesOf(step.DropsTable)
}
