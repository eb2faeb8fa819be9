package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/trace"
)

// judgeValues lays each changed column to the statements that wrote it, or else to the copy.
func (l *loss) judgeValues() {
	var effects, omitted []string
	var rows int64
	hint := mendable(l.Drop.File, "list the same columns on both sides of INSERT INTO … (…) SELECT …")
	// New rows that take the keys of deleted ones would look like a change.
	isReseeded := l.Seeded && (l.Filter() != "" || len(l.WritesTo("")) > 0 || len(l.Route) == 0)
	l.judgeMerge()
	for _, c := range l.Changed {
		writes := l.WritesTo(c.After.Name)
		for i := range writes {
			l.naming(func() { l.judgeWrite(c, writes[i:]) }, l.name+"."+c.Before.Name)
		}
		if c.Rows == 0 || slices.ContainsFunc(writes, l.refills) || isReseeded || l.isMovedOnPurpose(c) {
			continue
		}
		if len(l.Route) == 0 && len(writes) == 0 || c.After.Generated {
			l.judgeUnexplained(c)
			continue
		}
		switch effect := l.effectOfCopy(c); effect {
		case "":
			continue
		case notCopied:
			omitted = append(omitted, c.Before.Name)
		default:
			effects = append(effects, effect)
		}
		if c.Holds == "" && c.Nulled == 0 && c.Before.Affinity == "TEXT" && c.After.Affinity != "TEXT" {
			hint = "declare it TEXT; if numbers are meant, copy it with CAST"
		}
		rows = max(rows, c.Rows)
	}
	if len(omitted) > 0 {
		effects = append(effects, notCopied+" "+join(omitted))
	}
	if len(effects) > 0 {
		l.sayOfCopy(l.onReal(Error, Warning), l.ofCopy("%s%s", join(effects), l.onReal(","+l.inRows(rows), "")).Fix("%s", hint))
	}
}

// isMovedOnPurpose is false where a * has only shifted a column's values into a new neighbour.
func (l *loss) isMovedOnPurpose(c compare.Changed) bool {
	goesByPlace := func(f trace.Flow) bool {
		return f.Step.Verb == "insert" && f.Step.Listed() == nil && len(step.Nodes[*ast.Star](f.Step.Tree())) > 0
	}
	isShifted := strings.HasPrefix(c.MovedTo, l.After.Name+".") && slices.ContainsFunc(l.Route, goesByPlace)
	return c.MovedTo != "" && c.Holds == "" && !isShifted
}

// refills reports whether a write decides a column's values, whatever a copy has made of them.
// One that only adjusts them, as a backfill does, must not hide a fault of the copy.
func (l *loss) refills(w trace.Write) bool {
	isPlain := w.Step.Verb == "update" && w.Via == trace.Named && len(w.Step.Tables()) == 0 && !layout.IsPython(w.Step.File)
	return !isPlain || !w.Step.Adjusts(w.Column) && w.Rows >= l.Had-l.Gone
}

// judgeUnexplained goes by the values alone, since no statement names the column.
func (l *loss) judgeUnexplained(c compare.Changed) {
	severity, effect := judgeChange(c, l.name+"."+c.Before.Name, l.isReal())
	if effect == "" {
		return
	}
	names := step.Aliases(l.Steps, l.name)
	for _, s := range slices.Backward(l.Steps) {
		if slices.Contains(names, s.Target) {
			l.sayOfCopy(severity, at(s, "the migration %s%s", effect, l.onReal(","+l.inRows(c.Rows), "")).Fix(copyFirst))
			return
		}
	}
}

// judgeMerge finds the rows that those of a table which goes have replaced.
func (l *loss) judgeMerge() {
	for _, w := range l.WritesTo("") {
		if w.Via != trace.ViaReplace || len(l.Changed) == 0 {
			continue
		}
		source := w.Step.Source()
		isMerged := l.Earlier.Table(source) != nil && l.Schema.Table(source) == nil && !sqltext.SameName(source, l.name)
		if isMerged {
			l.say(l.onReal(Warning, Note), w.Step, at(w.Step, "REPLACE overwrites rows of %s with those of %s that have the same key", l.name, source).
				Fix("give the rows of %s keys of their own; if they are meant to win, DELETE the others first", source))
		}
	}
}

