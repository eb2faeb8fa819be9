// Package trace notes what each statement of a migration reaches. It finds no
// loss itself: it tells which statement is behind one that a comparison has found.
package trace

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Trace is the statements that have run, and what they did. Its zero value knows of none.
type Trace struct {
	Steps []step.Step
	Work  []sqlite.Work // of each step
	// Unvaried are the values that read as if they went by the row, but are the same for all.
	Unvaried []Write

	before schema.Schema
	writes []Write
	flows  []Flow
	runs   map[int]int // of each line
}

// Via is how a statement reached some rows.
type Via int

// The ways.
const (
	Named Via = iota
	ViaCascade
	ViaTrigger
	ViaReplace
)

// Write is a statement's deleting of rows from one table, or its changing or dropping of one column.
type Write struct {
	Step    step.Step
	Table   string
	Column  string // under its last name; empty if rows were deleted
	Via     Via
	Trigger string
	Rows    int64
	Value   step.Value // of a column that the statement names

	at int // in Steps
}

// Flow is a statement's reading of tables, to write another or to hand rows to code.
type Flow struct {
	Step   step.Step
	Values map[string]step.Value // of a copy
	Rows   int64                 // that a copy has added

	reads []schema.Place
	at    int
}

// New is for the statements that are about to run on a database with that schema.
func New(before schema.Schema) *Trace { return &Trace{before: before, runs: map[int]int{}} }

// maxCounted bounds how often the rows are counted around a statement that code sends for each row.
const maxCounted = 100

// Around runs one statement, and notes what it does.
func (t *Trace) Around(conn *sqlite.Conn, s step.Step, run func() error) error {
	if s.Verb == "pragma" && s.Target == "temp_store" {
		run = func() error { return nil } // it changes no row, and would move the comparison's work into memory
	}
	var accesses []sqlite.Access
	if step.Writes(s) || s.Copies || s.Is("select", "drop table") {
		accesses, _ = conn.Accesses(s.SQL) // the statement itself will say what is wrong
	}
	writes := t.mayWrite(s, accesses)
	t.runs[s.Line]++
	had := t.count(conn, s, writes)
	_, totalBefore := conn.Changes()
	if err := run(); err != nil {
		return err
	}
	t.Steps = append(t.Steps, s)
	t.Work = append(t.Work, conn.Work)
	own, total := conn.Changes()
	if !step.Writes(s) {
		own = 0
	}
	has := t.count(conn, s, writes)
	for _, w := range writes {
		switch {
		case w.Via == Named && w.Column == "":
			w.Rows = max(own, had[w.Table]-has[w.Table])
		case w.Via == Named:
			w.Rows = own
		case w.Column == "":
			w.Rows = had[w.Table] - has[w.Table]
		default:
			w.Rows = total - totalBefore - own
		}
		t.note(w)
	}
	t.noteAlter(s)
	t.noteFlow(conn, s, accesses, has[s.Target]-had[s.Target])
	if own > 1 {
		t.Unvaried = append(t.Unvaried, unvaried(conn, s)...)
	}
	return nil
}

// mayWrite returns what a statement may delete or update, by SQLite's own account.
func (t *Trace) mayWrite(s step.Step, accesses []sqlite.Access) (writes []Write) {
	assigned := s.Assignments()
	for _, a := range accesses {
		w := Write{Step: s, Table: a.Table, Column: a.Column, Via: ViaCascade, Trigger: a.Trigger}
		value, isAssigned := assigned[a.Column]
		switch {
		case a.Action != sqlite.Deletes && a.Action != sqlite.Updates || a.Database != "main" || strings.HasPrefix(a.Table, "sqlite_"):
			continue
		case a.Trigger != "":
			w.Via = ViaTrigger
		case a.Table == s.Target && step.DropsTable(s):
			continue
		case a.Table == s.Target && (isAssigned || a.Action == sqlite.Deletes && s.Verb == "delete"):
			w.Via = Named
			w.Value = value
		}
		writes = append(writes, w)
	}
	if table, _ := t.before.Find(s.Target); s.Is("insert", "update") && step.Replaces(s, table) {
		writes = append(writes, Write{Step: s, Table: s.Target, Via: ViaReplace})
	}
	return writes
}

// count covers the tables that may lose rows, and that of a copy.
func (t *Trace) count(conn *sqlite.Conn, s step.Step, writes []Write) map[string]int64 {
	counts := map[string]int64{}
	if s.Copies {
		writes = append(slices.Clone(writes), Write{Table: s.Target})
	}
	for _, w := range writes {
		if _, done := counts[w.Table]; !done && w.Column == "" && t.runs[s.Line] <= maxCounted {
			counts[w.Table], _ = sqlite.Int(conn, "SELECT count(*) FROM "+sqltext.Ident(w.Table)) // one that is not there has none
		}
	}
	return counts
}

// note lets a statement that code sends for each row count as one.
func (t *Trace) note(w Write) {
	i := slices.IndexFunc(t.writes, func(known Write) bool {
		return known.Step.SamePlace(w.Step) && known.Table == w.Table && known.Column == w.Column && known.Via == w.Via
	})
	w.at = len(t.Steps) - 1
	if i >= 0 {
		t.writes[i].Rows += w.Rows
	} else if w.Rows > 0 || w.Via == ViaReplace || w.Step.Verb == "alter table" {
		t.writes = append(t.writes, w)
	}
}

func (t *Trace) noteAlter(s step.Step) {
	if column, _ := s.Altered(ast.AlterDropColumn); column != "" {
		t.note(Write{Step: s, Table: s.Target, Column: column})
	}
	column, renamed := s.Altered(ast.AlterRenameColumn)
	for i, w := range t.writes {
		if renamed != "" && w.Table == s.Target && w.Column == column {
			t.writes[i].Column = renamed
		}
	}
}

func (t *Trace) noteFlow(conn *sqlite.Conn, s step.Step, accesses []sqlite.Access, added int64) {
	if !s.Copies && !s.Is("select", "update") || t.runs[s.Line] > maxCounted {
		return
	}
	f := Flow{Step: s, Rows: added, at: len(t.Steps) - 1}
	for _, a := range accesses {
		isOfTrigger := slices.ContainsFunc(t.before, func(o schema.Object) bool { return o.Type == "trigger" && o.Name == a.Trigger })
		if a.Action == sqlite.Reads && !isOfTrigger { // SQLite names a view or a common table in the same place
			f.reads = append(f.reads, schema.At(a.Table, a.Column))
		}
	}
	if s.Copies {
		f.Values = s.Values(conn)
		for _, table := range s.Tables() { // SQLite may copy a whole table without a word of reading it
			f.reads = append(f.reads, schema.At(table, ""))
		}
	}
	t.flows = append(t.flows, f)
}

func (f Flow) readsAny(tables []string) bool {
	return slices.ContainsFunc(f.reads, func(read schema.Place) bool { return slices.Contains(tables, read.Table) })
}
