package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

func drift(in *Input) (findings []Finding) {
	if in.Stored.Path != "" && in.Final != nil && !in.Empty.Failed() {
		if stale := Stale(in.Plan, in.Stored, in.Final.Dumps...); stale != nil {
			findings = append(findings, found(Error, stale))
		}
	}
	if in.Real != nil {
		findings = append(findings, driftOfReal(in.Real)...)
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
	e.Detail = schema.Diff(file.Path, file.Text, dumps[0])
	return e.Fix("regenerate it with `sqlsnap schema -o %s`, and any directory or flags that say how to migrate", file.Path)
}

func driftOfReal(copied *trial.Real) (findings []Finding) {
	var wrong, extra []string
	for _, line := range copied.Difference {
		kind, _, _ := strings.Cut(line[2:], " ")
		isObject := slices.Contains([]string{"table", "index", "view", "trigger"}, kind)
		if isObject && verdict(copied.Difference, line) == leftOver {
			extra = appendNew(extra, subject(line))
		} else {
			wrong = append(wrong, line)
		}
	}
	if len(wrong) > 0 {
		var what []string
		for _, line := range wrong {
			what = appendNew(what, subject(line)+" "+verdict(wrong, line))
		}
		const named = 8
		if len(what) > named {
			what = append(what[:named], fmt.Sprint(len(what)-named, " more"))
		}
		e := fault.At(copied.Path, 0, "once migrated, it is not what a fresh build is: %s", join(what))
		e.Detail = strings.Join(wrong, "\n")
		findings = append(findings, found(Error, e.Fix("it lacks the - lines and has the + lines; if an applied migration was edited, restore it and add a new one")))
	}
	if len(extra) > 0 {
		e := fault.At(copied.Path, 0, "it has what no migration makes: %s", join(extra))
		findings = append(findings, found(Note, e.Fix("add a migration for each that tests should have too")))
	}
	return findings
}

// subject names what a line of [schema.Compare] is about.
func subject(line string) string {
	words := strings.Fields(line[2:])
	if table, isConstraint := strings.CutSuffix(words[0], ":"); isConstraint {
		return "a constraint of " + table
	}
	return strings.TrimSuffix(strings.Join(words[:min(2, len(words))], " "), ":")
}

const (
	leftOver = "is left over"
	differs  = "differs"
)

func verdict(lines []string, line string) string {
	switch {
	case slices.ContainsFunc(lines, func(other string) bool { return other[0] != line[0] && subject(other) == subject(line) }):
		return differs
	case line[0] == '+':
		return leftOver
	}
	return "is missing"
}
