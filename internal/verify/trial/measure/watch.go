// Package measure notes what statements do to rows. It does not know what sent them.
package measure

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Watch notes what one migration does to rows. The verdict waits for its end,
// since it may put rows back or drop their table too.
type Watch struct {
	conn     *sqlite.Conn
	steps    []step.Step
	schema   schema.Schema     // at the start
	start    map[counter]int64 // nil unless a table is dropped
	deleted  map[counter]int64 // on purpose
	cascades []Cascade
	kept     []*kept
	intent   *intent
	indexes  map[string]bool // the search indexes at the start, and whether each matched its table

	journal journal
	tables  map[string]*schema.Table // since the last change of the schema
	writes  []*Write
	flows   []flow
	drops   []Drop
	scans   []Scan
}

// counter is something to count: a table's rows, or its links in one column.
type counter struct{ table, column string }

// RowSource says whose rows are watched.
type RowSource bool

// The sources.
const (
	MadeUpRows RowSource = true // which may be given a past
	RealRows   RowSource = false
)

// NewWatch is for the steps that are about to run on conn.
func NewWatch(conn *sqlite.Conn, steps []step.Step, source RowSource) (w *Watch, err error) {
	w = &Watch{conn: conn, steps: steps, deleted: map[counter]int64{}, journal: journal{conn: conn}, tables: map[string]*schema.Table{}}
	if w.schema, err = schema.Read(conn); err != nil {
		return nil, err
	}
	w.noteIndexes(source)
	if !slices.ContainsFunc(steps, step.DropsTable) {
		return w, nil
	}
	if w.start, err = w.count(w.schema, steps); err != nil {
		return nil, err
	}
	w.intent = newIntent(w.schema, steps)
	for _, r := range RebuildsIn(conn, w.schema, steps) {
		k, err := keep(conn, r, len(w.kept), source)
		if err != nil {
			return nil, err
		}
		w.kept = append(w.kept, k)
	}
	return w, nil
}

// count covers the tables that the steps can reach.
func (w *Watch) count(s schema.Schema, steps []step.Step) (map[counter]int64, error) {
	counts := map[counter]int64{}
	for _, table := range step.Reachable(s, steps) {
		counters := []counter{{table: sqltext.Fold(table)}}
		keys, err := schema.ForeignKeys(w.conn, table)
		if err != nil {
			return nil, err
		}
		for _, fk := range keys {
			if fk.OnDelete == "SET NULL" || fk.OnDelete == "SET DEFAULT" {
				counters = append(counters, counter{table: sqltext.Fold(table), column: sqltext.Fold(fk.From[0])})
			}
		}
		for _, t := range counters {
			counts[t], _ = w.measure(t)
		}
	}
	return counts, nil
}

// measure is false for a table or a column that is gone.
func (w *Watch) measure(t counter) (int64, bool) {
	what := "*"
	if t.column != "" {
		what = "t." + sqltext.Ident(t.column) // qualified, or a missing one would be a string
	}
	n, err := sqlite.Int(w.conn, fmt.Sprintf("SELECT count(%s) FROM main.%s AS t", what, sqltext.Ident(t.table)))
	return n, err == nil
}

// table returns an ordinary table as it is now, or nil. It takes a folded name.
func (w *Watch) table(name string) *schema.Table {
	if t, known := w.tables[name]; known {
		return t
	}
	w.tables[name] = nil
	objects, _ := schema.ReadTable(w.conn, name) // without its definition, it is not measured
	if o, ok := objects.Find(name); ok && o.Type == "table" && !o.IsVirtual() && !strings.HasPrefix(name, "sqlite_") && !w.isShadow(name) {
		w.tables[name], _ = objects.Table(w.conn, name)
	}
	return w.tables[name]
}

func (w *Watch) isShadow(name string) bool {
	o, _ := w.schema.Find(name)
	return o.Shadow
}

// currentName follows a table through the migration's renames. It is false if the table is gone.
func (w *Watch) currentName(table string) (string, bool) {
	for _, name := range step.Aliases(w.steps, table) {
		if w.table(name) != nil {
			return name, true
		}
	}
	return table, false
}

// Around runs one statement, and notes what it does.
func (w *Watch) Around(st layout.Statement, run func() error) error {
	s := step.Of(st)
	if s.Verb == "pragma" && s.Has("TEMP_STORE") {
		return nil // it would discard the journal, and changes no row
	}
	if w.intent != nil {
		w.intent.noteCopy(w.conn, s)
	}
	err := w.observe(s, run)
	if err != nil || s.Verb == "rollback" {
		clear(w.tables)
		return cmp.Or(err, w.journal.recover())
	}
	return nil
}

