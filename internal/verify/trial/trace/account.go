package trace

import (
	"cmp"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Account is what the statements did to one table.
type Account struct {
	Writes []Write   // without those that hit rows of which a copy had been saved
	Route  []Flow    // the copies that took its rows to where they are now
	Drop   step.Step // of the old table; zero if there is none
	// Rebuilt is set if its rows were meant to stay: they were saved, or another table was given its name.
	Rebuilt bool
	// Carried has the columns that went into something that lasts, or to code.
	Carried  map[string]bool
	Verbatim map[string]bool // those of them that a copy took as they are
	Seeded   bool            // it was also given rows that are not its old ones
}

// Account explains how a table came to differ. after is the schema at the end.
func (t *Trace) Account(table compare.Table, after schema.Schema) Account {
	names := step.Aliases(t.Steps, table.Before.Name)
	homes := slices.Clone(names)
	if table.MovedTo != "" {
		homes = append(step.Aliases(t.Steps, table.MovedTo), names...)
	}
	for _, f := range t.flows { // its rows may have been converted past recognition
		if table.After == nil && f.Step.Copies && slices.Contains(names, f.Step.Source()) && after.Table(f.Step.Target) != nil {
			homes = append(homes, f.Step.Target)
		}
	}
	a := Account{Route: t.route(names, homes), Rebuilt: len(names) > 1, Carried: map[string]bool{}, Verbatim: map[string]bool{}}
	_, drop := step.Follow(t.Steps, table.Before.Name)
	if drop >= 0 {
		a.Drop = t.Steps[drop]
	}
	for _, w := range t.writes {
		if slices.Contains(homes, w.Table) && !a.supersedes(w, drop, table) {
			a.Writes = append(a.Writes, w)
		}
	}
	t.carry(&a, names, after)
	a.Seeded = slices.ContainsFunc(t.Steps, func(s step.Step) bool {
		return s.Verb == "insert" && slices.Contains(homes, s.Target) && !slices.ContainsFunc(a.Route, func(f Flow) bool { return f.Step == s })
	})
	return a
}

// route returns the copies that lead from some tables to others, through any that the migration makes.
func (t *Trace) route(from, to []string) (route []Flow) {
	from, to = slices.Clone(from), slices.Clone(to)
	var leading []Flow
	for _, f := range slices.Backward(t.flows) {
		if !f.Step.Copies || !slices.Contains(to, f.Step.Target) {
			continue
		}
		leading = append(leading, f)
		for _, read := range f.reads {
			if _, existed := t.before.Find(read.Table); !existed {
				to = append(to, read.Table)
			}
		}
	}
	for _, f := range slices.Backward(leading) {
		others := slices.DeleteFunc(slices.Clone(from), func(name string) bool { return name == f.Step.Target })
		if f.readsAny(others) {
			route = append(route, f)
			from = append(from, f.Step.Target)
		}
	}
	return route
}

// supersedes reports whether the route decides what is left, whatever a write did to the table behind it.
func (a *Account) supersedes(w Write, drop int, table compare.Table) bool {
	if len(a.Route) == 0 {
		return table.After == nil && drop > w.at
	}
	first, last := a.Route[0], a.Route[len(a.Route)-1]
	if w.at <= first.at || w.Table == first.Step.Target {
		return false
	}
	endsAMove := w.Via == Named && w.Column == "" && table.MovedTo != ""
	return w.at <= max(last.at, drop) || endsAMove
}

func (t *Trace) carry(a *Account, names []string, after schema.Schema) {
	sources := slices.Clone(names)
	for _, f := range t.flows {
		if !f.readsAny(sources) {
			continue
		}
		lasts := f.Step.Verb == "select" || slices.ContainsFunc(step.Aliases(t.Steps, f.Step.Target), func(name string) bool {
			_, exists := after.Find(name)
			return exists
		})
		if !lasts {
			a.Rebuilt = true
			sources = append(sources, f.Step.Target)
			continue
		}
		for _, read := range f.reads {
			if slices.Contains(sources, read.Table) && read.Column != "" {
				a.Carried[read.Column] = true
			}
		}
		for _, value := range f.Values {
			a.Verbatim[value.Column] = a.Carried[value.Column]
		}
	}
}

// Filter is the word by which the route may leave rows out, or "". The last copy's comes first.
func (a *Account) Filter() (word string) {
	for _, f := range a.Route {
		word = cmp.Or(f.Step.Filter(), word)
	}
	return word
}

// Arrived counts the rows that the route has put into its last table.
func (a *Account) Arrived() (rows int64) {
	for _, f := range a.Route {
		if f.Step.Target == a.Route[len(a.Route)-1].Step.Target {
			rows += f.Rows
		}
	}
	return rows
}

// WritesTo returns those of one column, or those that delete rows if it is empty.
func (a *Account) WritesTo(column string) []Write {
	return slices.DeleteFunc(slices.Clone(a.Writes), func(w Write) bool { return w.Column != sqltext.Fold(column) })
}

// Copied follows a column back along the route, to the expression or the old column that fills it.
// It is false if a copy leaves the column out.
func (a *Account) Copied(column string) (w Write, isCopied bool) {
	w = Write{Column: column, Value: step.Value{Column: sqltext.Fold(column)}}
	target := ""
	for _, f := range slices.Backward(a.Route) {
		if f.Step.Target == target { // several copies fill one table
			continue
		}
		target = f.Step.Target
		w.Step = f.Step
		if w.Value, isCopied = f.Values[w.Value.Column]; !isCopied {
			return w, false
		}
		if f.Step.Query() != nil {
			w.Value = f.Step.Behind(w.Value)
		}
		if w.Value.Column == "" {
			break
		}
	}
	return w, isCopied
}
