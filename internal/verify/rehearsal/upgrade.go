package rehearsal

import (
	"reflect"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// passage is an upgrade that got through.
type passage struct {
	before, after workspace.State
	control       *Difference // what the old code does on a start; empty if that is unknown
	history       []string    // the tables that may be
}

// freshInstall is nil if there is none, since nothing can then be said of an upgrade.
func (t *trial) freshInstall() *install {
	fresh, err := t.fresh()
	if !t.ok(err) || fresh.failure != nil {
		return nil
	}
	t.noteTools(fresh.census)
	return fresh
}

func (t *trial) fromReal(database string) {
	t.IsReal = true
	fresh := t.freshInstall()
	if fresh == nil {
		return
	}
	t.noteTools(t.count(database))
	before := workspace.State{Place: fresh.Place, Database: database}
	t.Earlier = t.problemsOf(database, (*probe.Prober).Integrity)
	switch upgraded := t.start(t.today, before, "the upgrade"); {
	case t.err != nil:
	case upgraded.failure != nil:
		t.Outright = upgraded.failure
	default:
		t.examine(passage{before: before, after: upgraded.State, control: &Difference{}, history: fresh.standalone()}, fresh)
	}
}

func (t *trial) fromRelease(commit string) {
	t.old = t.checkOut(commit)
	old := t.install(t.old, "the old code makes its database")
	fresh := t.freshInstall()
	if fresh == nil {
		return
	}
	if t.OfOldCode = old.failure; t.OfOldCode != nil {
		return
	}
	t.noteTools(old.census)
	t.Old = t.own(old.census)
	t.Earlier = t.problemsOf(old.Database, (*probe.Prober).All)
	s := t.newSearch(old, fresh)
	usual := s.leaveOutLateHistory(s.acceptedRows(), fresh)
	chosen := usual
	if failure := s.upgrade(usual).failure; failure != nil {
		outright := t.start(t.today, old.State, "the upgrade, without rows").failure
		if t.err != nil {
			return
		}
		if t.Outright = outright; outright != nil {
			return
		}
		t.OnRows = failure
		chosen = s.passingRows(usual, failure)
		if len(chosen.empty) == len(usual.empty) {
			t.Cure = chosen.easing
		}
	}
	t.Coverage = s.coverage(chosen, usual)
	if upgraded := s.upgrade(chosen); upgraded.failure == nil {
		control := s.control(chosen)
		t.examine(passage{before: control.State, after: upgraded.State, control: t.compare(s.fill(chosen).Database, control.Database), history: s.history}, fresh)
	}
	if t.OnRows == nil && t.Effect != nil && t.Effect.addsUnique() {
		s.tryTwins(usual)
	}
}

// examine compares the upgraded database with the old one and with a fresh one, and starts on it again.
func (t *trial) examine(p passage, fresh *install) {
	effect := t.compare(p.before.Database, p.after.Database)
	was, is := t.count(p.before.Database), t.count(p.after.Database)
	isUnchanged := reflect.DeepEqual(was, is) && len(effect.Tables) == 0
	if effect.overlaps(p.control) { // the old code may do the same on every start
		if again := t.start(t.old, p.before, "the old code starts once more"); again.failure == nil {
			effect.discount(t.compare(p.before.Database, again.Database))
		}
	}
	effect.excuse(p.history)
	earlier := t.problemsOf(p.before.Database, (*probe.Prober).Integrity)
	later := t.problemsOf(p.after.Database, (*probe.Prober).Integrity)
	if t.err != nil {
		return
	}
	t.Effect = effect
	t.Unchanged = isUnchanged
	t.Drift = schema.Diff(t.own(fresh.census), effect.After)
	t.Later = slices.DeleteFunc(later, func(now probe.Problem) bool {
		return slices.ContainsFunc(earlier, func(old probe.Problem) bool { return old.Same(now) && old.Rows >= now.Rows })
	})
	if second := t.restart(p.after, p, "the second start", &Difference{}); t.err == nil {
		t.Second = second
	}
	if t.opts.Interrupt && !isUnchanged {
		t.interrupt(p)
	}
}

// restart runs today's code on a state, which should lead to the upgraded database again.
// noise is what differs between two upgrades that nothing has interrupted.
func (t *trial) restart(from workspace.State, p passage, what string, noise *Difference) Restart {
	result := t.start(t.today, from, what)
	if result.failure != nil {
		return Restart{Failure: result.failure}
	}
	d := t.compare(p.after.Database, result.Database)
	d.discount(p.control)
	d.discount(noise)
	return Restart{Difference: d}
}

// addsUnique reports whether a table that had rows has a new unique key.
func (d *Difference) addsUnique() bool {
	return slices.ContainsFunc(schema.Diff(d.Before, d.After), func(c schema.Change) bool { return c.AddsUnique(d.Before, d.After) })
}

// tryTwins asks the old code only after a failure, which spares a clean rehearsal one run.
func (s *search) tryTwins(usual rows) {
	twins := rows{profile: sample.Twins, easing: usual.easing, empty: usual.empty}
	failure := s.start(s.today, s.fill(twins).State, "the upgrade, on rows that are alike").failure
	if failure != nil && s.control(twins).failure == nil && s.err == nil {
		s.OnTwins = failure
	}
}

// LostTables are those of the upgrade's effect, or nil if it did not get through.
func (f *Facts) LostTables() []compare.Table {
	if f.Effect == nil {
		return nil
	}
	return f.Effect.Tables
}
