package measure

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Via is how a statement reached some rows.
type Via int

// The ways.
const (
	Named Via = iota
	ViaCascade
	ViaTrigger
	ViaReplace
)

// Write is the rows that a statement deleted from one table, or the values that it gave one column.
type Write struct {
	Step    step.Step
	Table   string
	Column  string // empty if rows were deleted for good
	Via     Via
	Trigger string
	Tally

	// Of a column that the statement names:
	Value        sqltext.Tokens
	Source       string // the column that Value converts, as table.column
	SourceGone   bool   // the migration overwrites or drops it
	Uncorrelated bool   // Value reads as if it went by the row, but does not

	// NullKey is a column that deleted rows were grouped by, and had NULL in.
	NullKey  string
	NullRows int64

	key     []string // the columns that tell a deleted row
	grouped []string
	spans   []span
}

// planWrites returns what a statement may delete or update, by SQLite's own account.
func (w *Watch) planWrites(s step.Step, accesses []sqlite.Access) (writes []*Write) {
	for _, a := range accesses {
		if a.Action != sqlite.Deletes && a.Action != sqlite.Updates || a.Database != "main" {
			continue
		}
		table := w.table(a.Table)
		known := func(other *Write) bool { return other.Table == a.Table && other.Column == a.Column }
		if table == nil || a.Column != "" && table.Column(a.Column) == nil {
			continue
		}
		write := newWrite(s, table, a)
		if i := slices.IndexFunc(writes, known); i < 0 {
			writes = append(writes, write)
		} else if write.Via == Named {
			writes[i] = write
		}
	}
	return writes
}

func newWrite(s step.Step, table *schema.Table, a sqlite.Access) *Write {
	write := &Write{Step: s, Table: a.Table, Column: a.Column, Via: ViaCascade, Trigger: a.Trigger}
	if a.Action == sqlite.Deletes {
		write.key = table.PrimaryKey()
		if len(write.key) == 0 {
			write.key = table.Writable()
		}
	}
	switch {
	case a.Trigger != "":
		write.Via = ViaTrigger
	case a.Table != s.Target:
	case a.Action == sqlite.Deletes && s.Verb == "delete":
		write.Via = Named
		write.grouped = nullable(table, step.GroupedColumns(sqltext.Tokenize(s.SQL)))
	case a.Action == sqlite.Updates:
		for _, set := range step.Assignments(sqltext.Tokenize(s.SQL)) {
			if set.Column == a.Column {
				write.Via = Named
				write.Value = set.Value
			}
		}
	}
	return write
}

func nullable(table *schema.Table, names []string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return table.Column(name) == nil || table.Column(name).NotNull })
}

// tap journals a deleted row's key and its first NULL, or a column's source and its new value.
func (w *Watch) tap(write *Write) tap {
	if write.Column == "" {
		firstNull := "NULL"
		for _, name := range slices.Backward(write.grouped) {
			firstNull = fmt.Sprintf("iif(old.%s IS NULL, %s, %s)", sqltext.Ident(name), sqltext.Literal(name), firstNull)
		}
		return tap{table: write.Table, event: "DELETE", was: keyOf("old", write.key), now: firstNull}
	}
	source := cmp.Or(sourceOf(w.table(write.Table), write.Value, write.Column), write.Column)
	write.Source = write.Table + "." + source
	column := sqltext.Ident(write.Column)
	return tap{table: write.Table, event: "UPDATE OF " + column, was: "old." + sqltext.Ident(source), now: "new." + column}
}

// sourceOf returns the one column of the table that a value is made from, or "".
func sourceOf(table *schema.Table, value sqltext.Tokens, target string) string {
	columns := table.ColumnsIn(value)
	switch {
	case value.Find("SELECT") >= 0:
	case slices.ContainsFunc(columns, func(name string) bool { return sqltext.Fold(name) == target }):
		return target
	case len(columns) == 1:
		return sqltext.Fold(columns[0])
	}
	return ""
}

// keyOf is one value for all the columns of a key.
func keyOf(row string, key []string) string {
	if len(key) == 1 {
		return row + "." + sqltext.Ident(key[0])
	}
	var parts []string
	for _, name := range key {
		parts = append(parts, "quote("+row+"."+sqltext.Ident(name)+")")
	}
	return strings.Join(parts, " || ',' || ")
}

