package rehearsal

import (
	"fmt"
	"regexp"
	"slices"
	"sort"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// rows is a choice of made-up rows.
type rows struct {
	profile sample.Profile
	easing  sample.Easing
	empty   []string // the tables that get none
}

// mild are the rows on which to look for tables that must stay empty.
var mild = sample.Easing{JSON: true, NoNulls: true, Small: true, Apart: true}

// easings are tried in turn, the slightest first.
var easings = []sample.Easing{
	{},
	{JSON: true},
	{Apart: true},
	{NoNulls: true, Small: true, Apart: true},
	mild,
	{JSON: true, NoNulls: true, Small: true, Apart: true, Defaults: true},
	{JSON: true, Apart: true, NoLinks: true},
}

// search looks for rows that the application accepts. It runs each choice once.
type search struct {
	*trial
	empty       *install
	history     []string
	tables      []string // that get rows, parents first
	cannotAgain bool     // the old code cannot start twice, so there is no control

	filled             map[string]filling
	controls, upgrades map[string]outcome
}

type filling struct {
	workspace.State
	sample.Coverage
}

func (t *trial) newSearch(empty, fresh *install) *search {
	s := &search{trial: t, empty: empty}
	s.setHistory(t.mayBeHistory(empty, fresh))
	return s
}

// mayBeHistory spares a table of seeds that today's code installs as the old code did, since a history would have moved on.
// If nothing has moved on, any of them may be it.
func (t *trial) mayBeHistory(old, fresh *install) []string {
	between := t.compare(old.Database, fresh.Database)
	hasMovedOn := func(name string) bool {
		isVersion := func(c compare.Changed) bool { return c.Rows > c.Nulled && !timeName.MatchString(c.Before.Name) }
		return old.rows[name] != fresh.rows[name] || between.table(name).Gone > 0 || slices.ContainsFunc(between.table(name).Changed, isVersion)
	}
	tables := old.standalone()
	if old.userVersion == fresh.userVersion && !slices.ContainsFunc(tables, hasMovedOn) {
		return tables
	}
	return slices.DeleteFunc(tables, func(name string) bool {
		return !hasMovedOn(name) && !historyName.MatchString(name) && !lockName.MatchString(name)
	})
}

var (
	timeName = regexp.MustCompile(`(?i)created|updated|modified`)
	lockName = regexp.MustCompile(`(?i)(^|_)locks?$`) // a migrator may wait for ever on a made-up row there
)

func (s *search) setHistory(tables []string) {
	s.history = tables
	s.tables = parentsFirst(s.plan.Own(s.empty.schema).Without(tables...))
	s.filled = map[string]filling{}
	s.controls = map[string]outcome{}
	s.upgrades = map[string]outcome{}
}

func parentsFirst(s schema.Schema) (order []string) {
	var names []string
	for _, o := range s.OfType("table") {
		names = append(names, o.Name)
	}
	for _, table := range s.Family(names...) {
		order = append(order, table.Name)
	}
	return order
}

func once[T any](known map[string]T, r rows, work func() T) T {
	key := fmt.Sprint(r)
	if _, isKnown := known[key]; !isKnown {
		known[key] = work()
	}
	return known[key]
}

// fill gives the old database the seeds, and then made-up rows.
func (s *search) fill(r rows) filling {
	return once(s.filled, r, func() filling {
		state := s.empty.State
		state.Database = s.newPath()
		s.ok(clone.File(s.ctx, s.empty.Database, state.Database))
		filler := sample.NewFiller(s.ctx)
		closed := slices.Concat(s.history, r.empty)
		s.with(state.Database, func(conn *sqlite.Conn) error {
			if err := s.plan.Populate(s.ctx, conn); err != nil {
				return err
			}
			if err := conn.SetForeignKeys(true); err != nil {
				return err
			}
			open := func(all schema.Schema) schema.Schema { return s.plan.Own(all).Without(closed...).OfType("table") }
			return filler.Fill(conn, sample.Request{Profile: r.profile, Easing: r.easing, Tables: open, Closed: closed, For: &sample.Occasion{File: s.From}})
		})
		return filling{State: state, Coverage: filler.Coverage()}
	})
}

// control lets the old code clean up or reject the rows, so that the upgrade is not blamed for that.
func (s *search) control(r rows) outcome {
	if s.cannotAgain {
		return outcome{State: s.fill(r).State}
	}
	return once(s.controls, r, func() outcome { return s.start(s.old, s.fill(r).State, "the old code starts on "+r.describe()) })
}

func (s *search) upgrade(r rows) outcome {
	control := s.control(r)
	if control.failure != nil {
		return control
	}
	return once(s.upgrades, r, func() outcome { return s.start(s.today, control.State, "the upgrade, on "+r.describe()) })
}

func (r rows) describe() string {
	switch {
	case len(r.empty) > 0:
		return "rows in fewer tables"
	case r.easing != sample.Easing{}:
		return "easier rows"
	}
	return "made-up rows"
}

// acceptedRows returns the most natural rows on which the old code starts.
func (s *search) acceptedRows() rows {
	if s.control(rows{}).failure != nil && s.control(rows{empty: s.tables}).failure != nil {
		s.cannotAgain = true
	}
	return s.find(nil, easings, s.control)
}

// passingRows goes on after the upgrade has failed, since a failure can hide a loss.
func (s *search) passingRows(failed rows, f *Failure) rows {
	if strings.HasPrefix(f.Cause, "Cannot add a") { // which SQLite says of any row
		return s.find(failed.empty, []sample.Easing{failed.easing, mild}, s.upgrade)
	}
	return s.find(failed.empty, easings, s.upgrade)
}

// find eases the rows until a run gets through. Failing that, it leaves the fewest tables empty.
func (s *search) find(empty []string, easings []sample.Easing, run func(rows) outcome) rows {
	passes := func(r rows) bool { return run(r).failure == nil }
	for s.err == nil {
		for _, easing := range easings {
			if r := (rows{easing: easing, empty: empty}); passes(r) {
				return r
			}
		}
		before := len(empty)
		for open := s.without(empty); len(open) > 0 && !passes(rows{easing: mild, empty: empty}); open = s.without(empty) {
			culprit := sort.Search(len(open)-1, func(last int) bool {
				return !passes(rows{easing: mild, empty: slices.Concat(empty, open[last+1:])})
			})
			empty = append(slices.Clip(empty), open[culprit])
		}
		if len(empty) == before { // even the seeds alone are refused
			break
		}
	}
	return rows{empty: empty}
}

func (s *search) without(empty []string) []string {
	return slices.DeleteFunc(slices.Clone(s.tables), func(name string) bool { return slices.Contains(empty, name) })
}

// leaveOutLateHistory is for a history table that the old release left empty. Rows in it make today's code skip migrations.
func (s *search) leaveOutLateHistory(usual rows, fresh *install) rows {
	suspects := slices.DeleteFunc(fresh.standalone(), func(name string) bool { return !slices.Contains(s.tables, name) })
	fallsShort := func(r rows) bool {
		upgraded := s.upgrade(r)
		return upgraded.failure == nil && len(schema.Diff(fresh.schema, s.count(upgraded.Database).schema)) > 0
	}
	if len(suspects) == 0 || !fallsShort(usual) || fallsShort(rows{easing: usual.easing, empty: slices.Concat(usual.empty, suspects)}) {
		return usual
	}
	s.setHistory(slices.Concat(s.history, suspects))
	return usual
}

// coverage says why each table had no rows when the upgrade was measured.
func (s *search) coverage(chosen, usual rows) sample.Coverage {
	c := s.fill(chosen).Coverage
	control := s.control(chosen)
	if control.failure != nil {
		return c
	}
	left := s.count(control.Database).rows
	for _, table := range s.tables {
		n, holdsRows := left[table]
		reason := "the old code deletes its made-up rows when it starts"
		switch {
		case n > 0 || !holdsRows || slices.ContainsFunc(c.Unfilled, func(u sample.Unfilled) bool { return u.Table == table }):
			continue
		case slices.Contains(usual.empty, table):
			reason = "the old code rejects its made-up rows; --seed can give it some"
		case slices.Contains(chosen.empty, table):
			reason = "the upgrade fails on its made-up rows"
		}
		c.Unfilled = append(c.Unfilled, sample.Unfilled{Table: table, Before: s.From, Reason: reason})
	}
	c.Tables = max(c.Tables+len(chosen.empty), len(c.Unfilled))
	c.Filled = c.Tables - len(c.Unfilled)
	return c
}
