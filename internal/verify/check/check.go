// Package check reads the facts of the trials, and says what a maintainer would
// act on. One file holds each check, and none of them runs SQL.
package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/verify/rehearsal"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// The severities. An error is certain, a warning depends on a project's data or
// habits, and a note is worth a look while a migration is being written.
const (
	Error   = "error"
	Warning = "warning"
	Note    = "note"
)

// Finding is one fault.
type Finding struct {
	fault.Error
	Severity string
	// IfForeignKeys is set if it would not happen with foreign keys off.
	IfForeignKeys bool
	Engine        string // the other database that it points to
	// Cause is the same for the findings of one file that are one mistake. It may be empty.
	Cause string
	About []string // the names by which --accept knows it, the closest first
}

// Input is all that the checks read.
type Input struct {
	*trial.Facts
	Stored   Stored // the dump that must be current, if it has a path
	SQLite   string // the application's version
	Upgrades []*rehearsal.Upgrade
}

// Check is one of [All].
type Check struct {
	Name string
	// Either of these may be nil.
	Run       func(*Input) []Finding
	OfUpgrade func(*rehearsal.Upgrade) []Finding
}

// All are the checks, those of errors first.
var All = []Check{
	{Name: "apply", Run: withRebuilds(apply), OfUpgrade: upgradeApplies},
	{Name: "integrity", Run: integrity, OfUpgrade: upgradeIntegrity},
	{Name: "broken-object", Run: withRebuilds(brokenObject)},
	{Name: "drift", Run: drift, OfUpgrade: upgradeDrift},
	{Name: "history", Run: history},
	{Name: "version", Run: withRebuilds(version)},
	{Name: "populated", Run: withRebuilds(populated), OfUpgrade: upgradeOnRows},
	{Name: "data-loss", Run: withRebuilds(dataLoss), OfUpgrade: upgradeLoss},
	{Name: "search-index", Run: searchIndex, OfUpgrade: upgradeSearchIndex},
	{Name: "lost-object", Run: withRebuilds(lostObject), OfUpgrade: upgradeLostObject},
	{Name: "rerun", OfUpgrade: rerun},
	{Name: "ignored-pragma", Run: ignoredPragma},
	{Name: "dialect", Run: withRebuilds(dialect)},
	{Name: "quoted-string", Run: quotedString},
	{Name: "down", Run: down},
	{Name: "files", Run: files},
}

func found(severity string, e *fault.Error) Finding { return Finding{Error: *e, Severity: severity} }

func about(f Finding, names ...string) Finding {
	f.About = append(f.About, names...)
	return f
}

func errorIf(isSure bool) string {
	if isSure {
		return Error
	}
	return Warning
}

func noteIf(isMinor bool) string {
	if isMinor {
		return Note
	}
	return Warning
}

func at(s step.Step, format string, args ...any) *fault.Error {
	return fault.At(s.File, s.Line, format, args...)
}

// keysAreOn is the cause of all that a migration suffers because foreign keys stay on.
const keysAreOn = "foreign keys"

// because ties a finding to all others of that cause.
func because(cause string, f Finding) Finding {
	f.Cause = cause
	return f
}

func caused(s step.Step, f Finding) Finding {
	return because(fmt.Sprint("statement on line ", s.Line), f)
}

// indexOf finds a migration of another run among those on the empty database, or returns -1.
func (in *Input) indexOf(m *trial.Migration) int {
	return slices.IndexFunc(in.Empty.Migrations, func(other *trial.Migration) bool { return other.Migration == m.Migration })
}

// problems returns the final database's, of some kinds.
func (in *Input) problems(kinds ...probe.Kind) []probe.Problem {
	if in.Final == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(in.Final.Problems), func(p probe.Problem) bool {
		return !slices.Contains(kinds, p.Kind) || in.follows(p)
	})
}

// laterSteps returns the steps of the migrations after the ith.
func (in *Input) laterSteps(i int) (steps []step.Step) {
	for _, m := range in.Empty.Migrations[i+1:] {
		steps = append(steps, m.Steps...)
	}
	return steps
}

// join lists names as a sentence does.
func join(names []string) string {
	if len(names) < 2 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
}

func appendNew(names []string, name string) []string {
	if slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}
