package check

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

const addInstead = "restore it, and put the change in a new migration"

// Branch is what a branch did to the migrations of its base.
type Branch struct {
	Edits   []Edit
	Removed []*layout.Migration
	// Squash is the first migrations of the plan, if they are fewer than the base's and make the same schema.
	Squash []*layout.Migration
	// Unseeded are the rows that the base's migrations insert, and the squash does not.
	Unseeded []trial.LostRows
}

// Edit is a shipped migration that has changed.
type Edit struct {
	Old, Now *layout.Migration
	// Repairs is the check of a finding that it removes, or empty. Repaired is that finding, as the base has it.
	Repairs  string
	Repaired *fault.Error
}

// onChecksum is what each tool that compares checksums does about an edit.
var onChecksum = map[string]struct{ effect, fix string }{
	"sqlx": {
		effect: "sqlx will refuse to migrate a database that ran the old version",
		fix:    "update its checksum in the history table of each such database",
	},
	"flyway": {
		effect: "Flyway will fail validation on a database that ran the old version",
		fix:    "run `flyway repair` on each such database",
	},
	"prisma": {
		effect: "`prisma migrate dev` will ask to reset a database that ran the old version",
		fix:    "update its checksum in the history table of each such database, or reset it",
	},
}

// history is the half of the check that needs no git. [SinceBase] is the other.
func history(in *Input) []Finding {
	if in.Real == nil || !in.Plan.HasHistory() {
		return nil
	}
	findings := againstRecords(in)
	for _, key := range in.Real.Unfinished {
		e := in.Plan.Dirty(key)
		e.File = in.Real.Path
		findings = append(findings, found(Error, e))
	}
	return findings
}

// SinceBase gives the findings of the history check about a branch.
func SinceBase(in *Input, branch Branch) (findings []Finding) {
	if branch.Squash != nil {
		return append(backdated(in, in.Plan.Migrations[len(branch.Squash):]), squashed(in, branch)...)
	}
	for _, edit := range branch.Edits {
		findings = append(findings, edited(in, edit))
	}
	for _, old := range branch.Removed {
		e := fault.At(old.Up.File, 0, "removed or renamed since %s, but databases have it", in.Base.Ref)
		e.Hint = addInstead + "; if it must go, write `" + ignoreHistory(old) + " " + old.Name + "` in a new migration, or pass --skip history"
		findings = append(findings, found(Error, e))
	}
	return append(findings, backdated(in, in.Plan.Migrations)...)
}

// IsAsAtBase is false for a new migration, and for one whose up would now do something else, or whose tool would say so.
func IsAsAtBase(plan *migrator.Plan, base *trial.Base, m *layout.Migration) bool {
	old := base.Shipped(m)
	if old == nil {
		return false
	}
	if _, compares := onChecksum[plan.Layout.Name]; compares || plan.Steps != nil {
		return old.Up.Text == m.Up.Text // git may have other line ends than the checkout
	}
	return slices.Equal(codeOf(old.Up), codeOf(m.Up))
}

func ignoreHistory(m *layout.Migration) string {
	if layout.IsPython(m.Up.File) {
		return "# sqlsnap:ignore history"
	}
	return "-- sqlsnap:ignore history"
}

func codeOf(script *layout.Script) (words []string) {
	for st := range script.Statements() {
		for t := range sqltext.Code(st.SQL) {
			if t.Kind == sqltext.Word {
				t.Text = sqltext.Fold(t.Text)
			}
			if !t.Is(";") {
				words = append(words, t.Text)
			}
		}
	}
	return words
}

func edited(in *Input, edit Edit) Finding {
	e := fault.At(edit.Now.Up.File, firstDifference(edit.Old.Up.Text, edit.Now.Up.Text), "edited since %s", in.Base.Ref)
	checksum, compares := onChecksum[in.Plan.Layout.Name]
	if edit.Repairs == "" {
		e.Message += ", but databases that have it will not run it again"
		if compares {
			e.Message += ", and " + checksum.effect
		}
		return found(Error, e.Fix("%s; if the edit is meant, add the comment `%s` to the file", addInstead, ignoreHistory(edit.Now)))
	}
	e.Message += ", which removes a finding of " + edit.Repairs
	e.Detail = "at " + in.Base.Ref + ": " + edit.Repaired.Headline()
	if compares {
		e.Message += ", but its checksum changes, so " + checksum.effect
		return found(Warning, e.Fix("%s", checksum.fix))
	}
	return found(Note, e.Fix("databases that ran the old version will not run this one; if they need mending, add a new migration too"))
}

func squashed(in *Input, branch Branch) []Finding {
	place := branch.Squash[slices.IndexFunc(branch.Squash, func(m *layout.Migration) bool { return !IsAsAtBase(in.Plan, in.Base, m) })]
	e := fault.At(place.Up.File, 0, "%s of %s are squashed into %d with the same schema", fault.Count(len(in.Base.Migrations), "migration"), in.Base.Ref, len(branch.Squash))
	e.Hint = "bring every database up to " + in.Base.Ref + " first"
	h := in.Plan.Layout.History
	_, compares := onChecksum[in.Plan.Layout.Name]
	hasNew := slices.ContainsFunc(branch.Squash, func(m *layout.Migration) bool { return in.Base.Shipped(m) == nil })
	if h != nil && !in.Plan.Layout.InUserVersion() && (hasNew || h.Strict || compares) {
		e.Hint += "; then make each database's history table match the new files"
	}
	findings := []Finding{found(Warning, e)}
	for _, t := range branch.Unseeded {
		e := fault.At(place.Up.File, 0, "the squash lacks %d of the %s that the old migrations insert into %s", t.Lost, fault.Count(int(t.Had), "row"), t.Table)
		findings = append(findings, found(Error, e.Fix("add their INSERTs to it")))
	}
	return append(findings, lowered(in, branch.Squash[len(branch.Squash)-1])...)
}

