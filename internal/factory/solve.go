package factory

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// solve picks a candidate for the columns, and for those tied to them, such that all their rules hold.
func (f *Factory) solve(r *row, columns []string) error {
	if err := f.objection(r); err != nil {
		return err
	}
	r.choice = make(map[string]candidate, len(columns))
	for _, name := range columns {
		if _, done := r.choice[name]; done {
			continue
		}
		g := r.groups[name]
		if g == nil || f.hasty && !r.needsSearch.Load() {
			r.choice[name] = f.candidates(r, r.Column(name), nil)[0] // the INSERT is the judge
		} else if err := f.search(r, g); err != nil {
			return err
		}
	}
	return nil
}

func (f *Factory) search(r *row, g *group) error {
	budget := f.searchBudget()
	s := &search{f: f, row: r, group: g, budget: budget}
	for _, column := range g.columns {
		s.options = append(s.options, f.candidates(r, r.Column(column), r.rulesOn[column]))
	}
	if s.assign(0) {
		return nil
	}
	blocker := cmp.Or(s.blocker, s.completes[len(s.columns)-1][0]) // the budget may end before any test fails
	err := hopeless{fmt.Errorf("found no values for %s that satisfy %s", strings.Join(blocker.columns, ", "), blocker.label)}
	f.wasted += budget - s.budget
	if s.budget <= 0 && !slices.ContainsFunc(g.columns, r.isFixed) { // with other fixed values, the table may still take a row
		r.gaveUp[r.style] = err
	}
	return err
}

// search backtracks over the candidates of a group's columns.
type search struct {
	*group
	f       *Factory
	row     *row
	options [][]candidate
	budget  int
	blocker *rule // the one that failed furthest on
	depth   int
}

func (s *search) assign(i int) bool {
	if i == len(s.columns) {
		return true
	}
	for n := 0; s.budget > 0 && s.hasOption(i, n); n++ {
		s.row.choice[s.columns[i]] = s.options[i][n]
		if s.consistent(i) && s.assign(i+1) {
			return true
		}
	}
	return false
}

// hasOption reports whether column i has an nth candidate. It looks up the hints once they are needed.
func (s *search) hasOption(i, n int) bool {
	if options := s.options[i]; n < len(options) && options[n].hints != nil {
		s.options[i] = slices.Concat(options[:n], options[n].hints(), options[n+1:])
	}
	return n < len(s.options[i])
}

// consistent tests the rules that column i completes.
func (s *search) consistent(i int) bool {
	for _, r := range s.completes[i] {
		s.budget--
		if s.f.holds(s.row, r) {
			continue
		}
		if i >= s.depth {
			s.blocker = r
			s.depth = i
		}
		return false
	}
	return true
}

// question is a rule, and the values that it is put to.
type question struct {
	rule   *rule
	values string
}

func (f *Factory) holds(r *row, rule *rule) bool {
	var values []byte
	for _, name := range rule.columns {
		choice := r.choice[name]
		values = append(values, cmp.Or(choice.expr, sqltext.Literal(choice.value))...)
		values = append(values, ',')
	}
	asked := question{rule: rule, values: string(values)}
	return f.known().answers.get(asked, func() bool { return f.ask(r, rule) })
}

func (f *Factory) ask(r *row, rule *rule) bool {
	var terms []string
	var args []any
	for _, name := range rule.columns {
		term, arg := r.asStored(name)
		terms = append(terms, term+" AS "+sqltext.Ident(name))
		args = append(args, arg...)
	}
	source := "SELECT " + strings.Join(terms, ", ")
	for _, name := range rule.generated {
		source = fmt.Sprintf("SELECT *, (%s) AS %s FROM (%s)", r.Column(name).Expression, sqltext.Ident(name), source)
	}
	ok, err := sqlite.Int(f.q, fmt.Sprintf("SELECT (%s) IS NOT FALSE FROM (%s) AS %s", rule.text, source, sqltext.Ident(r.Name)), args...)
	// An error such as malformed JSON is a no. For one of naming, which has no code of its own, the INSERT is the judge.
	return ok != 0 || err != nil && strings.Contains(err.Error(), "no such")
}

// asStored gives a column's chosen value the affinity and collation that a CHECK would see.
func (r *row) asStored(name string) (string, []any) {
	column := r.Column(name)
	choice := r.choice[name]
	term, args := choice.sql()
	_, isBlob := choice.value.([]byte)
	switch affinity := column.Affinity; {
	case choice.expr != "", isBlob, affinity == "BLOB", r.Strict && strings.EqualFold(column.Type, "ANY"):
	case affinity == "TEXT", affinity == "REAL" && isNumber(choice.value):
		term = "CAST(? AS " + affinity + ")"
	case isNumber(choice.value):
		term = "CAST(CAST(? AS TEXT) AS NUMERIC)" // by way of text, 5.0 becomes 5
	}
	if collation := column.Collation; collation != "" {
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
