package factory

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// candidate is a value that a column might get.
type candidate struct {
	value   any
	omit    bool   // left to SQLite: a default or the next rowid
	expr    string // the default
	decided bool   // a parent must have this very value
	// hints, unless nil, gives the candidates that this one stands for. Most searches end without them.
	hints func() []candidate
}

func (c candidate) isNull() bool { return c.value == nil && c.expr == "" }

func (c candidate) sql() (string, []any) {
	if c.expr != "" {
		return "(" + c.expr + ")", nil
	}
	return "?", []any{c.value}
}

// required is true of a primary key too, though SQLite lets most be NULL.
func (r *row) required(c *schema.Column) bool { return c.NotNull || c.Key > 0 || r.needed[c.Name] }

// preference is the order in which a column's kinds of value are tried.
type preference int

const (
	defaultOrNull preference = iota // as little as possible
	defaultOrMade
	nullOrMade
	madeFirst
)

// The attempts at a row, after a first that goes by its style alone.
const (
	newKeysAttempt     = 1 // unique columns give up their defaults
	otherValuesAttempt = 2 // every column tries what it has not tried
	leastValuesAttempt = 3 // a full row makes do with little
)

func (f *Factory) prefer(r *row, unique bool) preference {
	keepsDefault := f.RowProfile.Defaults && !unique
	switch r.style {
	case nulls:
		if keepsDefault {
			return defaultOrNull
		}
		return nullOrMade
	case full:
		if r.least {
			return defaultOrNull
		}
		if keepsDefault || r.attempt == otherValuesAttempt {
			return defaultOrMade
		}
		if r.attempt == leastValuesAttempt {
			return defaultOrNull
		}
		return madeFirst
	}
	if r.attempt < newKeysAttempt || r.attempt < otherValuesAttempt && !unique {
		return defaultOrNull
	}
	if r.attempt%2 == 1 { // the rest take turns
		return nullOrMade
	}
	return madeFirst
}

// candidates lists a column's possible values, the most natural first.
func (f *Factory) candidates(r *row, c *schema.Column, rules []*rule) []candidate {
	if value, ok := r.fixed[c.Name]; ok {
		return []candidate{{value: value}}
	}
	unique := r.isUnique(c.Name)
	own := f.ownValue(r, c)
	made := []candidate{{value: own, omit: c.IsRowid && f.leavesID(r) && len(r.rulesOn[c.Name]) == 0}}
	if value, ok := f.literalFor(r, c); ok && len(rules) == 0 {
		made = []candidate{{value: value, decided: true}}
	}
	if len(rules) > 0 {
		turn := r.attempt
		if unique || r.style == full && !f.RowProfile.Twins {
			turn = int(r.serial - 1)
		}
		made = append(made, candidate{hints: func() []candidate { return f.hinted(r, c, own, turn) }})
	}

	var null, byDefault []candidate
	if !r.required(c) {
		null = []candidate{{}}
	}
	if expr := c.Default; expr != "" && !c.IsRowid {
		byDefault = []candidate{{omit: true, expr: expr, decided: true}}
	}
	if f.bulk != nil && r.attempt < otherValuesAttempt {
		return f.varied(r, c, made, byDefault, null)
	}
	switch f.prefer(r, unique) {
	case defaultOrNull:
		return slices.Concat(byDefault, null, made)
	case defaultOrMade:
		return slices.Concat(byDefault, made, null)
	case nullOrMade:
		return slices.Concat(null, made, byDefault)
	}
	return slices.Concat(made, byDefault, null)
}

// literalFor offers a key each literal once, since every collision costs the row its parents.
func (f *Factory) literalFor(r *row, c *schema.Column) (any, bool) {
	literals := f.RowProfile.Literals[sqltext.Fold(c.Name)]
	turn := int(r.serial - r.firstSerial - 1)
	if len(literals) == 0 || r.attempt >= variedAttempts || turn >= len(literals) && r.isKey(c.Name) {
		return nil, false
	}
	if c.IsRowid && f.RowProfile.NextIDs {
		return nil, false
	}
	value := literals[turn%len(literals)]
	isID := c.IsRowid || c.Affinity == "INTEGER" && r.refers(c.Name)
	return value, !isID || isNumber(value)
}

// leavesID reports whether SQLite is to choose the rowid.
func (f *Factory) leavesID(r *row) bool { return r.style == sparse || f.RowProfile.NextIDs }

// nextID is for a CHECK or a cycle of keys, which needs the id before the row is stored.
func (f *Factory) nextID(r *row) int64 {
	last, _ := sqlite.Int(f.q, serialSQL(r.Table)) // an error will come up again when the row is inserted
	return last + 1
}

// id leaves gaps, of another width in each table.
func (r *row) id() int64 { return r.serial + (r.serial-1)*(1+r.place%3) }

// ownValue differs between the rows, columns and tables of a Fill, unless its profile says otherwise.
func (f *Factory) ownValue(r *row, c *schema.Column) any {
	n := r.serial
	switch {
	case r.style == sparse:
		return r.invent(c, n)
	case c.IsRowid && f.RowProfile.NextIDs:
		return f.nextID(r)
	case c.IsRowid:
		return r.id()
	case f.RowProfile.Twins && r.attempt == 0 && !r.isKey(c.Name):
		n = 1
	}
	if choices := f.Choices[sqltext.Fold(r.Name+"."+c.Name)]; len(choices) > 0 {
		return choices[int(n-1)%len(choices)]
	}
	if f.RowProfile.Literals == nil {
		const perColumn, perTable = 9, 7 * 9 // odd, so that booleans differ too
		n += perColumn*int64(slices.Index(r.names, c.Name)) + perTable*r.place
	}
	if f.RowProfile.Digits && c.Affinity == "TEXT" {
		return fmt.Sprintf("00%d", n)
	}
	return r.invent(c, n)
}

