// Package sample makes up the rows that migrations are tried on.
package sample

import (
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Coverage tells how far the checks with rows could go, so that silence is not taken for a pass.
type Coverage struct {
	Tables   int        `json:"tables"`
	Filled   int        `json:"filled"` // every time that it was tried
	Unfilled []Unfilled `json:"unfilled"`
}

// Unfilled is a table that stayed empty.
type Unfilled struct {
	Table  string `json:"table"`
	Before string `json:"before"` // the first migration tried without its rows; empty for the final schema
	Reason string `json:"reason"`
}

// Fill gives rows to the chosen tables, on a connection with foreign keys on.
func Fill(conn *sqlite.Conn, profile Profile, steps []step.Step, choose func(schema.Schema) []string, note func(table string, err error)) error {
	f, err := factory.New(conn)
	if err != nil {
		return err
	}
	f.RowProfile = rowProfileOf(profile, steps)
	for _, table := range choose(f.Schema()) {
		err := f.Fill(table)
		if err != nil { // the application may know how to get past a guarding trigger
			conn.Set(sqlite.Triggers, false)
			err = f.Fill(table)
			conn.Set(sqlite.Triggers, true)
		}
		note(table, err)
	}
	return nil
}
