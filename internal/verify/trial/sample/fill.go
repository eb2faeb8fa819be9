// Package sample makes up the rows that migrations are tried on.
package sample

import (
	"context"
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Filler makes the rows for all trials of one run.
type Filler struct {
	ledger
	limits *factory.Limits
}

// NewFiller returns one that stops when ctx ends.
func NewFiller(ctx context.Context) *Filler {
	return &Filler{ledger: ledger{tables: map[string]attempt{}}, limits: factory.NewLimits(ctx)}
}

// Request says which rows to make.
type Request struct {
	Profile Profile
	Easing  Easing
	Steps   []step.Step      // whose literals the rows may get
	Choices map[string][]any // see [factory.Factory]
	Tables  func(schema.Schema) schema.Schema
	Closed  []string  // tables that get no rows, even as parents
	For     *Occasion // nil if it does not count for the coverage
}

// Factory returns one for the schema of conn as it is now.
func (f *Filler) Factory(conn sqlite.Querier, profile Profile, steps []step.Step) (*factory.Factory, error) {
	rows, err := factory.New(conn)
	rows.RowProfile = rowProfileOf(profile, steps)
	rows.Limits = f.limits
	return rows, err
}

// Fill gives rows to the chosen tables, on a connection with foreign keys on.
func (f *Filler) Fill(conn *sqlite.Conn, request Request) error {
	prepared := factory.Prepare(conn)
	defer prepared.Close()
	rows, err := f.Factory(prepared, request.Profile, request.Steps)
	if err != nil {
		return err
	}
	rows.Choices = request.Choices
	rows.Closed = request.Closed
	request.Easing.apply(&rows.RowProfile)
	for _, o := range request.Tables(rows.Schema()) {
		table := o.Name
		if o.IsVirtual() {
			fillVirtual(conn, rows, o)
			continue
		}
		err := rows.Fill(table)
		if err != nil || rows.Refused(table) { // the application may know how to get past a guarding trigger
			conn.Set(sqlite.Triggers, false)
			err = rows.Fill(table)
			conn.Set(sqlite.Triggers, true)
		}
		if request.For != nil {
			f.note(table, attempt{Occasion: *request.For, err: err})
		}
	}
	if slices.ContainsFunc(request.Steps, step.DropsTable) { // as if the newest rows had been deleted
		_ = conn.Exec("UPDATE main.sqlite_sequence SET seq = seq + 5") // without AUTOINCREMENT there is no such table
	}
	return nil
}

// fillVirtual does what the application would, unless a trigger has. A table that refuses is probed at the end.
func fillVirtual(conn *sqlite.Conn, rows *factory.Factory, table schema.Object) {
	content, _ := table.Content()
	switch {
	case len(rows.Schema().WritersOf(table.Name)) > 0:
	case content != "":
		_ = conn.Exec(fmt.Sprintf("INSERT INTO main.%[1]s(%[1]s) VALUES ('rebuild')", sqltext.Ident(table.Name)))
	case table.HoldsRows():
		_ = rows.Fill(table.Name)
	}
}