const notCopied = "does not copy"

// effectOfCopy is empty if the copy plainly asks for the change.
func (l *loss) effectOfCopy(c compare.Changed) string {
	name := c.Before.Name
	w, isCopied := l.Copied(c.After.Name)
	isSimple := !slices.ContainsFunc(l.Route, func(f trace.Flow) bool { return len(f.Step.Tables()) > 1 || f.Step.Has("GROUP") })
	tradesPlaces := slices.ContainsFunc(l.Changed, func(other compare.Changed) bool { return other.Before.Name == c.Holds })
	isOfOther := w.Value.Column != "" && w.Value.Column != sqltext.Fold(name)
	// A column that takes over from one that goes is a choice; two that trade places are not.
	takesOver := isOfOther && !l.After.Has(l.Renames.Column(l.name, w.Value.Column)) && (w.Step.Listed() != nil || w.Step.Verb == "create table")
	switch {
	case len(l.Route) == 0, takesOver:
		return ""
	case !isCopied && c.After.IsRowid && l.Merged: // the other rows may have its keys
		return ""
	case !isCopied && c.After.IsRowid:
		return "renumbers the key " + name
	case !isCopied:
		return notCopied
	case c.Holds != "" && (w.Value.Column != "" || tradesPlaces):
		return "puts the values of " + c.Holds + " into " + name
	case isConstant(w.Value, c.Tally):
		return "puts " + w.Value.SQL + " in place of the values of " + name
	case c.Collapsed && quotesName(w.Step.Tree(), name):
		return "puts " + sqltext.Literal(name) + " in place of the values of " + name
	case isOfOther && isSimple && l.Before.Has(w.Value.Column):
		return "puts the values of " + w.Value.Column + " into " + name
	case len(l.WritesTo(c.After.Name)) > 0: // the rest may be their doing
		return ""
	case w.Value.Column == "" || !isSimple:
		l.judgeConversion(w, name, c.Tally)
		return ""
	case c.Before.Affinity == c.After.Affinity:
		return "changes the values of " + name
	case l.profile == sample.Digits && !mayHaveLeadingZeros(c.After):
		return ""
	}
	return fmt.Sprintf("changes values of %s, which is now %s, as '007' to 7", name, c.After.Type)
}

// quotesName reports whether a column's name stands somewhere as text.
func quotesName(node ast.Node, column string) bool {
	return slices.ContainsFunc(step.Nodes[*ast.Literal](node), func(text *ast.Literal) bool { return text.Value == column })
}

// isConstant is false for a function such as random(), which gives each row a value of its own.
func isConstant(v step.Value, t compare.Tally) bool {
	return v.Expr != nil && len(v.Names()) == 0 && (t.Collapsed || len(step.Nodes[*ast.FuncCall](v.Expr)) == 0)
}

func mayHaveLeadingZeros(c schema.Column) bool {
	declares := func(word string) bool { return strings.Contains(sqltext.Fold(c.Type), word) }
	return !holdsTimes(c.Name, c.Type) && !slices.ContainsFunc([]string{"bool", "json", "uid"}, declares)
}

// judgeWrite judges the first of a column's remaining writes.
func (l *loss) judgeWrite(c compare.Changed, writes []trace.Write) {
	w, name := writes[0], c.Before.Name
	isRestored := slices.ContainsFunc(writes[1:], func(later trace.Write) bool { return len(later.Step.Tables()) > 0 })
	switch {
	case c.Rows == 0:
	case w.Via == trace.ViaCascade && (c.Nulled > 0 || c.Collapsed && w.Step.Verb != "update") && !isRestored:
		w.Table = l.name
		l.cascades = append(l.cascades, w)
	case w.Via == trace.ViaTrigger && c.Collapsed && w.Step.Verb == "update" && w.Table == w.Step.Target:
		l.say(l.onReal(Warning, Note), w.Step, at(w.Step, "the trigger %s overwrites %s with one value in the %s that this updates", w.Trigger, name, l.rowsOf(l.name, c.Rows)).
			Fix("drop the trigger before the UPDATE, and create it again afterwards"))
	case w.Via != trace.Named:
	case w.Step.Verb == "alter table" && len(l.WritesTo(w.Column)) == 1 && c.MovedTo == "": // dropped, and added again
		l.describeDrop(w.Step, compare.Dropped{Column: c.Before, Rows: c.Rows})
	case quotesName(w.Value.Expr, name) && (c.Collapsed || len(w.Value.Names()) == 0):
		l.say(Warning, w.Step, at(w.Step, "the values of %s are overwritten%s with the text '%[1]s', which names no column", name, l.inRows(c.Rows)).
			Fix("write %s without single quotes", name))
	case w.Value.Column == "" && len(w.Value.Names()) > 0 && c.MovedTo == "":
		l.judgeConversion(w, name, c.Tally)
	}
}

