package check

import (
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

const addInstead = "restore it, and put the change in a new migration"

func history(in *Input) (findings []Finding) {
	if in.Base != nil {
		findings = slices.Concat(editedSinceBase(in), removedSinceBase(in), backdated(in))
	}
	if in.Real != nil && in.Plan.HasHistory() {
		findings = append(findings, againstRecords(in)...)
	}
	return findings
}

// Edited reports whether a migration's up would now do something else, or its tool would say so.
func Edited(plan *migrator.Plan, old, now *layout.Migration) bool {
	if h := plan.Layout.History; h != nil && h.Checksum != "" && plan.Layout.Name != "drizzle" { // which never compares them
		return old.Up.Text != now.Up.Text // git may have other line ends than the checkout
	}
	return !slices.Equal(codeOf(old.Up), codeOf(now.Up))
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

func editedSinceBase(in *Input) (findings []Finding) {
	for _, m := range in.Plan.Migrations {
		if old := in.Base.Shipped(m); old != nil && !m.Repeats && Edited(in.Plan, old, m) {
			e := fault.At(m.Up.File, firstDifference(old.Up.Text, m.Up.Text), "edited since %s, but databases that have it will not run it again", in.Base.Ref)
			findings = append(findings, found(Error, e.Fix(addInstead)))
		}
	}
	return findings
}

func firstDifference(old, now string) (line int) {
	oldLines, lines := strings.Split(old, "\n"), strings.Split(now, "\n")
	for line < min(len(oldLines), len(lines)-1) && oldLines[line] == lines[line] {
		line++
	}
	return line + 1
}

func removedSinceBase(in *Input) (findings []Finding) {
	present := map[*layout.Migration]bool{}
	for _, m := range in.Plan.Migrations {
		present[in.Base.Shipped(m)] = true
	}
	for _, old := range in.Base.Migrations {
		_, err := os.Stat(old.Up.File) // a baseline may only have made it needless
		if !present[old] && !old.Repeats && err != nil {
			e := fault.At(old.Up.File, 0, "removed or renamed since %s, but databases have it", in.Base.Ref)
			findings = append(findings, found(Error, e.Fix(addInstead)))
		}
	}
	return findings
}

func backdated(in *Input) (findings []Finding) {
	var later *layout.Migration // the nearest shipped one
	var latestTime int64
	for _, old := range in.Base.Migrations {
		when, _ := old.Row["created_at"].(int64)
		latestTime = max(latestTime, when)
	}
	for _, m := range slices.Backward(in.Plan.Migrations) {
		// Drizzle's journal goes by time, and not by its order.
		when, byTime := m.ID.(int64)
		byTime = byTime && in.Plan.Layout.Name == "drizzle"
		switch tool := in.Plan.Layout; {
		case m.Repeats || m.ID == nil && tool.History != nil:
		case in.Base.Shipped(m) != nil:
			later = m
		case byTime && when <= latestTime:
			e := fault.At(m.Up.File, 0, "new since %s, but its time in the journal is not after that of a shipped migration, so Drizzle skips it", in.Base.Ref)
			findings = append(findings, found(Error, e.Fix("generate it again")))
		case later != nil && tool.Backdated != "":
			e := fault.At(m.Up.File, 0, "new since %s, but it sorts before the shipped %s, so %s %s it", in.Base.Ref, later.Name, tool.Name, tool.Backdated)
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
		agrees := func(m *layout.Migration) bool {
			return slices.ContainsFunc(append([]any{m.Row[h.Checksum]}, m.Checksums...), func(sum any) bool { return reflect.DeepEqual(sum, r.Checksum) })
		}
		switch {
		case len(candidates) == 0 && !in.beforeBaseline(key):
			unknown = appendNew(unknown, key)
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