func (w *Watch) observe(s step.Step, run func() error) error {
	if s.Verb == "select" { // code may write what it reads
		accesses, _ := w.conn.Accesses(s.SQL)
		w.noteFlow(s, accesses)
		return run()
	}
	if !step.Writes(s) && !step.Copies(s) {
		return w.runOther(s, run)
	}
	accesses, _ := w.conn.Accesses(s.SQL) // the statement itself will say what is wrong
	w.noteScans(s)
	if step.Copies(s) {
		w.evaluateCopy(s)
	}
	var err error
	if step.Writes(s) {
		err = w.runWrite(s, accesses, run)
	} else {
		err = w.runOther(s, run)
	}
	if err == nil && s.Verb != "delete" {
		w.noteFlow(s, accesses)
	}
	return err
}

// runOther runs a statement that may change the schema.
func (w *Watch) runOther(s step.Step, run func() error) error {
	if err := w.journal.remove(); err != nil {
		return err
	}
	defer clear(w.tables)
	known := len(w.drops)
	w.noteDrop(s)
	var err error
	if step.DropsTable(s) {
		err = w.runDrop(s, run)
	} else {
		err = run()
	}
	if err != nil {
		w.drops = w.drops[:known]
	}
	return err
}

// runDrop counts rows, since the DELETE within a DROP TABLE fires no trigger.
func (w *Watch) runDrop(s step.Step, run func() error) error {
	if enforced, _ := sqlite.Int(w.conn, "PRAGMA foreign_keys"); enforced == 0 {
		return run()
	}
	now, err := schema.Read(w.conn)
	if err != nil {
		return err
	}
	before, err := w.count(now, []step.Step{s})
	if err != nil {
		return err
	}
	if err := run(); err != nil {
		return err
	}
	for t, was := range before {
		if is, ok := w.measure(t); ok && is < was {
			w.cascades = append(w.cascades, Cascade{Drop: s, Table: t.table, Column: t.column, Rows: was - is})
		}
	}
	return nil
}

// missing returns how many of a counter are gone for no stated reason, under any
// of the table's names. ok is false if the table is gone, or was started afresh.
func (w *Watch) missing(t counter) (n int64, known, ok bool) {
	var had, accounted int64 // an earlier migration may have made the copy, so had is no sum
	names := step.Aliases(w.steps, t.table)
	for _, name := range names {
		alias := counter{table: name, column: t.column}
		was, existed := w.start[alias]
		is, exists := w.measure(alias)
		had = max(had, was)
		accounted += is + w.deleted[counter{table: name}]
		known = known || existed
		ok = ok || exists
	}
	_, rebuilt := step.RebuildOf(w.steps, t.table)
	afresh := !rebuilt && len(names) == 1 && slices.ContainsFunc(w.steps, func(s step.Step) bool { return step.DropsTable(s) && s.Target == t.table })
	return had - accounted, known, ok && !afresh
}

// Finish looks at rebuilt tables and search indexes only if every statement has run.
func (w *Watch) Finish(effects *Effects, complete bool) error {
	if err := w.journal.recover(); err != nil {
		return err
	}
	effects.Writes = w.lastingWrites()
	effects.Scans = w.scans
	cascaded := w.lastingCascades(effects)
	for _, k := range w.kept {
		if complete {
			copied, err := k.compare(w, cascaded)
			if err != nil {
				return err
			}
			effects.Copies = append(effects.Copies, copied...)
		}
		k.drop(w.conn)
	}
	if complete {
		w.lastingDrops(effects)
		effects.Stale = w.staleIndexes()
	}
	return nil
}

// lastingCascades returns every name of the tables that lost something.
func (w *Watch) lastingCascades(effects *Effects) (tables []string) {
	slices.SortStableFunc(w.cascades, func(a, b Cascade) int {
		return cmp.Or(a.Drop.Line-b.Drop.Line, cmp.Compare(a.Table, b.Table), cmp.Compare(a.Column, b.Column))
	})
	for _, c := range w.cascades {
		n, known, ok := w.missing(counter{table: c.Table, column: c.Column})
		if !ok || known && n <= 0 || slices.Contains(tables, c.Table) {
			continue
		}
		for _, name := range step.Aliases(w.steps, c.Table) {
			if _, exists := w.measure(counter{table: name}); exists {
				c.Table = name // not that of a rebuild's copy
			}
			tables = append(tables, name)
		}
		effects.Cascades = append(effects.Cascades, c)
	}
	return tables
}
