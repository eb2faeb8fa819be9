package check

import (
	"fmt"
	"regexp"
	"slices"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func drift(in *Input) (findings []Finding) {
	if in.Stored.Path != "" && in.Final != nil && !in.Empty.Failed() {
		if stale := Stale(in.Plan, in.Stored, in.Final.Dumps...); stale != nil {
			findings = append(findings, found(Error, stale))
		}
	}
	if in.Final != nil {
		for _, install := range in.Final.Installs {
			findings = append(findings, driftOfInstall(install)...)
		}
	}
	if in.Real != nil {
		findings = append(findings, driftOfReal(in)...)
	}
	return findings
}

// Stored is a schema.sql.
type Stored struct {
	Path, Text string
	Missing    bool
}

// Stale returns a fault with the diff if the file is none of the dumps. The diff is to the first.
func Stale(plan *migrator.Plan, file Stored, dumps ...string) *fault.Error {
	if slices.ContainsFunc(dumps, func(dump string) bool { return plan.Current(file.Text, dump) }) {
		return nil
	}
	e := fault.At(file.Path, 0, "stale: the migrations give another schema")
	if file.Missing {
		e.Message = "missing: it has not been generated"
	}
	e.Detail = schema.TextDiff(file.Path, file.Text, dumps[0])
	return e.Fix("regenerate it with `sqlsnap schema -o %s`, and any directory or flags that say how to migrate", file.Path)
}

// driftOfInstall compares the migrations with the file that new installations get.
func driftOfInstall(install trial.Install) []Finding {
	if install.Err != nil {
		return []Finding{found(Warning, install.Err)}
	}
	return describeDrift(install.Difference, install.File, "a database that the migrations have built is not what this file gives a new installation",
		"the - lines are only in this file, and the + lines only in the migrations; add a migration, or mend the file")
}

// describeDrift is an error if the database lacks a table or a column that its application counts on.
func describeDrift(changes schema.Changes, file, message, hint string) []Finding {
	if len(changes) == 0 {
		return nil
	}
	severity := noteIf(len(changes.Where(isSpare)) == len(changes))
	if slices.ContainsFunc(changes, func(c schema.Change) bool { return c.IsOfData() && c.After == nil }) {
		severity = Error
	}
	return []Finding{found(severity, listing(changes, file, message).Fix("%s", hint))}
}

func driftOfReal(in *Input) (findings []Finding) {
	db := in.Real
	say := func(severity string, changes schema.Changes, message, hint string) {
		if len(changes) > 0 {
			findings = append(findings, found(severity, listing(changes, db.Path, message).Fix("%s", hint)))
		}
	}
	isIn := func(changes schema.Changes) func(schema.Change) bool {
		return func(c schema.Change) bool {
			return slices.ContainsFunc(changes, func(other schema.Change) bool { return other.Subject() == c.Subject() })
		}
	}
	earlier := db.Earlier.Drift
	leftovers := earlier.Where(func(c schema.Change) bool { return isLeftOver(in, c) })
	say(errorIf(db.Failed()), leftovers, "it seems to have the leftovers of a rebuild that broke off",
		"see which table has all the rows, since it may be this one; give that the right name, and only then drop the other")
	earlier = earlier.Without(isIn(leftovers))
	later := db.Later.Drift.Without(isIn(db.Earlier.Drift))
	isKept := keptAmong(slices.Concat(earlier, later))
	wrong := earlier.Without(isKept)
	repair := "it lacks the - lines and has the + lines; `sqlsnap diff " + fault.InShell(db.Path) + in.dirFlag() + "` prints SQL that repairs it, but if an applied migration was edited, restore that and add a new one"
	if !db.Failed() && in.Final != nil {
		say(Note, wrong.Without(isIn(db.Later.Drift)), "it is not what its own migrations build, until the pending ones have run", repair)
		wrong = wrong.Where(isIn(db.Later.Drift))
	}
	say(Error, wrong, "before any pending migration, it is not what its own migrations build", repair)
	say(Error, later.Without(isKept), "once migrated, it is not what a fresh build is", "after the migration, "+repair)
	spare := slices.Concat(earlier, later).Where(isKept)
	inTheWay := spare.Where(func(c schema.Change) bool { return db.Failed() && in.Final != nil && isMadeIn(in.Final.Schema, c) })
	say(Error, inTheWay, "it already has what a pending migration makes", "rename such a table or column, and copy its values over after the migration; drop an index, view or trigger")
	required := spare.Where(func(c schema.Change) bool { return c.Type == "column" && c.After.Column.NeedsValue() }).Without(isIn(inTheWay))
	say(Error, required, "it demands a value in a column that no migration makes", fmt.Sprintf("give it a DEFAULT in what `sqlsnap schema %s` prints, and run the SQL of `sqlsnap diff %[1]s THAT.sql`", fault.InShell(db.Path)))
	say(Note, spare.Without(isIn(slices.Concat(inTheWay, required))), "it has what no migration makes", "it can stay; a migration that makes the same object needs IF NOT EXISTS")
	return findings
}

// dirFlag names the directory, unless another command would find it too.
func (in *Input) dirFlag() string {
	if slices.ContainsFunc(in.Plan.Origins, func(o project.Origin) bool { return o.Name == "dir" }) || in.Plan.Dir() == "migrations" {
		return ""
	}
	return " --dir " + fault.InShell(in.Plan.Dir())
}

// keptAmong matches what `sqlsnap diff` keeps: whole objects, columns, and the constraints on those columns.
func keptAmong(changes schema.Changes) func(schema.Change) bool {
	return func(c schema.Change) bool {
		isItsColumn := func(other schema.Change) bool {
			return other.Type == "column" && other.Before == nil && other.Table == c.Table && slices.Contains(c.After.Columns(), other.Name)
		}
		return c.Before == nil && (c.Type != "constraint" || slices.ContainsFunc(changes, isItsColumn))
	}
}

func isMadeIn(s schema.Schema, c schema.Change) bool {
	if c.Type == "column" {
		return s.Table(c.Table) != nil && s.Table(c.Table).Has(c.Name)
	}
	_, exists := s.Find(c.Name)
	return exists && c.Type != "constraint"
}

// isSpare is true of a whole object that is there without being wanted.
func isSpare(c schema.Change) bool {
	return c.Before == nil && c.Type != "column" && c.Type != "constraint"
}

// isLeftOver is true of a spare table that a migration makes only for a while, or that has such a name.
func isLeftOver(in *Input, c schema.Change) bool {
	if c.Type != "table" || c.Before != nil {
		return false
	}
	name := sqltext.Fold(c.Name)
	isMade := slices.ContainsFunc(in.laterSteps(-1), func(s step.Step) bool { return s.Verb == "create table" && s.Target == name || s.Renamed == name })
	lasts := in.Final != nil && in.Final.Schema.Table(name) != nil
	return !lasts && (isMade || scratchName().MatchString(name))
}

var scratchName = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^_*(new|temp|temporary|tmp|alembic_tmp|knex_temp)_|_+(new|old|temp|tmp)$`)
})

// listing names the first few changes after the message, and has them all as its detail.
func listing(changes schema.Changes, file, message string) *fault.Error {
	const named = 8
	var what []string
	for _, c := range changes {
		what = appendNew(what, state(c))
	}
	if len(what) > named {
		what = append(what[:named], fmt.Sprint(len(what)-named, " more"))
	}
	e := fault.At(file, 0, "%s: %s", message, join(what))
	e.Detail = changes.String()
	return e
}

// state says how a database differs from what it should be.
func state(c schema.Change) string {
	return c.Subject() + " " + map[string]string{"added": "is left over", "dropped": "is missing", "changed": "differs"}[c.Change]
}
