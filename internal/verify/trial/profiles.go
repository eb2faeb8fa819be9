package trial

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/measure"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// touchesRows reports whether rows in an existing table could matter to the steps.
func touchesRows(conn *sqlite.Conn, steps []step.Step) bool {
	var made []string
	for _, s := range steps {
		switch {
		case s.Verb == "create table" && !s.Has("SELECT") && !s.Has("CONTENT"):
			if conn.Compile("SELECT 1 FROM "+sqltext.Ident(s.Target)) != nil {
				made = append(made, s.Target)
			}
		case s.Verb == "create index":
			code := sqltext.Tokenize(s.SQL)
			if !slices.Contains(made, sqltext.Fold(code.At(code.Find("ON")+1).Value())) {
				return true
			}
		case !slices.Contains([]string{"create view", "create trigger", "drop view", "drop trigger", "drop index", "pragma", "begin", "commit"}, s.Verb):
			return true
		}
	}
	return false
}

// tryRows tries the usual rows, and then only those that could add to what is known.
func (r *runner) tryRows(own, earlier origin, m *Migration) (map[sample.Profile]*Outcome, error) {
	t := &rowTrials{runner: r, own: own, earlier: earlier, script: m.up, outcomes: map[sample.Profile]*Outcome{}}
	t.occasion = &sample.Occasion{File: m.Up.File, Order: slices.Index(r.plan.Migrations, m.Migration)}
	usual := t.try(sample.Usual)
	if usual == nil {
		return nil, t.err
	}
	if usual.raised() {
		exception := usual.Failures[0]
		usual = t.ease(usual)
		if t.easing.NoNulls {
			m.OnNulls = &exception
		}
	}
	if slices.ContainsFunc(usual.Failures, Failure.OfForeignKey) {
		t.try(sample.Unenforced) // a refused DROP leaves no values to compare
	}
	t.confirmFailures(usual.Failures)
	if selectsByValue(usual.Steps) {
		t.try(sample.Literals)
	}
	if slices.ContainsFunc(usual.Steps, parsesValues) || slices.ContainsFunc(m.Rebuilds, checksDefault) {
		t.tryDefaults()
	}
	if r.mayBeWrapped(usual.Steps) {
		t.try(sample.Wrapped)
	}
	// Code may look for duplicates without a statement that shows it.
	if m.up.varies || addsUnique(m) || slices.ContainsFunc(usual.Steps, removesDuplicates) {
		t.try(sample.Twins)
	}
	if slices.ContainsFunc(m.Rebuilds, convertsText) {
		t.try(sample.Digits)
	}
	return t.outcomes, t.err
}

// ease looks for rows that the code can take, since an exception hides all that comes after it.
// It keeps them for the other trials, and returns the usual outcome from now on.
func (t *rowTrials) ease(usual *Outcome) *Outcome {
	for _, t.easing = range sample.Easings {
		delete(t.outcomes, sample.Usual)
		if eased := t.try(sample.Usual); eased != nil && !eased.raised() {
			return eased
		}
	}
	t.easing = sample.Easing{}
	t.outcomes[sample.Usual] = usual
	return usual
}

// tryDefaults adds the rows that differ from those only in their defaults, if it takes them to explain a failure.
func (t *rowTrials) tryDefaults() {
	if outcome := t.try(sample.Defaults); outcome != nil && len(outcome.Failures) > 0 {
		t.try(sample.JSON)
	}
}

func (t *rowTrials) confirmFailures(failures []Failure) {
	open := slices.Clone(failures)
	for _, profile := range append(slices.Clone(sample.ConfirmingProfiles), sample.None) {
		// No choice of values gets a parent dropped from under its children.
		if profile != sample.None && !slices.ContainsFunc(open, func(f Failure) bool { return !step.DropsTable(f.Step) }) {
			continue
		}
		if len(open) == 0 {
			return
		}
		if outcome := t.try(profile); outcome != nil && profile != sample.None {
			open = slices.DeleteFunc(open, outcome.Passes)
		}
	}
	if slices.ContainsFunc(open, Failure.OfUnique) {
		t.try(sample.Apart)
	}
	if slices.ContainsFunc(open, Failure.DependsOnValues) {
		t.try(sample.Literals)
	}
}

func selectsByValue(steps []step.Step) bool {
	return slices.ContainsFunc(steps, func(s step.Step) bool {
		return (s.Verb == "update" || s.Verb == "delete") && s.Has("WHERE") && len(sample.LiteralsIn([]step.Step{s})) > 0
	})
}

// parsesValues is true of a write that reads JSON, which an empty default is not.
func parsesValues(s step.Step) bool {
	if s.Verb != "update" && !step.Copies(s) {
		return false
	}
	code := sqltext.Tokenize(s.SQL)
	for i, t := range code {
		if code.Match(i, "-", ">") || strings.HasPrefix(sqltext.Fold(t.Text), "json") && code.At(i+1).Is("(") {
			return true
		}
	}
	return false
}

func removesDuplicates(s step.Step) bool {
	return step.Deduplicates(s) || step.Copies(s) && s.Has("GROUP")
}

// checksDefault reports whether a rebuild puts a new CHECK on a column that had a default.
func checksDefault(r measure.Rebuild) bool {
	hadDefault := func(name string) bool { return r.Before.Column(name).DefaultExpression() != "" }
	return slices.ContainsFunc(r.NewChecks(), func(check sqltext.Tokens) bool { return slices.ContainsFunc(r.Before.ColumnsIn(check), hadDefault) })
}

func addsUnique(m *Migration) bool {
	for _, r := range m.Rebuilds {
		for _, key := range r.After.Uniques {
			if !slices.ContainsFunc(r.Before.Uniques, func(old schema.Unique) bool { return slices.Equal(old.Columns, key.Columns) }) {
				return true
			}
		}
	}
	return len(m.Rebuilds) == 0 && slices.ContainsFunc(m.Steps, func(s step.Step) bool { return s.Verb == "create index" && s.Has("UNIQUE") })
}

func convertsText(r measure.Rebuild) bool {
	return slices.ContainsFunc(r.Before.Columns, func(old schema.Column) bool {
		now := r.After.Column(old.Name)
		return now != nil && old.Affinity() == "TEXT" && now.Affinity() != "TEXT" && now.Affinity() != "BLOB"
	})
}