// runWrite runs an INSERT, UPDATE or DELETE, and notes what it did.
func (w *Watch) runWrite(s step.Step, accesses []sqlite.Access, run func() error) error {
	writes := w.planWrites(s, accesses)
	var taps []tap
	for _, write := range writes {
		taps = append(taps, w.tap(write))
	}
	if err := w.journal.install(taps); err != nil {
		return err
	}
	replaces := w.mayReplace(s)
	var had, start int64
	if replaces {
		had, _ = w.measure(tally{table: s.Target})
	}
	if len(taps) > 0 {
		start = w.journal.position()
	}
	if err := run(); err != nil {
		return err
	}
	if replaces {
		w.noteReplaced(s, had)
	}
	if len(taps) == 0 {
		return nil
	}
	end := w.journal.position()
	for i, write := range writes {
		if err := w.noteWrite(write, span{tap: i, after: start, upTo: end}); err != nil {
			return err
		}
	}
	return nil
}

// mayReplace is true of an UPDATE that can delete rows, which fires no trigger.
// What an INSERT replaces, it has named by its key.
func (w *Watch) mayReplace(s step.Step) bool {
	if s.Verb != "update" {
		return false
	}
	table := w.table(s.Target)
	return table != nil && (step.Replaces(s) || sqltext.Tokenize(table.SQL).Find("CONFLICT", "REPLACE") >= 0)
}

func (w *Watch) noteReplaced(s step.Step, had int64) {
	if has, _ := w.measure(tally{table: s.Target}); has < had {
		w.merged(&Write{Step: s, Table: s.Target, Via: ViaReplace}).Rows += had - has
		w.deleted[tally{table: s.Target}] += had - has
	}
}

// merged lets a statement that code sends for each row count as one.
func (w *Watch) merged(write *Write) *Write {
	for _, known := range slices.Backward(w.writes) {
		if known.Step.SamePlace(write.Step) && known.Table == write.Table && known.Column == write.Column && known.Via == write.Via {
			return known
		}
	}
	w.writes = append(w.writes, write)
	return write
}

func (w *Watch) noteWrite(write *Write, entries span) error {
	if entries.after == entries.upTo {
		return nil
	}
	write = w.merged(write)
	if write.Column != "" {
		err := write.add(w.conn, entries.entries())
		write.Uncorrelated = write.Via == Named && write.OneValue() && w.isUncorrelatedUpdate(write)
		return err
	}
	rows, err := w.conn.Query("SELECT count(*), count(now), min(now) FROM (" + entries.entries() + ")")
	if err != nil {
		return err
	}
	deleted := rows[0]
	write.Rows += deleted.Int(0)
	write.NullRows += deleted.Int(1)
	write.NullKey = cmp.Or(write.NullKey, deleted.Text(2))
	write.spans = append(write.spans, entries)
	w.deleted[tally{table: write.Table}] += deleted.Int(0)
	return nil
}

// lastingWrites leaves out the rows that the migration puts back, and the tables that it drops.
func (w *Watch) lastingWrites() (writes []Write) {
	for _, write := range w.writes {
		name, exists := w.currentName(write.Table)
		if write.Column == "" && exists && w.isRefilled(write.Table) {
			write.Rows -= w.putBack(write, name)
		}
		if table, column, ok := strings.Cut(write.Source, "."); ok {
			write.SourceGone = write.Source == write.Table+"."+write.Column || w.isGone(table, column)
		}
		if exists && write.Rows > 0 {
			write.Table = name
			writes = append(writes, *write)
		}
	}
	return writes
}

func (w *Watch) isRefilled(table string) bool {
	names := step.Aliases(w.steps, table)
	return slices.ContainsFunc(w.steps, func(s step.Step) bool { return s.Verb == "insert" && slices.Contains(names, s.Target) })
}

// putBack counts the deleted rows whose keys the table has again.
func (w *Watch) putBack(write *Write, table string) (n int64) {
	for _, entries := range write.spans {
		query := fmt.Sprintf("SELECT count(*) FROM (%s) WHERE was IN (SELECT %s FROM main.%s AS t)", entries.entries(), keyOf("t", write.key), sqltext.Ident(table))
		found, _ := sqlite.Int(w.conn, query) // a key whose columns are gone finds no row
		n += found
	}
	return n
}