// isKey reports whether a column is unique by itself.
func (t *table) isKey(column string) bool {
	return slices.ContainsFunc(t.Uniques, func(u schema.Index) bool { return slices.Equal(u.Columns, []string{column}) })
}

// century is the days after which a made-up date lies past CURRENT_TIMESTAMP.
const century = 36_525

// emptyJSONB is {} in SQLite's binary form.
var emptyJSONB = []byte{0x0c}

func day(n int64) time.Time { return time.Date(2025, 1, int(n%1_000_000), 0, 0, 0, 0, time.UTC) }

func uuid(n int64) string { return fmt.Sprintf("00000000-0000-4000-8000-%012x", n) }

// invent returns the nth value that suits a column's type and name.
func (r *row) invent(c *schema.Column, n int64) any {
	name := sqltext.Fold(c.Name)
	declared := sqltext.Fold(c.Type)
	is := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(declared, part) || strings.HasSuffix(name, part) })
	}
	affinity := c.Affinity
	switch numeric := affinity == "INTEGER" || affinity == "REAL"; {
	case c.IsRowid:
		return n
	case strings.Contains(declared, "bool"), numeric && (strings.HasPrefix(name, "is_") || strings.HasPrefix(name, "has_")):
		return n % 2
	case numeric && is("_at", "time"):
		return day(n).Unix()
	case numeric:
		return n
	case strings.Contains(declared, "blob") && r.json:
		return fmt.Appendf(nil, `{"n":%10d}`, n)
	case strings.Contains(declared, "blob") || declared == "bytea":
		return fmt.Appendf(nil, "%016d", n)
	case declared == "char(32)": // a UUID, as SQLAlchemy and Django store it
		return strings.ReplaceAll(uuid(n), "-", "")
	case declared == "time":
		return day(0).Add(time.Duration(n) * time.Second).Format(time.TimeOnly)
	case is("_at", "time", "timestamp") || strings.HasSuffix(c.Name, "At"):
		return day(n).Format(time.DateTime)
	case is("date", "_on"):
		return day(n).Format(time.DateOnly)
	case is("uuid", "guid", "char(36)"):
		return uuid(n)
	case is("json") || r.json && affinity != "NUMERIC" && c.Key == 0:
		return fmt.Sprintf(`{"n":%d}`, n)
	case affinity == "NUMERIC" && !is("string"), affinity == "BLOB" && is("id"):
		return n
	case is("email"):
		return fmt.Sprintf("user%d@example.test", n)
	case is("host", "hostname", "domain"):
		return fmt.Sprintf("host%d.example.test", n)
	case is("url", "uri"):
		return fmt.Sprintf("https://example.test/%d", n)
	}
	return fmt.Sprintf("%s-%d", name, n)
}

// hintKey is all that the hints for a column depend on.
type hintKey struct {
	rules       *ruleSet
	column, own string
	serial      int64
	turn        int
	json        bool
}

func (f *Factory) hinted(r *row, c *schema.Column, own any, turn int) []candidate {
	key := hintKey{rules: r.ruleSet, column: c.Name, own: sqltext.Literal(own), serial: r.serial, turn: turn, json: r.json}
	return f.known().hints.get(key, func() []candidate { return r.hinted(c, own, turn) })
}

// hinted returns the values that a column's rules suggest. Listed ones come
// first, and take turns so that rows differ.
func (r *row) hinted(c *schema.Column, own any, turn int) []candidate {
	h := r.hintsFor(c)
	var all []candidate
	seen := map[string]bool{}
	add := func(decided bool, values ...any) {
		for _, value := range values {
			_, isText := value.(string)
			key := sqltext.Literal(value)
			if (!isText || !h.numeric) && !seen[key] {
				all = append(all, candidate{value: value, decided: decided})
			}
			seen[key] = true
		}
	}
	if n := len(h.listed); n > 0 {
		add(true, slices.Concat(h.listed[turn%n:], h.listed[:turn%n])...)
	}
	add(false, r.invent(c, r.serial+1))
	add(true, h.derived...)
	add(true, int64(0), int64(1), -r.serial, r.serial*2, 0.5)
	if text, ok := own.(string); ok {
		add(true, strings.ToUpper(text), letters(r.serial, 4), uuid(r.serial), fmt.Sprintf(`{"n":%d}`, r.serial), fmt.Sprintf("[%d]", r.serial),
			day(r.serial).Format(time.DateOnly), day(r.serial).Format(time.DateTime), day(r.serial).Format(time.RFC3339),
			fmt.Sprintf("user%d@example.test", r.serial), strconv.FormatInt(r.serial, 10), "",
			day(r.serial+century).Format(time.DateTime))
	}
	if h.blob {
		add(true, emptyJSONB)
	}
	if r.Strict && h.blob {
		all = slices.DeleteFunc(all, func(c candidate) bool { _, ok := c.value.([]byte); return !ok })
	}
	if r.Strict && c.Affinity == "INTEGER" {
		all = slices.DeleteFunc(all, func(c candidate) bool { _, ok := c.value.(float64); return ok })
	}
	return all
}
