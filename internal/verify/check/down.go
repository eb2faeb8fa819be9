package check

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

func down(in *Input) (findings []Finding) {
	generated := false // a newer down has shown this habit of its generator
	for _, m := range slices.Backward(in.Empty.Migrations) {
		switch r := m.RoundTrip; {
		case r == nil:
		case r.DownErr != nil:
			f := found(Warning, r.DownErr)
			f.Message = "the down fails: " + f.Message
			f.Hint = cmp.Or(batchHint(r.DownErr), f.Hint, "mend the down, or leave it empty if there is no way back")
			if namesItsCopy(m) {
				f.Hint = "the up has renamed that table, so undo the rebuild with another one"
				if generated {
					f.Severity = Note
				}
				generated = true
			}
			findings = append(findings, f)
		case len(r.Difference) > 0:
			findings = append(findings, in.unlessSettled(m, describeDifference(m, r.Difference)))
		case r.UpErr != nil:
			f := found(Warning, r.UpErr)
			f.Message = "after its down, the up fails: " + f.Message
			f.Hint = "make the down remove the rows that the up inserts"
			findings = append(findings, f)
		default:
			findings = append(findings, downOnRows(r.OnRows)...)
		}
	}
	return findings
}

// namesItsCopy reports whether a down fails on the table that its up made only for a rebuild, as Atlas writes them.
func namesItsCopy(m *trial.Migration) bool {
	table, _ := strings.CutPrefix(sqltext.Fold(m.RoundTrip.DownErr.Message), "no such table: ")
	return slices.ContainsFunc(m.Steps, func(s step.Step) bool { return s.Verb == "rename" && s.Target == table })
}

func describeDifference(m *trial.Migration, lines []string) Finding {
	lines = slices.Clone(lines)
	slices.SortStableFunc(lines, func(a, b string) int { return gravity(m.RoundTrip.Difference, b) - gravity(m.RoundTrip.Difference, a) })
	e := at(m.RoundTrip.Steps[0], "the down does not restore the schema: %s %s", subject(lines[0]), verdict(lines, lines[0]))
	e.Detail = strings.Join(lines, "\n")
	e.Hint = "make it bring back the - lines and remove the + lines"
	if slices.ContainsFunc(lines, func(line string) bool { return !onlyLoosened(lines, line) }) {
		return found(Warning, e)
	}
	return found(Note, e)
}

// gravity ranks a difference: what is missing breaks the older application, and what is left over breaks the next up.
func gravity(lines []string, line string) int {
	const loosened, changed, minorLeftOver, minorMissing, dataLeftOver, dataMissing = 0, 1, 2, 3, 4, 5
	holdsData := strings.HasPrefix(line[2:], "table ") || strings.HasPrefix(line[2:], "column ")
	switch v := verdict(lines, line); {
	case onlyLoosened(lines, line):
		return loosened
	case v == differs:
		return changed
	case v == leftOver && holdsData:
		return dataLeftOver
	case v == leftOver:
		return minorLeftOver
	case holdsData:
		return dataMissing
	}
	return minorMissing
}

// downOnRows gives only notes, since a down is mostly run before there are such rows.
func downOnRows(outcomes map[sample.Profile]*trial.Outcome) (findings []Finding) {
	usual := outcomes[sample.Usual]
	if usual == nil {
		return nil
	}
	for _, f := range usual.Failures {
		if _, again := outcomes[sample.JSON].FailureAt(f); again {
			return []Finding{describeFailure(Note, "the down fails on rows that the up allows", f)}
		}
	}
	for _, c := range usual.Copies {
		if len(c.Changes) > 0 {
			findings = append(findings, found(Note, describeChanges(c, false)))
		}
	}
	if len(usual.Cascades) > 0 {
		c := usual.Cascades[0]
		e := at(c.Drop, "with foreign keys on, DROP TABLE %s cascades to %s", c.Drop.Target, c.Table)
		findings = append(findings, found(Note, e.Fix("run PRAGMA foreign_keys=OFF before the DROP, outside any transaction")))
	}
	for i := range findings {
		findings[i].Message = "in the down, " + findings[i].Message
	}
	return findings
}

// onlyLoosened is true of a column that is back with another default or without NOT NULL, as ADD COLUMN forces.
func onlyLoosened(lines []string, line string) bool {
	// A column's line is: the mark, "column", its name, its affinity, and then its clauses.
	const upToAffinity = 4
	words := strings.Fields(line)
	return words[1] == "column" && slices.ContainsFunc(lines, func(other string) bool {
		otherWords := strings.Fields(other)
		return other[0] != line[0] && len(otherWords) >= upToAffinity && slices.Equal(otherWords[1:upToAffinity], words[1:upToAffinity]) &&
			strings.Contains(line, "COLLATE") == strings.Contains(other, "COLLATE") && isForcedByAdd(line, other)
	})
}

// isForcedByAdd reports whether the original column was NOT NULL without a default, which ADD COLUMN cannot bring back.
func isForcedByAdd(a, b string) bool {
	original := a
	if b[0] == '-' {
		original = b
	}
	return strings.Contains(original, " NOT NULL") && !strings.Contains(original, " DEFAULT ")
}
