package factory

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// rule is a condition on a row: a CHECK, or that a generated column can be computed.
type rule struct {
	code        sqltext.Tokens
	text, label string
	columns     []string // the writable ones that it depends on
	generated   []string // those that it needs, each after its own needs
}

func rulesOf(t *schema.Table) (rules []rule) {
	add := func(code sqltext.Tokens, label string) {
		r := rule{code: code, text: code.String(), label: label}
		r.depend(t, code, 0)
		rules = append(rules, r)
	}
	for _, check := range t.Checks {
		add(check, "CHECK ("+check.String()+")")
	}
	for _, c := range t.Columns {
		if c.Generated && c.NotNull {
			add(sqltext.Tokenize(sqltext.Ident(c.Name)+" NOT NULL"), "NOT NULL on the generated column "+c.Name)
		} else if c.Generated {
			add(sqltext.Tokenize("length(typeof("+sqltext.Ident(c.Name)+"))"), "the generated column "+c.Name)
		}
	}
	return rules
}

func (r *rule) depend(t *schema.Table, code sqltext.Tokens, depth int) {
	for _, name := range t.ColumnsIn(code) {
		switch c := t.Column(name); {
		case slices.Contains(r.columns, name) || slices.Contains(r.generated, name) || depth > len(t.Columns):
		case c.Generated:
			r.depend(t, c.Expression(), depth+1)
			r.generated = append(r.generated, name)
		default:
			r.columns = append(r.columns, name)
		}
	}
}

// onlyNullness reports whether any value but NULL is as good as another to
// the rule. That keeps the search small where a CHECK ties many columns.
func (r rule) onlyNullness(column string) bool {
	for i, t := range r.code {
		tested := r.code.Match(i+1, "IS", "NULL") || r.code.Match(i+1, "IS", "NOT", "NULL") || r.code.Match(i+1, "NOT", "NULL")
		if t.IsName() && sqltext.Fold(t.Value()) == sqltext.Fold(column) && !tested {
			return false
		}
	}
	return len(r.generated) == 0
}

// solve picks a candidate for every column such that all rules hold.
func (f *Factory) solve(r *row) error {
	if err := f.Limits.refusal(r); err != nil {
		return err
	}
	r.choice = make(map[string]candidate, len(r.writable))
	if len(r.rules) == 0 || f.hasty && !r.needsSearch.Load() {
		for _, name := range r.writable {
			r.choice[name] = f.candidates(r, r.Column(name), nil)[0] // the INSERT is the judge
		}
		return nil
	}
	for _, name := range r.writable {
		if _, done := r.choice[name]; done {
			continue
		}
		if !slices.ContainsFunc(r.rules, func(rule rule) bool { return slices.Contains(rule.columns, name) }) {
			r.choice[name] = f.candidates(r, r.Column(name), nil)[0]
			continue
		}
		s := &search{f: f, row: r, columns: r.connected(name), budget: f.Limits.budget(), seen: map[string]bool{}}
		for _, column := range s.columns {
			s.options = append(s.options, f.candidates(r, r.Column(column), r.rulesOn(column)))
		}
		if s.assign(0) {
			continue
		}
		err := hopeless{fmt.Errorf("found no values for %s that satisfy %s", strings.Join(s.blocker.columns, ", "), s.blocker.label)}
		if s.budget <= 0 {
			f.Limits.giveUp(r, err)
		}
		return err
	}
	return nil
}

// rulesOn returns the rules that care about a column's value.
func (t *table) rulesOn(column string) []rule {
	var rules []rule
	for _, r := range t.rules {
		if slices.Contains(r.columns, column) && !r.onlyNullness(column) {
			rules = append(rules, r)
		}
	}
	return rules
}

// connected returns a column and all that rules tie to it.
func (t *table) connected(name string) []string {
	group := []string{name}
	for i := 0; i < len(group); i++ {
		for _, r := range t.rules {
			for _, other := range r.columns {
				if slices.Contains(r.columns, group[i]) && !slices.Contains(group, other) {
					group = append(group, other)
				}
			}
		}
	}
	return group
}

// search backtracks over the candidates of connected columns.
type search struct {
	f       *Factory
	row     *row
	columns []string
	options [][]candidate
	budget  int
	blocker rule // the one that failed furthest on
	depth   int
	seen    map[string]bool
}

func (s *search) assign(i int) bool {
	if i == len(s.columns) {
		return true
	}
	for _, option := range s.options[i] {
		s.row.choice[s.columns[i]] = option
		if s.budget > 0 && s.consistent(i) && s.assign(i+1) {
			return true
		}
	}
	return false
}

// consistent tests the rules that column i completes.
func (s *search) consistent(i int) bool {
	for _, r := range s.row.rules {
		waits := slices.ContainsFunc(r.columns, func(name string) bool { return !slices.Contains(s.columns[:i+1], name) })
		if !waits && slices.Contains(r.columns, s.columns[i]) && !s.holds(r) {
			if i >= s.depth {
				s.blocker = r
				s.depth = i
			}
			return false
		}
	}
	return true
}

func (s *search) holds(r rule) bool {
	var terms []string
	var args []any
	for _, name := range r.columns {
		term, arg := s.row.asStored(name)
		terms = append(terms, term+" AS "+sqltext.Ident(name))
		args = append(args, arg...)
	}
	source := "SELECT " + strings.Join(terms, ", ")
	for _, name := range r.generated {
		source = fmt.Sprintf("SELECT *, (%s) AS %s FROM (%s)", s.row.Column(name).Expression(), sqltext.Ident(name), source)
	}
	query := fmt.Sprintf("SELECT (%s) IS NOT FALSE FROM (%s) AS %s", r.text, source, sqltext.Ident(s.row.Name))
	key := fmt.Sprintf("%s%#v", query, args)
	s.budget--
	if ok, known := s.seen[key]; known {
		return ok
	}
	ok, err := sqlite.Int(s.f.q, query, args...)
	// An error such as malformed JSON is a no. For one of naming, which has no code of its own, the INSERT is the judge.
	s.seen[key] = ok != 0 || err != nil && strings.Contains(err.Error(), "no such")
	return s.seen[key]
}

// asStored gives a column's chosen value the affinity and collation that a CHECK would see.
func (r *row) asStored(name string) (string, []any) {
	column := r.Column(name)
	choice := r.choice[name]
	term, args := choice.sql()
	_, isBlob := choice.value.([]byte)
	switch affinity := column.Affinity(); {
	case choice.expr != "", isBlob, affinity == "BLOB", r.Strict && strings.EqualFold(column.Type, "ANY"):
	case affinity == "TEXT", affinity == "REAL" && isNumber(choice.value):
		term = "CAST(? AS " + affinity + ")"
	case isNumber(choice.value):
		term = "CAST(CAST(? AS TEXT) AS NUMERIC)" // by way of text, 5.0 becomes 5
	}
	if collation := column.Collation(); collation != "" {
		term += " COLLATE " + sqltext.Ident(collation)
	}
	return term, args
}

var numeral = regexp.MustCompile(`^\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*$`)

// isNumber tells what a numeric column stores as a number.
func isNumber(value any) bool {
	switch v := value.(type) {
	case int64, bool:
		return true
	case float64:
		return !math.IsInf(v, 0)
	case string:
		return numeral.MatchString(v)
	}
	return false
}

func (f *Factory) evaluate(c candidate) (any, error) {
	term, args := c.sql()
	rows, err := f.q.Query("SELECT "+term, args...)
	if err != nil {
		return nil, err
	}
	return rows[0][0], nil
}
