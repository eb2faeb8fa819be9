package factory

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// hints gathers values for one column from the literals in its rules.
type hints struct {
	serial        int64
	numeric, blob bool
	listed        []any     // after = or IN
	derived       []any     // near a bound, of a length, or matching a pattern
	bounds        []float64 // the numbers that are no lengths
}

func (t *table) hintsFor(c *schema.Column) *hints {
	h := &hints{serial: t.serial, numeric: c.Affinity == "INTEGER" || c.Affinity == "REAL", blob: strings.Contains(sqltext.Fold(c.Type), "blob")}
	for _, rule := range t.rulesOn[c.Name] {
		h.read(rule.code, c.Name)
		for _, name := range rule.generated {
			h.read(t.Column(name).Expression, c.Name)
		}
	}
	return h
}

func (h *hints) read(code sqltext.Tokens, column string) {
	measured := code.Find("LENGTH", "(") >= 0
	for i, t := range code {
		switch {
		case t.IsName() && sqltext.Fold(t.Value()) == sqltext.Fold(column):
			h.readList(code, i+1)
		case t.Kind == sqltext.String && code.At(i-1).Is("LIKE"):
			h.derived = append(h.derived, matching(strings.NewReplacer("%", "*", "_", "?", "[", "[[]").Replace(t.Value()), h.serial))
		case t.Kind == sqltext.String && code.At(i-1).Is("GLOB"):
			h.derived = append(h.derived, matching(t.Value(), h.serial))
		case t.Kind == sqltext.String && strings.HasPrefix(t.Value(), "$."):
			h.derived = append(h.derived, fmt.Sprintf("{%q:%d}", t.Value()[2:], h.serial))
		case t.Kind == sqltext.String && (code.Match(i-2, "-", ">") || code.Match(i-3, "-", ">", ">")):
			h.derived = append(h.derived, fmt.Sprintf("{%q:%d}", t.Value(), h.serial))
		case t.Kind == sqltext.String:
			h.derived = append(h.derived, t.Value(), t.Value()+letters(h.serial, 2))
		case t.Kind == sqltext.Number:
			h.readNumber(literal(code, i), measured)
		}
	}
}

func (h *hints) readList(code sqltext.Tokens, at int) {
	for code.At(at).Is(")") { // as in lower(name) IN (…)
		at++
	}
	var items []sqltext.Tokens
	if code.At(at).Is("IN") {
		items = code.Group(at + 1).List()
	} else if code.At(at).Is("=", "IS") {
		at++
		for code.At(at).Is("=", "-") {
			at++
		}
		items = []sqltext.Tokens{code[:min(at+1, len(code))]}
	}
	for _, item := range items {
		if value := literal(item, len(item)-1); value != nil {
			h.listed = append(h.listed, value)
		}
	}
}

func (h *hints) readNumber(value any, measured bool) {
	switch n := value.(type) {
	case float64:
		h.bounds = append(h.bounds, n)
		h.derived = append(h.derived, n+1/float64(h.serial+1), n, n-1/float64(h.serial+1), n/2)
	case int64:
		for _, length := range []int64{n, n + 1, n - 1} {
			if !measured || length < 1 || length > 4096 {
				continue
			}
			digits := fmt.Sprintf("%0*d", length, h.serial)
			digits = digits[len(digits)-int(length):]
			if h.blob {
				h.derived = append(h.derived, []byte(digits))
			}
			text := letters(h.serial, int(length))
			h.derived = append(h.derived, text, strings.ToUpper(text), digits)
		}
		if h.numeric || !measured {
			h.bounds = append(h.bounds, float64(n))
			h.derived = append(h.derived, n+h.serial, n, n-h.serial, n+1, n-1, n*h.serial)
		}
	}
}

// within returns a number at that fraction of the way between the bounds, if there are two and no list.
func (h *hints) within(c *schema.Column, fraction float64) []candidate {
	if len(h.bounds) < 2 || len(h.listed) > 0 || c.Affinity == "TEXT" || h.blob {
		return nil
	}
	low, high := slices.Min(h.bounds), slices.Max(h.bounds)
	if c.Affinity == "REAL" {
		return []candidate{{value: math.Round(100*(low+fraction*(high-low))) / 100}}
	}
	return []candidate{{value: int64(low + fraction*(high+1-low))}}
}

// literal returns the value of token i, or nil if it is no literal.
func literal(code sqltext.Tokens, i int) any {
	t := code.At(i)
	if t.Kind == sqltext.String || t.Kind == sqltext.Quoted && t.Text[0] == '"' {
		return t.Value()
	}
	if t.Kind != sqltext.Number {
		return nil
	}
	if code.At(i - 1).Is("-") {
		t.Text = "-" + t.Text
	}
	if n, err := strconv.ParseInt(t.Text, 10, 64); err == nil {
		return n
	}
	if n, err := strconv.ParseFloat(t.Text, 64); err == nil {
		return n
	}
	return nil
}

// letters writes n in base 26, in a fixed width.
func letters(n int64, width int) string {
	text := make([]byte, width)
	for i := width - 1; i >= 0; i-- {
		text[i] = 'a' + byte(n%26)
		n /= 26
	}
	return string(text)
}

// matching returns the nth text that matches a GLOB pattern.
func matching(pattern string, n int64) string {
	var b strings.Builder
	for i := 0; i < len(pattern); i++ {
		end := i + 2 + strings.IndexByte(pattern[min(i+2, len(pattern)):], ']')
		switch c := pattern[i]; {
		case c == '*':
			b.WriteString(letters(n, 3))
		case c == '?':
			b.WriteString(letters(n, 1))
		case c == '[' && end > i+1:
			class := pattern[i+1 : end]
			c = class[0]
			if c == '^' {
				c = '~'
			} else if len(class) > 2 && class[1] == '-' && class[2] > c {
				size := int64(class[2]-c) + 1
				c += byte(n % size)
				n /= size
			}
			b.WriteByte(c)
			i = end
		default:
			b.WriteByte(c)
		}
	}
	return b.String()
}
