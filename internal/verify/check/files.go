package check

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func files(in *Input) (findings []Finding) {
	for _, w := range in.Plan.Warnings {
		findings = append(findings, found(errorIf(errors.Is(w, layout.ErrRefused)), w))
	}
	for _, m := range in.Empty.Migrations {
		if e := invisibleIn(m.Steps); e != nil {
			findings = append(findings, found(Warning, e))
		}
	}
	return slices.Concat(findings, oddVersions(in.Plan), gaps(in), skippedByDrizzle(in))
}

// invisibleIn finds the first character that looks like a space, or like nothing, in a name that is defined.
func invisibleIn(steps []step.Step) *fault.Error {
	invisible := func(r rune) bool { return r > unicode.MaxASCII && unicode.In(r, unicode.Z, unicode.Cf) }
	for _, s := range steps {
		defines := s.Creates() || s.Is("alter table", "rename")
		if !defines || !strings.ContainsFunc(s.SQL, invisible) {
			continue
		}
		for t := range sqltext.Code(s.SQL) {
			if i := strings.IndexFunc(t.Text, invisible); i >= 0 && t.IsName() {
				r, _ := utf8.DecodeRuneInString(t.Text[i:])
				e := at(s, "the invisible character %U becomes part of the name %+q", r, t.Value())
				e.Line = s.LineAt(t.Offset)
				return e.Fix("retype it with plain spaces")
			}
		}
	}
	return nil
}

// oddVersions finds a timestamp of another length than the rest, where the tool sorts by number.
func oddVersions(plan *migrator.Plan) (findings []Finding) {
	const shortest, standard = 10, 14
	if slices.Contains([]string{"dbmate", "diesel", "prisma", "drizzle"}, plan.Layout.Name) {
		return nil
	}
	counts := map[int]int{}
	var stamped []*layout.Migration
	for _, m := range plan.Migrations {
		if len(m.Version) >= shortest && strings.Trim(m.Version, "0123456789") == "" {
			stamped = append(stamped, m)
			counts[len(m.Version)]++
		}
	}
	usual := standard
	for _, length := range slices.Sorted(maps.Keys(counts)) {
		if counts[length] > counts[usual] {
			usual = length
		}
	}
	for _, m := range stamped {
		length := len(m.Version)
		if length == usual || counts[usual] == 0 {
			continue
		}
		misplaced := slices.ContainsFunc(stamped, func(other *layout.Migration) bool {
			return len(other.Version) == usual && (other.Version < m.Version) != (usual < length)
		})
		where := "before"
		if length > usual {
			where = "after"
		}
		if misplaced || length > max(usual, standard) {
			e := fault.At(m.Up.File, 0, "its version has %d digits and the others have %d, so it runs %s them all, whatever their dates", length, usual, where)
			findings = append(findings, found(Warning, e.Fix("give it %d digits, unless it has shipped", usual)))
		}
	}
	return findings
}

// gaps finds a pending migration that is older than an applied one.
func gaps(in *Input) (findings []Finding) {
	tool := in.Plan.Layout
	if in.Real == nil || tool.OutOfOrder == "" {
		return nil
	}
	laterApplied := false
	for _, m := range slices.Backward(in.Plan.Migrations) {
		if !slices.Contains(in.Real.Pending, m) {
			laterApplied = laterApplied || m.Version != ""
		} else if laterApplied {
			e := fault.At(m.Up.File, 0, "%s has a later migration but not this one, which %s refuses", in.Real.Path, tool.Name)
			findings = append(findings, found(Warning, e.Fix("migrate with %s, or give it a newer version if no database has run it", tool.OutOfOrder)))
		}
	}
	return findings
}

// skippedByDrizzle finds a migration that counts as applied only because the history has a later time.
func skippedByDrizzle(in *Input) (findings []Finding) {
	if in.Real == nil || in.Plan.Layout.Name != "drizzle" {
		return nil
	}
	for _, m := range in.Plan.Migrations {
		isRecorded := func(r migrator.Recorded) bool {
			return fmt.Sprint(r.Key) == fmt.Sprint(m.ID) || r.Checksum == m.Row["hash"]
		}
		if _, byTime := m.ID.(int64); byTime && !slices.Contains(in.Real.Pending, m) && !slices.ContainsFunc(in.Real.Recorded, isRecorded) {
			e := fault.At(m.Up.File, 0, "%s has a later migration but not this one, so Drizzle skips it there", in.Real.Path)
			findings = append(findings, found(Warning, e.Fix("if no database has run it, generate it again, so that its time is the newest")))
		}
	}
	return findings
}
