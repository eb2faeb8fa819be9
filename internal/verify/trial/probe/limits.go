package probe

import (
	"errors"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Limit is one of Cloudflare D1's.
type Limit struct {
	// What completes "D1 allows at most".
	What, Hint string
	// IsSure is false where D1's local runtime allows more than its docs, or only that runtime is known to refuse.
	IsSure bool

	id, value int
	message   string // a part of SQLite's
}

// d1Limits are those of https://developers.cloudflare.com/d1/platform/limits/ that a statement can meet, and those of its runtime.
// Where the runtime allows more than the docs, a limit is there twice: the docs' value, and then the sure one.
var d1Limits = []Limit{
	{id: sqlite3.SQLITE_LIMIT_COLUMN, value: 100, message: "too many columns", IsSure: true,
		What: "100 columns in a table or a result", Hint: "split the table, or keep some values in one JSON column"},
	{id: sqlite3.SQLITE_LIMIT_LENGTH, value: 2_000_000, message: "too big",
		What: "2,000,000 bytes in a value or a row", Hint: "keep the value outside the database"},
	{id: sqlite3.SQLITE_LIMIT_LENGTH, value: 2_200_000, message: "too big", IsSure: true,
		What: "2,000,000 bytes in a value or a row", Hint: "keep the value outside the database"},
	{id: sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, value: 100, message: "variable", IsSure: true,
		What: "100 parameters in a statement", Hint: "write the values into the statement"},
	{id: sqlite3.SQLITE_LIMIT_LIKE_PATTERN_LENGTH, value: 50, message: "pattern too complex", IsSure: true,
		What: "50 bytes in a LIKE or GLOB pattern", Hint: "split the pattern, or use substr() or instr()"},
	{id: sqlite3.SQLITE_LIMIT_COMPOUND_SELECT, value: 5, message: "compound SELECT", IsSure: true,
		What: "5 terms in a compound SELECT", Hint: "write VALUES (…), (…), or several statements"},
	{id: sqlite3.SQLITE_LIMIT_FUNCTION_ARG, value: 32, message: "too many arguments",
		What: "32 arguments of a function", Hint: "nest several calls"},
	{id: sqlite3.SQLITE_LIMIT_FUNCTION_ARG, value: 127, message: "too many arguments", IsSure: true,
		What: "32 arguments of a function", Hint: "nest several calls"},
	{id: sqlite3.SQLITE_LIMIT_EXPR_DEPTH, value: 100, message: "Expression tree",
		What: "100 levels in an expression", Hint: "write IN (…) for a long chain of OR, or split the statement"},
	{id: sqlite3.SQLITE_LIMIT_TRIGGER_DEPTH, value: 10, message: "nested too deep",
		What: "10 levels of triggers and cascades", Hint: "change the deepest rows first"},
}

// statementLength is measured on the text, since wrangler drops the comments and the semicolon before SQLite counts.
var statementLength = Limit{value: 100_000, IsSure: true, What: "100,000 bytes in a statement", Hint: "split it into several statements"}

// UnderD1Limits runs a statement as D1 would. If it exceeds a limit, it runs again without, so that later ones can be tried.
func UnderD1Limits(conn *sqlite.Conn, sql string, run func() error) (exceeded *Limit, err error) {
	if len(sql) > statementLength.value && sentLength(sql) > statementLength.value {
		return &statementLength, run()
	}
	for _, limits := range [][]Limit{d1Limits, sureLimits, nil} {
		err = withLimits(conn, limits, run)
		e, failed := errors.AsType[*sqlite.Error](err)
		if !failed || e.Code == sqlite3.ErrConstraint {
			break
		}
		exceeded = lowestBehind(e, limits)
	}
	if err != nil {
		return nil, err
	}
	return exceeded, nil
}

var sureLimits = slices.DeleteFunc(slices.Clone(d1Limits), func(limit Limit) bool { return !limit.IsSure })

func sentLength(sql string) (n int) {
	for t := range sqltext.Scan(strings.TrimSuffix(sql, ";")) {
		if t.Kind != sqltext.Comment {
			n += len(t.Text)
		}
	}
	return n
}

// lowestBehind returns the limit that has caused an error, or nil.
func lowestBehind(e *sqlite.Error, limits []Limit) *Limit {
	for _, limit := range limits {
		// A malformed schema only follows from a table that was let through.
		if strings.Contains(e.Message, limit.message) && e.Code != sqlite3.ErrCorrupt {
			return &limit
		}
	}
	return nil
}

func withLimits(conn *sqlite.Conn, limits []Limit, run func() error) error {
	for _, limit := range slices.Backward(limits) { // so that the lower of two is set last
		old := conn.Driver.SetLimit(limit.id, limit.value)
		defer conn.Driver.SetLimit(limit.id, old)
	}
	return run()
}
