package trial

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// touchesRows reports whether rows in an existing table could matter to the steps.
func touchesRows(conn *sqlite.Conn, steps []step.Step) bool {
	var made []string
	for _, s := range steps {
		switch {
		case s.Verb == "create table" && !s.Copies && !s.Has("CONTENT"):
			if conn.Compile("SELECT 1 FROM "+sqltext.Ident(s.Target)) != nil {
				made = append(made, s.Target)
			}
		case s.Verb == "create index":
			if index, ok := s.Tree().(*ast.CreateIndexStmt); !ok || !sqltext.Within([]string{index.Table.Name}, made) {
				return true
			}
		case !s.Is("create view", "create trigger", "drop view", "drop trigger", "drop index", "pragma", "begin", "commit"):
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
	t.confirmFailures(usual.Failures)
	if slices.ContainsFunc(usual.Steps, parsesValues) || slices.ContainsFunc(m.Changes, m.checksDefault) {
		t.tryDefaults()
	}
	loops := func(s step.Step) bool { return s.MayLoop() && usual.mayHaveLooped(s) }
	t.only = map[sample.Profile]func(schema.Object) bool{
		sample.Few:     namedBy(usual.Steps, loops),
		sample.Many:    namedBy(usual.Steps, loops),
		sample.NextIDs: namedBy(usual.Steps, m.seeds),
		sample.Listed: func(o schema.Object) bool {
			return m.narrows(o) || namedBy(usual.Steps, mapsValues)(o) && len(o.Structure().Checks) > 0
		},
	}
	mayLoop := slices.ContainsFunc(usual.Steps, loops)
	for profile, mayTell := range []bool{
		sample.Unenforced: slices.ContainsFunc(usual.Failures, Failure.OfForeignKey), // a refused DROP leaves no values to compare
		sample.Easy:       slices.ContainsFunc(usual.Failures, Failure.mayBeMended),  // nor does a copy that fails
		sample.Literals:   slices.ContainsFunc(usual.Steps, selectsByValue),
		sample.Listed:     slices.ContainsFunc(m.Before.Stored(), t.only[sample.Listed]),
		sample.JSON:       r.isDjango() && slices.ContainsFunc(m.Changes, AddsForeignKey), // its ids are too high to be a default's parent
		sample.NextIDs:    slices.ContainsFunc(usual.Steps, m.seeds),
		// Code may look for duplicates without a statement that shows it.
		sample.Twins:   m.up.varies || slices.ContainsFunc(m.Changes, m.addsUnique) || slices.ContainsFunc(usual.Steps, removesDuplicates),
		sample.Digits:  slices.ContainsFunc(m.Changes, convertsText),
		sample.Wrapped: r.mayBeWrapped(usual.Steps),
		sample.Few:     mayLoop,
		sample.Many:    mayLoop,
	} {
		if mayTell {
			t.try(sample.Profile(profile))
		}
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
	for _, profile := range sample.ConfirmingProfiles {
		if slices.ContainsFunc(open, Failure.mayBeMended) {
			open = slices.DeleteFunc(open, t.try(profile).Passes)
		}
	}
	if len(open) > 0 {
		t.try(sample.None)
	}
	if slices.ContainsFunc(open, Failure.OfUnique) {
		t.try(sample.Apart)
	}
	if slices.ContainsFunc(open, Failure.DependsOnValues) {
		t.try(sample.Literals)
	}
}

// namedBy chooses the tables that some of the steps read or write.
func namedBy(steps []step.Step, match func(step.Step) bool) func(schema.Object) bool {
	var names []string
	for _, s := range steps {
		if match(s) {
			names = slices.Concat(names, s.Tables(), step.Aliases(steps, s.Target))
		}
	}
	return func(o schema.Object) bool { return slices.Contains(names, sqltext.Fold(o.Name)) }
}

// mayHaveLooped spares the trial of many rows a statement that has scanned each of its tables only once, and compares no range.
func (o *Outcome) mayHaveLooped(s step.Step) bool {
	i := slices.Index(o.Trace.Steps, s)
	return i >= 0 && (o.Trace.Work[i].Scanned > int64(sample.FewRows*max(2, len(s.Tables()))) || s.Has("<", ">", "BETWEEN"))
}

// narrows is true of a table with CHECKs that gets another.
func (m *Migration) narrows(table schema.Object) bool {
	return len(table.Structure().Checks) > 0 && slices.ContainsFunc(m.Changes, func(c schema.Change) bool { return c.Table == table.Name && AddsCheck(c) })
}

func selectsByValue(s step.Step) bool {
	return s.Is("update", "delete") && s.Has("WHERE") && len(sample.LiteralsIn([]step.Step{s})) > 0
}

func mapsValues(s step.Step) bool { return (s.Verb == "update" || s.Copies) && s.Has("CASE") }

// seeds is true of rows that bring their own ids to a table that numbers a user's rows.
func (m *Migration) seeds(s step.Step) bool {
	table, _ := m.Before.Find(s.Target)
	return s.Verb == "insert" && (!s.Copies || !s.Has("FROM")) && s.Conflict == "" && slices.ContainsFunc(table.Structure().Columns, func(c schema.Column) bool {
		return c.IsRowid && (s.Listed() == nil || slices.Contains(s.Listed(), sqltext.Fold(c.Name)))
	})
}

// parsesValues is true of a write that reads JSON, which an empty default is not.
func parsesValues(s step.Step) bool {
	if s.Verb != "update" && !s.Copies {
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

func removesDuplicates(s step.Step) bool { return step.Deduplicates(s) || s.Copies && s.Has("GROUP") }

// AddsForeignKey is true of one that a table did not have.
func AddsForeignKey(c schema.Change) bool { return c.Before == nil && c.After.ForeignKey != nil }

// AddsCheck is true of a CHECK that a table did not have.
func AddsCheck(c schema.Change) bool { return c.After != nil && c.After.Check != nil }

// checksDefault is true of a new CHECK on a column that had a default.
func (m *Migration) checksDefault(c schema.Change) bool {
	old, _ := m.Before.Find(c.Table)
	return AddsCheck(c) && slices.ContainsFunc(old.Structure().Columns, func(column schema.Column) bool {
		return column.Default != "" && slices.Contains(c.After.Columns(), column.Name)
	})
}

func (m *Migration) addsUnique(c schema.Change) bool {
	return c.AddsUnique(m.Before, m.After)
}

func convertsText(c schema.Change) bool {
	if c.Type != "column" || c.Change != "changed" {
		return false
	}
	now := c.After.Column.Affinity
	return c.Before.Column.Affinity == "TEXT" && now != "TEXT" && now != "BLOB"
}
