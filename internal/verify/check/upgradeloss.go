package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/rehearsal"
)

// upgradeLoss judges a rehearsed upgrade by the values alone.
func upgradeLoss(u *rehearsal.Upgrade) (findings []Finding) {
	for _, t := range u.LostTables() {
		name := t.Before.Name
		say := func(severity, cause, subject, hint, format string, args ...any) {
			f := found(severity, fault.New("the upgrade "+format, args...).Fix("%s; if it is meant, pass --accept data-loss:%s", hint, subject))
			findings = append(findings, about(because(cause, f), name, subject))
		}
		switch parent := rebuiltParent(u.Effect, t.Before); {
		case t.Lost == 0:
		case !t.Remains && t.Lost == t.Had:
			say(Note, drops, name, "copy the data first", "drops the table %s, and its rows go nowhere", name)
		case parent != "":
			e := fault.New("the upgrade %s, which descends from the rebuilt table %s", describeLostRows(t, u.IsReal), parent).Fix(cascadeHint)
			findings = append(findings, about(because(keysAreOn, found(Warning, e)), name))
		default:
			say(Warning, "copy of "+name, name, "look for a DELETE, a REPLACE, or a copy that leaves rows out", "%s", describeLostRows(t, u.IsReal))
		}
		for _, c := range t.Changed {
			column := name + "." + c.Before.Name
			if severity, effect := judgeChange(c, column, u.IsReal); effect != "" && (!t.Merged || !c.After.IsRowid) {
				say(severity, "copy of "+name, column, "check each UPDATE, SET NULL and copy of "+name, "%s", effect)
			}
		}
		for _, d := range t.Dropped {
			switch column := name + "." + d.Name; {
			case d.MovedTo != "":
			case d.IsRowid && slices.ContainsFunc(d.Heirs, func(heir compare.Heir) bool { return heir.IsRowid }):
				say(Warning, "copy of "+name, column, "copy the key too", "renumbers the key %s", column)
			case d.IsRowid:
			case slices.ContainsFunc(d.Heirs, isPartialCopy):
				say(noteIf(!u.IsReal), drops, column, "copy them all", "drops the column %s, and copies only some of its values", column)
			default:
				say(Note, drops, column, "copy the data first", "drops the column %s, and %s", column, fateOf(d))
			}
		}
		if t.SequenceReset && t.Gone == 0 {
			say(Note, "copy of "+name, name, "copy its row in sqlite_sequence too", "resets the AUTOINCREMENT of %s, so ids are used again", name)
		}
	}
	return findings
}

// isPartialCopy is true of a new column that has a dropped one's values in some rows, and NULL in the others.
func isPartialCopy(heir compare.Heir) bool {
	return heir.Nulled > 0 && heir.Enclosed > 0 && heir.Nulled+heir.Enclosed == heir.Rows
}

func fateOf(d compare.Dropped) string {
	if d.PartlyIn != "" {
		return "only some of its values are in " + d.PartlyIn
	}
	return "its values go nowhere"
}

// cascadeHint names no table, so that it is said once for all of them.
const cascadeHint = "to drop or alter a column, most tools copy the table and drop the old one, which deletes the child rows while foreign keys are on; " +
	"send ALTER TABLE as plain SQL where that can do it, or turn foreign keys off before the transaction begins; if it is meant, pass --accept data-loss:TABLE for each"

// describeLostRows gives numbers only for real rows, so that releases share a message.
func describeLostRows(t compare.Table, isReal bool) string {
	switch {
	case isReal:
		return fmt.Sprintf("loses %d of the %s of %s", t.Lost, fault.Count(int(t.Had), "row"), t.Before.Name)
	case t.Lost == t.Had:
		return "loses every row of " + t.Before.Name
	}
	return "loses some rows of " + t.Before.Name
}

// rebuiltParent returns a rebuilt table whose deletes cascade to this one, or "".
func rebuiltParent(d *rehearsal.Difference, child *schema.Table) string {
	for line, i := []string{child.Name}, 0; i < len(line); i++ {
		for _, key := range d.Before.Table(line[i]).ForeignKeys {
			parent, exists := d.Before.Find(key.Parent)
			switch {
			case !exists || key.OnDelete != "CASCADE" || slices.Contains(line, parent.Name):
			case d.Rebuilt[parent.Name]:
				return parent.Name
			default:
				line = append(line, parent.Name)
			}
		}
	}
	return ""
}

// judgeChange goes by the values alone. The effect is empty if nothing is lost.
func judgeChange(c compare.Changed, column string, isReal bool) (severity, effect string) {
	isConverted := c.Before.Affinity != c.After.Affinity || holdsTimes(c.Before.Name, c.Before.Type) && c.Before.Type != c.After.Type
	severity = noteIf(isConverted && !isReal) // made-up text has no format to convert
	switch {
	case c.Rows == 0 || c.Holds == "" && (c.MovedTo != "" || c.Nulled == 0 && marksUpdates(c.Before)):
		return "", ""
	case c.After.Generated:
		return noteIf(!isReal), "makes " + column + " a generated column, whose values are not those that were stored"
	case c.Holds != "":
		return Warning, "puts the values of " + c.Holds + " into " + column
	case c.After.IsRowid:
		return Warning, "renumbers the key " + column
	case c.Nulled > 0:
		return severity, "sets values of " + column + " to NULL"
	case c.Truncated > 0:
		return noteIf(!isReal && !holdsTimes(c.Before.Name, c.Before.Type)), "keeps only the number that the text in " + column + " begins with"
	case c.Respelt > 0:
		return severity, "turns text of " + column + " into numbers, as '007' into 7"
	case c.Collapsed:
		return severity, "overwrites different values of " + column + " with one"
	}
	return Note, "changes values of " + column
}

// marksUpdates is true of a column that an ORM or a trigger sets on each UPDATE.
func marksUpdates(c schema.Column) bool {
	name := sqltext.Fold(c.Name)
	return strings.Contains(name, "updated") || strings.Contains(name, "modified")
}
