package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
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
		for _, r := range m.Rebuilds {
			final := in.Final.Tables[sqltext.Fold(r.Before.Name)]
			if final == nil || tainted[sqltext.Fold(r.Before.Name)] {
				continue
			}
			var lost []Finding
			for _, o := range r.Had {
				if !isRemembered(in, i, r, o) && isMissed(in.Final.Schema, final, r, o) {
					lost = append(lost, describeLost(final, r, o))
				}
			}
			for _, f := range slices.Concat(lost, lostConstraints(m, r, final), lostNumbering(r, final)) {
				f.Cause = "rebuild of " + r.Before.Name
				findings = append(findings, f)
			}
		}
	}
	return findings
}

func describeLost(final *schema.Table, r measure.Rebuild, o schema.Object) Finding {
	e := at(r.Drop, "the rebuild of %s drops the %s %s, and nothing recreates it", o.Table, o.Type, o.Name)
	e.Detail = o.SQL
	severity := Warning
	if isSuperseded(final, r, o) {
		severity = Note
	}
	return found(severity, e.Fix("create it again after the rebuild; if it is meant to go, say DROP %s first", strings.ToUpper(o.Type)))
}

// isSuperseded is true of an index that a key already covered, and of a unique one that a new key widens.
func isSuperseded(table *schema.Table, r measure.Rebuild, lost schema.Object) bool {
	definition := lost.Definition()
	if lost.Type != "index" || strings.Contains(definition, " where ") {
		return false
	}
	needed := neededColumns(r.Before, lost)
	return slices.ContainsFunc(table.Uniques, func(key schema.Unique) bool {
		if strings.HasPrefix(definition, "unique") {
			return isNewKey(r, key) && within(needed, key.Columns)
		}
		return !isNewKey(r, key) && len(key.Columns) >= len(needed) && sameNames(key.Columns[:len(needed)], needed)
	})
}

func isNewKey(r measure.Rebuild, key schema.Unique) bool {
	return !slices.ContainsFunc(r.Before.Uniques, func(old schema.Unique) bool { return slices.Equal(old.Columns, key.Columns) })
}

// isRemembered reports whether the ith migration or a later one names an object, to make it or to drop it.
func isRemembered(in *Input, i int, r measure.Rebuild, o schema.Object) bool {
	name := sqltext.Fold(o.Name)
	drops := func(s step.Step) bool { return s.Target == name && s.Verb == "drop "+o.Type }
	if slices.ContainsFunc(r.Has, func(now schema.Object) bool { return sqltext.Fold(now.Name) == name }) || slices.ContainsFunc(in.Empty.Migrations[i].Steps, drops) {
		return true
	}
	for s := range in.laterSteps(i) {
		if drops(s) || s.Target == name && s.Verb == "create "+o.Type {
			return true
		}
	}
	return false
}

// isMissed is false if the object's column is gone, or something else does its job.
func isMissed(final schema.Schema, table *schema.Table, r measure.Rebuild, lost schema.Object) bool {
	needed := neededColumns(r.Before, lost)
	if slices.ContainsFunc(needed, func(name string) bool { return table.Column(name) == nil }) {
		return false
	}
	definition := lost.Definition()
	plain := lost.Type == "index" && !strings.Contains(definition, " where ")
	unique := strings.HasPrefix(definition, "unique")
	covers := func(columns []string) bool {
		return len(columns) >= len(needed) && (!unique || len(columns) == len(needed)) && sameNames(columns[:len(needed)], needed)
	}
	// A column that merely became UNIQUE is no sign that anyone thought of its index.
	takesOver := func(key schema.Unique) bool {
		return covers(key.Columns) && (unique || key.Origin == "pk" || isNewKey(r, key) && len(key.Columns) > 1)
	}
	if plain && slices.ContainsFunc(table.Uniques, takesOver) {
		return false
	}
	return !slices.ContainsFunc(final, func(o schema.Object) bool {
		if o.Type != lost.Type || !strings.EqualFold(o.Table, lost.Table) {
			return false
		}
		code := sqltext.Tokenize(o.SQL)
		stoodBeside := slices.ContainsFunc(r.Had, func(old schema.Object) bool { return old.Name == o.Name })
		return o.Definition() == definition || plain && !unique && !stoodBeside && covers(table.ColumnsIn(code.Group(code.Find("("))))
	})
}

// neededColumns returns the columns of its table that an index or a trigger uses.
func neededColumns(table *schema.Table, o schema.Object) []string {
	code := sqltext.Tokenize(o.SQL)
	if o.Type == "index" {
		return table.ColumnsIn(code[code.Find("("):])
	}
	var own sqltext.Tokens
	for i, t := range code {
		if code.At(i-2).Is("NEW", "OLD") || code.At(i-1).Is("OF") {
			own = append(own, t)
		}
	}
	return table.ColumnsIn(own)
}

// sameNames takes them in any order and case.
func sameNames(a, b []string) bool { return len(a) == len(b) && within(a, b) }

func within(some, all []string) bool {
	return !slices.ContainsFunc(some, func(name string) bool {
		return !slices.ContainsFunc(all, func(other string) bool { return strings.EqualFold(name, other) })
	})
}