// lowered finds a squash after which the next migrations have versions that databases have passed.
func lowered(in *Input, last *layout.Migration) []Finding {
	shipped := in.Base.Migrations[len(in.Base.Migrations)-1]
	was, is := shipped.Version, last.Version
	fix := "give its last file the version %s"
	if in.Plan.Layout.InUserVersion() {
		was, is = fmt.Sprint(shipped.ID), fmt.Sprint(last.ID)
		fix = "end its last file with `PRAGMA user_version = %s`"
	}
	if in.Plan.Layout.Backdated == "" || layout.Natural(is, was) >= 0 {
		return nil
	}
	e := fault.At(last.Up.File, 0, "the squash ends at version %s, but databases are at %s, and %s skips a later migration up to that", is, was, runnerOf(in))
	return []Finding{found(Error, e.Fix(fix, was))}
}

func runnerOf(in *Input) string {
	if in.Plan.Layout.InUserVersion() {
		return "the runner"
	}
	return in.Plan.Layout.Name
}

func firstDifference(old, now string) (line int) {
	oldLines, lines := strings.Split(old, "\n"), strings.Split(now, "\n")
	for line < min(len(oldLines), len(lines)-1) && oldLines[line] == lines[line] {
		line++
	}
	return line + 1
}

func backdated(in *Input, migrations []*layout.Migration) (findings []Finding) {
	var later *layout.Migration // the nearest shipped one
	var latestTime int64
	for _, old := range in.Base.Migrations {
		when, _ := old.Row["created_at"].(int64)
		latestTime = max(latestTime, when)
	}
	for _, m := range slices.Backward(migrations) {
		// Drizzle's journal goes by time, and not by its order.
		when, byTime := m.ID.(int64)
		byTime = byTime && in.Plan.Layout.Name == "drizzle"
		switch tool := in.Plan.Layout; {
		case m.Repeats || m.ID == nil && tool.History != nil || in.Plan.Steps != nil: // code has its order in a graph
		case in.Base.Shipped(m) != nil:
			later = m
		case byTime && when <= latestTime:
			e := fault.At(m.Up.File, 0, "new since %s, but its time in the journal is not after that of a shipped migration, so Drizzle skips it", in.Base.Ref)
			findings = append(findings, found(Error, e.Fix("generate it again")))
		case later != nil && tool.Backdated != "":
			e := fault.At(m.Up.File, 0, "new since %s, but it sorts before the shipped %s, so %s %s it", in.Base.Ref, later.Name, runnerOf(in), tool.Backdated)
			findings = append(findings, found(Error, e.Fix("give it a newer version")))
		case later != nil:
			e := fault.At(m.Up.File, 0, "new since %s, but it sorts before the shipped %s, so old and new databases run them in different orders", in.Base.Ref, later.Name)
			findings = append(findings, found(Note, e.Fix("give it a newer version")))
		}
	}
	return findings
}

func againstRecords(in *Input) (findings []Finding) {
	h := in.Plan.Layout.History
	byKey := map[string][]*layout.Migration{} // Drizzle's may share a second
	for _, m := range in.Plan.Migrations {
		key := fmt.Sprint(m.Row[h.Key])
		byKey[key] = append(byKey[key], m)
	}
	var unknown []string
	for _, r := range in.Real.Recorded {
		key := fmt.Sprint(r.Key)
		candidates := byKey[key]
		isRecorded := func(sum any) bool { return reflect.DeepEqual(sum, r.Checksum) }
		agrees := func(m *layout.Migration) bool {
			return isRecorded(m.Row[h.Checksum]) || slices.ContainsFunc(m.Checksums, isRecorded)
		}
		switch {
		case len(candidates) == 0 && !in.beforeBaseline(key):
			unknown = appendNew(unknown, key)
		case len(candidates) > 0 && slices.ContainsFunc(candidates[0].ForOtherLineEnds, isRecorded) && !agrees(candidates[0]):
			e := fault.At(candidates[0].Up.File, 0, "its checksum differs from the one in %s, where it ran with other line ends", in.Real.Path)
			findings = append(findings, found(Error, e.Fix("save it with the line ends that it had there, and pin them in .gitattributes")))
		case len(candidates) > 0 && candidates[0].ID != nil && r.Checksum != nil && r.Checksum != "" && !slices.ContainsFunc(candidates, agrees):
			e := fault.At(candidates[0].Up.File, 0, "its checksum differs from the one in %s, so it was edited after it ran there", in.Real.Path)
			findings = append(findings, found(Error, e.Fix(addInstead)))
		}
	}
	if len(unknown) == 0 {
		return findings
	}
	e := fault.At(in.Real.Path, 0, "its history has %s that the directory lacks, such as %s", fault.Count(len(unknown), "migration"), unknown[len(unknown)-1])
	if !h.Strict {
		return append(findings, found(Note, e.Fix("restore them, unless they were squashed on purpose")))
	}
	return append(findings, found(Error, e.Fix("restore them, since %s refuses such a history; or try a database from this branch", in.Plan.Layout.Name)))
}

// beforeBaseline reports whether Flyway's baseline stands for a version.
func (in *Input) beforeBaseline(version string) bool {
	first := in.Plan.Migrations[0]
	return first.ID == nil && layout.Natural(version, first.Version) <= 0
}
