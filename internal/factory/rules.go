package factory

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// rule is a condition on a row: a CHECK, or that a generated column can be computed.
type rule struct {
	code        sqltext.Tokens
	text, label string
	columns     []string // the writable ones that it depends on
	generated   []string // those that it needs, each after its own needs
}

func rulesOf(t *schema.Table) (rules []*rule) {
	add := func(code sqltext.Tokens, label string) {
		r := &rule{code: code, text: code.String(), label: label}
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
			r.depend(t, c.Expression, depth+1)
			r.generated = append(r.generated, name)
		default:
			r.columns = append(r.columns, name)
		}
	}
}

// onlyNullness reports whether any value but NULL is as good as another to
// the rule. That keeps the search small where a CHECK ties many columns.
func (r *rule) onlyNullness(column string) bool {
	for i, t := range r.code {
		tested := r.code.Match(i+1, "IS", "NULL") || r.code.Match(i+1, "IS", "NOT", "NULL") || r.code.Match(i+1, "NOT", "NULL")
		if t.IsName() && sqltext.Fold(t.Value()) == sqltext.Fold(column) && !tested {
			return false
		}
	}
	return len(r.generated) == 0
}

// group is columns that rules tie together, so that their values are found in one search.
type group struct {
	columns   []string
	completes [][]*rule // for each column, the rules that need no later one
}

func groupOf(column string, rules []*rule) *group {
	g := &group{columns: connected(column, rules)}
	for i, name := range g.columns {
		isLater := func(other string) bool { return !slices.Contains(g.columns[:i+1], other) }
		g.completes = append(g.completes, slices.DeleteFunc(slices.Clone(rules), func(r *rule) bool {
			return !slices.Contains(r.columns, name) || slices.ContainsFunc(r.columns, isLater)
		}))
	}
	return g
}

// connected returns a column and all that rules tie to it.
func connected(column string, rules []*rule) []string {
	columns := []string{column}
	for i := 0; i < len(columns); i++ {
		for _, r := range rules {
			for _, other := range r.columns {
				if slices.Contains(r.columns, columns[i]) && !slices.Contains(columns, other) {
					columns = append(columns, other)
				}
			}
		}
	}
	return columns
}

// ruleSet is the rules of a table, sorted for the search.
type ruleSet struct {
	rules   []*rule
	rulesOn map[string][]*rule // those that care about a column's value
	groups  map[string]*group  // by each column that a rule mentions
	// resolvesConflicts is set if an ON CONFLICT clause can hide a collision.
	resolvesConflicts bool
}

// ruleSets has the rules of each table definition, since most outlast many migrations.
var ruleSets memo[string, *ruleSet]

func newRuleSet(t *schema.Table) *ruleSet {
	s := &ruleSet{rules: rulesOf(t), rulesOn: map[string][]*rule{}, groups: map[string]*group{}}
	s.resolvesConflicts = sqltext.Tokenize(t.SQL).Find("ON", "CONFLICT") >= 0
	for _, name := range t.Writable() {
		for _, r := range s.rules {
			if slices.Contains(r.columns, name) {
				s.add(name, r)
			}
		}
	}
	return s
}

func (s *ruleSet) add(column string, r *rule) {
	if !r.onlyNullness(column) {
		s.rulesOn[column] = append(s.rulesOn[column], r)
	}
	if s.groups[column] != nil {
		return
	}
	g := groupOf(column, s.rules)
	for _, name := range g.columns {
		s.groups[name] = g
	}
}