// judgeConversion judges what an expression has made of a column's values. It never quotes one, since they may be real.
func (l *loss) judgeConversion(w trace.Write, source string, t compare.Tally) {
	value := sqltext.Tokenize(w.Value.SQL)
	say := func(hint, format string, args ...any) {
		l.say(Warning, w.Step, at(w.Step, "the conversion of %s %s", source, fmt.Sprintf(format, args...)).Fix("%s", hint))
	}
	castsToTime := slices.ContainsFunc(step.Nodes[*ast.CastExpr](w.Value.Expr), func(cast *ast.CastExpr) bool { return cast.Type != nil && holdsTimes("", cast.Type.Name) })
	unmapped := unmappedBy(w.Value.SQL, l.Before)
	switch readsSource := slices.Contains(w.Value.Names(), sqltext.Fold(source)); {
	case t.Truncated > 0 && readsSource && !chooses(value) && (l.isReal() || holdsTimes(source, "") && value.Has("CAST") || castsToTime):
		hint := "copy the text as it is, or convert a date with unixepoch(), or first replace() what is no part of the number"
		if castsToTime || holdsTimes(source, "") {
			hint = "copy the text as it is, or convert it with datetime() or unixepoch(); a CAST to DATE or DATETIME is one to a number"
		}
		say(hint, "keeps only the number that its text begins with%s, as 2024 of '2024-01-31'", l.inRows(t.Truncated))
	case t.Collapsed && matches("COALESCE|IFNULL ( '|# ,", value, 0):
		say("put "+source+" first, and the fallback after it", "gives every row its first argument, which is never NULL")
	case t.Nulled > 0 && readsSource && len(unmapped) > 0:
		say("give the CASE a branch for each, or an ELSE", "gives NULL for %s, which the old CHECK allows", join(unmapped))
	case !l.isReal(): // made-up text has no format to convert
	case t.Nulled > 0 && !asksForNull(value):
		say("handle the other formats too, or keep what cannot be converted with coalesce(…, "+source+")", "gives NULL%s that had a value", l.inRows(t.Nulled))
	case t.Collapsed && readsSource && !chooses(value) && !value.Has("LOWER", "UPPER", "TRIM", "LTRIM", "RTRIM", "REPLACE", "MIN", "MAX", "ABS", "ROUND"):
		say("try the expression in a SELECT on this database; the values may have another format or unit than it expects", "turns different values into one%s", l.inRows(t.Rows))
	}
}

// chooses is true of an expression that maps values to a few on purpose.
func chooses(value sqltext.Tokens) bool {
	return value.Has("CASE", "IIF", "=", "<", "IN", "IS", "LIKE", "GLOB", "EXISTS") || value.Has(">") && value.Find("-", ">") < 0
}

// asksForNull passes over NULL in a test such as IS NULL.
func asksForNull(value sqltext.Tokens) bool {
	for i, t := range value {
		if t.Is("NULLIF") || t.Is("NULL") && !value.At(i-1).Is("IS", "NOT") {
			return true
		}
	}
	return false
}

// holdsTimes goes by a column's name and its declared type.
func holdsTimes(name, declared string) bool {
	declared = sqltext.Fold(declared)
	return strings.Contains(declared, "date") || strings.Contains(declared, "time") ||
		strings.HasSuffix(sqltext.Fold(name), "_at") || strings.HasSuffix(name, "At")
}
