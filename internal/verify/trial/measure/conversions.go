package measure

import (
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// A trigger would double the time of an UPDATE, and an inserted row has no old
// values. So the values that a statement names are evaluated beside their
// sources just before it runs, where there is something to judge.

// evaluate tallies a write's value over the rows of a FROM clause, which begins with the source table.
func (w *Watch) evaluate(write *Write, source *schema.Table, with, from sqltext.Tokens) {
	was := "NULL"
	if column := sourceOf(source, write.Value, write.Column); column != "" {
		table := sqltext.Fold(source.Name)
		overwrites := write.Step.Verb == "update" && column == write.Column
		if overwrites && !w.adds(write.Step, column) || w.isGone(table, column) {
			write.Source = column
			was = qualified(write.Value, column)
		}
	}
	asksAlone := w.hasUncorrelated(write.Value, source)
	joinsAlone := w.joinsUncorrelated(write, source)
	if write.Source == "" && !asksAlone && !joinsAlone {
		return
	}
	// The expression may not stand alone, as with an alias that has no AS. It is then not judged.
	_ = write.add(w.conn, fmt.Sprintf("%s SELECT +%s AS was, %s AS now %s", with, was, write.Value, from))
	// Of all the rows that such a join gives, SQLite takes the same one each time.
	write.Uncorrelated = asksAlone && write.OneValue() || joinsAlone && write.Rows > 1
}

// sourceOf returns the column of the table whose data a value stands for, or "".
func sourceOf(table *schema.Table, value sqltext.Tokens, target string) string {
	columns := table.ColumnsIn(value)
	looksUp := value.Find("SELECT") >= 0
	switch {
	case table.Column(target) != nil && (looksUp || slices.Contains(columns, table.Column(target).Name)):
		return target
	case len(columns) == 1 && !looksUp:
		return sqltext.Fold(columns[0])
	}
	return ""
}

// qualified returns a column as the expression writes it, since a join may have two of that name.
func qualified(value sqltext.Tokens, column string) string {
	for i, t := range value {
		if t.IsName() && sqltext.Fold(t.Value()) == column && value.At(i-1).Is(".") {
			return value[i-2 : i+1].String()
		}
	}
	return sqltext.Ident(column)
}

// evaluateCopy does so for each expression of an INSERT … SELECT or a CREATE TABLE AS.
func (w *Watch) evaluateCopy(s step.Step) {
	code := sqltext.Tokenize(s.SQL)
	query, ok := step.SelectionOf(code)
	source := w.table(query.Table)
	if !ok || source == nil || step.TopLevel(query.From, "GROUP") >= 0 {
		return
	}
	targets := targetsOf(w.conn, s, code)
	if len(targets) != len(query.Items) {
		targets = query.Names
	}
	for i, item := range query.Items {
		if _, isBare := step.BareColumn(item); !isBare {
			write := &Write{Step: s, Table: s.Target, Column: targets[i], Value: item}
			w.evaluate(write, source, query.With, query.From)
			w.writes = append(w.writes, write)
		}
	}
}

// evaluateUpdate does so for each column that an UPDATE sets.
func (w *Watch) evaluateUpdate(s step.Step, writes []*Write) {
	if s.Verb != "update" {
		return
	}
	with, from := step.RowsOfUpdate(sqltext.Tokenize(s.SQL))
	for _, write := range writes {
		w.evaluate(write, w.table(write.Table), with, from)
	}
}
