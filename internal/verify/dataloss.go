package verify

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// lossWatch counts rows around one migration. The verdict waits for its end,
// since it may put rows back or drop their table too.
type lossWatch struct {
	*verifier
	conn     *sqlite.Conn
	steps    []trial.Step
	start    map[tally]int64
	deleted  map[tally]int64 // on purpose
	cascades []cascade
}

// tally is something to count: a table's rows, or its links in one column.
type tally struct{ table, column string }

type cascade struct {
	tally
	drop trial.Step
	lost int64
}

func (v *verifier) watchLoss(conn *sqlite.Conn, steps []trial.Step) (w *lossWatch, err error) {
	w = &lossWatch{verifier: v, conn: conn, steps: steps, deleted: map[tally]int64{}}
	if v.runs("data-loss") && slices.ContainsFunc(steps, trial.DropsTable) {
		w.start, err = w.count()
	}
	return w, err
}

// count covers the tables that the migration can reach.
func (w *lossWatch) count() (map[tally]int64, error) {
	s, err := schema.Read(w.conn)
	if err != nil {
		return nil, err
	}
	counts := map[tally]int64{}
	for _, table := range reachable(s, w.steps) {
		tallies := []tally{{sqltext.Fold(table), ""}}
		keys, err := schema.ForeignKeys(w.conn, table)
		if err != nil {
			return nil, err
		}
		for _, fk := range keys {
			if fk.OnDelete == "SET NULL" || fk.OnDelete == "SET DEFAULT" {
				tallies = append(tallies, tally{sqltext.Fold(table), sqltext.Fold(fk.From[0])})
			}
		}
		for _, t := range tallies {
			counts[t], _ = w.measure(t)
		}
	}
	return counts, nil
}

// measure is false for a table or a column that is gone.
func (w *lossWatch) measure(t tally) (int64, bool) {
	what := "*"
	if t.column != "" {
		what = "t." + sqltext.Ident(t.column) // qualified, or a missing one would be a string
	}
	n, err := sqlite.Int(w.conn, fmt.Sprintf("SELECT count(%s) FROM main.%s AS t", what, sqltext.Ident(t.table)))
	return n, err == nil
}

func (w *lossWatch) around(st layout.Statement, run func() error) error {
	s := trial.StepOf(st)
	if w.start == nil || s.Verb != "delete" && !trial.DropsTable(s) {
		return run()
	}
	before, err := w.count()
	if err != nil {
		return err
	}
	if err := run(); err != nil {
		return err
	}
	for t, was := range before {
		switch is, ok := w.measure(t); {
		case !ok || is >= was:
		case trial.DropsTable(s):
			w.cascades = append(w.cascades, cascade{t, s, was - is})
		default:
			w.deleted[t] += was - is
		}
	}
	return nil
}

// missing returns how many of a tally are gone for no stated reason, under any
// of the table's names. It is false if the table is gone, or was started afresh.
func (w *lossWatch) missing(t tally) (n int64, known, ok bool) {
	var had, accounted int64 // an earlier migration may have made the copy, so had is no sum
	for _, name := range trial.Aliases(w.steps, t.table) {
		was, existed := w.start[tally{name, t.column}]
		is, exists := w.measure(tally{name, t.column})
		had, accounted = max(had, was), accounted+is+w.deleted[tally{name, t.column}]
		known, ok = known || existed, ok || exists
	}
	n = had - accounted
	_, rebuilt := trial.RebuildOf(w.steps, t.table)
	afresh := !rebuilt && len(trial.Aliases(w.steps, t.table)) == 1 && slices.ContainsFunc(w.steps, func(s trial.Step) bool { return trial.DropsTable(s) && s.Target == t.table })
	return n, known, ok && !afresh
}

// losses judges rebuilt tables only if every statement has run.
func (w *lossWatch) losses(complete bool) (found []*fault.Error) {
	slices.SortStableFunc(w.cascades, func(a, b cascade) int {
		return cmp.Or(a.drop.Line-b.drop.Line, cmp.Compare(a.table, b.table), cmp.Compare(a.column, b.column))
	})
	var blamed []string
	for _, c := range w.cascades {
		n, known, ok := w.missing(c.tally)
		if !ok || known && n <= 0 || slices.Contains(blamed, c.table) {
			continue
		}
		for _, name := range trial.Aliases(w.steps, c.table) {
			if _, exists := w.measure(tally{name, ""}); exists {
				c.table = name // not that of a rebuild's copy
			}
			blamed = append(blamed, name)
		}
		e := at(c.drop.Statement, "with foreign keys on, DROP TABLE %s cascades and deletes %s of %s", c.drop.Target, fault.Count(int(c.lost), "row"), c.table)
		if c.column != "" {
			e.Message = fmt.Sprintf("with foreign keys on, DROP TABLE %s clears %s.%s in %s", c.drop.Target, c.table, c.column, fault.Count(int(c.lost), "row"))
		}
		found = append(found, e.Fix("%s", w.rebuildHint()))
	}
	for t, was := range w.start {
		drop, rebuilt := trial.RebuildOf(w.steps, t.table)
		if !complete || !rebuilt || t.column != "" || slices.Contains(blamed, t.table) {
			continue
		}
		_, kept := w.measure(t)
		if n, _, _ := w.missing(t); kept && n > 0 {
			found = append(found, at(drop.Statement, "the rebuild of %s loses %d of its %s", t.table, n, fault.Count(int(was), "row")).
				Fix("copy every row with INSERT INTO … SELECT before the DROP; if some are meant to go, DELETE them first"))
		}
	}
	return found
}

func (v *verifier) rebuildHint() string {
	if own := v.plan.Layout.Rebuild; own != "" {
		return own
	}
	hint := "run PRAGMA foreign_keys=OFF before the DROP, outside any transaction"
	if noTx := v.plan.Layout.NoTx; noTx != "" {
		hint += " (" + noTx + ")"
	}
	return hint + v.unenforcedHint()
}

func (v *verifier) unenforcedHint() string {
	hint := "; if the application migrates with foreign keys off"
	if known := v.plan.Layout.Unenforced; known != "" {
		hint += ", as " + known
	}
	return hint + ", pass --foreign-keys off"
}
