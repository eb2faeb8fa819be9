package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// lostObject finds what went down with a rebuilt table, and is still missing at the end.
func lostObject(in *Input) (findings []Finding) {
	if in.Final == nil {
		return nil
	}
	tainted := in.tainted()
	for i, m := range in.Empty.Migrations {
		findings = append(findings, skippedCreates(in, i)...)
		if !m.Clean() || !slices.ContainsFunc(m.Steps, step.DropsTable) {
			continue
		}
		toEnd := slices.Concat(m.Steps, in.laterSteps(i))
		renames := renamesOf(m, m.Before)
		for _, table := range m.Before.OfType("table") {
			drop, isRebuilt := rebuildOf(m.Steps, table.Name)
			isMoved := drop.Verb != "" && renames.Table(table.Name) == m.After.Successor(table.Structure(), m.Before)
			if !isRebuilt && !isMoved || tainted[sqltext.Fold(table.Name)] {
				continue
			}
			own := append(schema.Schema{table}, m.Before.Attached(table.Name)...)
			lost := compare.Objects(own, m.After, renames)
			if lost.IsEmpty() {
				continue
			}
			lost = lost.Still(compare.Objects(in.atTheEnd(i, own), in.Final.Schema, nil))
			lost.Objects = slices.DeleteFunc(lost.Objects, func(o compare.LostObject) bool { return isRemembered(toEnd, len(m.Steps), o) })
			findings = append(findings, describeLosses(drop, lost, isMadeBySelect(m.Steps, table.Name))...)
		}
	}
	return findings
}

// renamesOf adds to the renames that a migration's statements make of a schema those that its values show.
func renamesOf(m *trial.Migration, s schema.Schema) schema.Renames {
	renames := schema.Renames{}
	if usual := m.Rows[sample.Usual]; usual != nil {
		maps.Copy(renames, usual.Renames)
	}
	maps.Copy(renames, step.Renames(s, m.Steps))
	return renames
}

// atTheEnd gives a table and its objects the names that the migrations from the ith on leave them.
func (in *Input) atTheEnd(i int, own schema.Schema) schema.Schema {
	for _, m := range in.Empty.Migrations[i:] {
		if renamed := renamesOf(m, own).Apply(own); len(renamed) > 0 {
			own = renamed
		}
	}
	return own
}

// rebuildOf returns the DROP of a table whose rows are meant to stay. A bare DROP and CREATE starts afresh on purpose.
func rebuildOf(steps []step.Step, table string) (step.Step, bool) {
	_, drop := step.Follow(steps, table)
	if drop < 0 {
		return step.Step{}, false
	}
	isRefilled := slices.ContainsFunc(steps[drop:], func(s step.Step) bool { return s.Copies && sqltext.SameName(s.Target, table) })
	return steps[drop], isRefilled || len(step.Aliases(steps, table)) > 1
}

// isRemembered reports whether any step drops an object by name, or one from the given index on makes it.
func isRemembered(steps []step.Step, later int, o compare.LostObject) bool {
	for i, s := range steps {
		if sqltext.SameName(s.Target, o.Name) && (s.Verb == "drop "+o.Type || s.Verb == "create "+o.Type && i >= later && o.Weakened == "") {
			return true
		}
	}
	return false
}

// isMadeBySelect reports whether the last table that is created under one of its names has no definition.
func isMadeBySelect(steps []step.Step, table string) bool {
	names := step.Aliases(steps, table)
	for _, s := range slices.Backward(steps) {
		if s.Verb == "create table" && slices.Contains(names, s.Target) {
			return s.Copies
		}
	}
	return false
}

func describeLosses(drop step.Step, lost compare.Losses, bySelect bool) (findings []Finding) {
	say := func(severity string, e *fault.Error, object ...string) {
		f := because("rebuild of "+lost.Table, found(severity, e))
		findings = append(findings, about(f, append(object, lost.Table)...))
	}
	for _, o := range lost.Objects {
		e := at(drop, "the rebuild of %s drops the %s %s, and nothing recreates it", lost.Table, o.Type, o.Name)
		if o.Weakened != "" {
			e = at(drop, "after the rebuild of %s, the index %s %s", lost.Table, o.Name, o.Weakened)
		}
		e.Detail = o.SQL
		e.Hint = mendable(drop.File, "create it as it was after the rebuild, or say DROP "+strings.ToUpper(o.Type)+" first if it is meant to go")
		say(noteIf(o.Superseded), e, o.Name)
	}
	var effects []string
	if len(lost.Constraints) > 0 {
		effects = append(effects, "drops "+join(lost.Constraints))
	}
	for _, c := range lost.Defaults {
		effects = append(effects, fmt.Sprintf("changes the DEFAULT of %s from %s to %s", c.Name, c.Before.Column.Default, c.After.Column.Default))
	}
	if bySelect && len(lost.Constraints) > 0 {
		say(Warning, at(drop, "%s is rebuilt with CREATE TABLE AS, which %s", lost.Table, effects[0]).
			Fix("write the new table's definition out, and fill it with INSERT INTO … SELECT"))
	} else if lost.ByTheWay && len(effects) > 0 { // otherwise that was its purpose
		say(Note, at(drop, "the rebuild of %s also %s", lost.Table, strings.Join(effects, ", and ")).Fix("put it in the new table's definition, unless it is meant to go"))
	}
	if lost.Numbering != "" {
		say(Warning, at(drop, "after the rebuild of %s, its key %s no longer numbers new rows, so an INSERT without it fails or stores NULL", lost.Table, lost.Numbering).
			Fix("declare it exactly INTEGER PRIMARY KEY, in a table that is not WITHOUT ROWID"))
	}
	return findings
}
