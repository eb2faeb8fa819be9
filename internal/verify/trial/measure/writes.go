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
	Source       string // the column that Value converts, if the migration overwrites or drops that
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

// tap journals a deleted row's key and its first NULL, or a column's old and new value.
func (write *Write) tap() tap {
	if write.Column == "" {
		firstNull := "NULL"
		for _, name := range slices.Backward(write.grouped) {
			firstNull = fmt.Sprintf("iif(old.%s IS NULL, %s, %s)", sqltext.Ident(name), sqltext.Literal(name), firstNull)
		}
		return tap{table: write.Table, event: "DELETE", was: keyOf("old", write.key), now: firstNull}
	}
	column := sqltext.Ident(write.Column)
	return tap{table: write.Table, event: "UPDATE OF " + column, was: "old." + column, now: "new." + column}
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

// needsTap is false where SQLite's own count of a statement's changes says all.
func (w *Watch) needsTap(write *Write) bool {
	if write.Via != Named || write.Column != "" {
		return write.Via != Named
	}
	isOwnParent := slices.Contains(step.ParentsOf(w.table(write.Table).Object), write.Table)
	return len(write.grouped) > 0 || isOwnParent || w.isRefilled(write.Table)
}

// runWrite runs an INSERT, UPDATE or DELETE, and notes what it did.
func (w *Watch) runWrite(s step.Step, accesses []sqlite.Access, run func() error) error {
	var tapped, counted []*Write
	var taps []tap
	for _, write := range w.planWrites(s, accesses) {
		if w.needsTap(write) {
			tapped = append(tapped, write)
			taps = append(taps, write.tap())
		} else {
			counted = append(counted, write)
		}
	}
	if err := w.journal.install(taps); err != nil {
		return err
	}
	w.evaluateUpdate(s, counted)
	start := w.journal.position()
	if err := w.runReplacing(s, run); err != nil {
		return err
	}
	w.noteCounted(counted)
	end := w.journal.position()
	for i, write := range tapped {
		if err := w.noteTapped(write, span{tap: i, after: start, upTo: end}); err != nil {
			return err
		}
	}
	return nil
}

// runReplacing counts the rows around an UPDATE that can delete some, which fires no trigger.
// What an INSERT replaces, it has named by its key.
func (w *Watch) runReplacing(s step.Step, run func() error) error {
	table := w.table(s.Target)
	if s.Verb != "update" || table == nil || !step.Replaces(s) && !step.ReplacesOnConflict(table.Object) {
		return run()
	}
	rows := counter{table: s.Target}
	had, _ := w.measure(rows)
	err := run()
	if has, _ := w.measure(rows); has < had {
		w.merged(&Write{Step: s, Table: s.Target, Via: ViaReplace}).Rows += had - has
		w.deleted[rows] += had - has
	}
	return err
}

func (w *Watch) noteCounted(writes []*Write) {
	if len(writes) == 0 {
		return
	}
	changes, _ := sqlite.Int(w.conn, "SELECT changes()") // which cannot fail
	for _, write := range writes {
		write.Rows = changes
		if known := w.merged(write); known != write {
			known.merge(write.Tally)
		}
		if write.Column == "" {
			w.deleted[counter{table: write.Table}] += changes
		}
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

func (w *Watch) noteTapped(write *Write, entries span) error {
	if entries.after == entries.upTo {
		return nil
	}
	write = w.merged(write)
	if write.Column != "" {
		return write.add(w.conn, entries.entries())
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
	w.deleted[counter{table: write.Table}] += deleted.Int(0)
	return nil
}

// lastingWrites leaves out the rows that the migration puts back, and the tables that it drops.
func (w *Watch) lastingWrites() (writes []Write) {
	for _, write := range w.writes {
		name, exists := w.currentName(write.Table)
		if write.Column == "" && exists && w.isRefilled(write.Table) {
			write.Rows -= w.putBack(write, name)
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
