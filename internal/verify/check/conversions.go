package check

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
)

// describeConversion judges the values that an expression gave a column. It never quotes one, since they may be real.
func describeConversion(w measure.Write, rows measure.RowSource) []Finding {
	source := w.Source
	var e *fault.Error
	switch {
	case w.Uncorrelated:
		e = at(w.Step, "every row gets the same %s, since the query that gives it does not refer to the row being written", w.Column).
			Fix("take that table out of the query's own FROM, and name its column with the table, as in WHERE other.name = %s.name", w.Table)
	case source == "":
		return nil
	case w.Truncated > 0 && !chooses(w.Value) && (rows == measure.RealRows || holdsTimes(source, "") || castsToTime(w.Value)):
		e = at(w.Step, "the conversion of %s keeps only the number that its text begins with%s, as 2024 of '2024-01-31'", source, inRows(w.Truncated, rows)).
			Fix("copy the text as it is, or convert it with datetime() or unixepoch(); a CAST to DATE or DATETIME is one to a number")
	case rows == measure.MadeUpRows:
		return nil // their text has no format to convert
	case w.Nulled > 0 && !asksForNull(w.Value):
		e = at(w.Step, "the conversion of %s gives NULL%s that had a value", source, inRows(w.Nulled, rows)).
			Fix("handle the other formats too, or keep what cannot be converted with coalesce(…, %s)", source)
	case w.Collapsed() && !chooses(w.Value) && !normalizes(w.Value) && names(w.Value, source):
		e = at(w.Step, "the conversion of %s turns different values into one%s", source, inRows(w.Rows, rows)).
			Fix("try the expression in a SELECT on this database; the values may have another format or unit than it expects")
	default:
		return nil
	}
	return []Finding{caused(w.Step, found(Warning, e))}
}

func inRows(n int64, rows measure.RowSource) string {
	if rows == measure.MadeUpRows {
		return ""
	}
	return " in " + fault.Count(int(n), "row")
}

func hasAny(code sqltext.Tokens, words ...string) bool {
	return slices.ContainsFunc(code, func(t sqltext.Token) bool { return t.Is(words...) })
}

func names(value sqltext.Tokens, column string) bool {
	return slices.ContainsFunc(value, func(t sqltext.Token) bool { return t.IsName() && sqltext.Fold(t.Value()) == column })
}

// chooses is true of an expression that maps values to a few on purpose.
func chooses(value sqltext.Tokens) bool {
	return hasAny(value, "CASE", "IIF", "=", "<", "IN", "IS", "LIKE", "GLOB", "EXISTS") || hasAny(value, ">") && value.Find("-", ">") < 0
}

func normalizes(value sqltext.Tokens) bool {
	return hasAny(value, "LOWER", "UPPER", "TRIM", "LTRIM", "RTRIM", "REPLACE", "MIN", "MAX", "ABS", "ROUND")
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

func castsToTime(value sqltext.Tokens) bool {
	as := value.Find("AS")
	return value.Find("CAST") >= 0 && holdsTimes("", value.At(as+1).Text)
}

// holdsTimes goes by a column's name and its declared type.
func holdsTimes(name, declared string) bool {
	declared = sqltext.Fold(declared)
	return strings.Contains(declared, "date") || strings.Contains(declared, "time") ||
		strings.HasSuffix(sqltext.Fold(name), "_at") || strings.HasSuffix(name, "At")
}
