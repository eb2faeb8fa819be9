// Package mend edits the table rebuilds of one migration, so that they keep what they would lose.
//
// It replays the migration to learn the schema at each statement, and patches the file's own bytes, one kind of
// fault after another. It writes no file and proves nothing: its caller verifies the result.
package mend

import (
	"context"
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Job is one migration to mend.
type Job struct {
	Plan  *migrator.Plan
	Index int // of the migration in the plan
	// Cascades is set if the migration suffers from foreign keys. One that does not may save its child rows itself.
	Cascades bool
	// IsMeant reports whether a check is silenced for any of the names.
	IsMeant func(check string, names ...string) bool
}

// Result is the migration after its edits, which may be none.
type Result struct {
	Migration *layout.Migration
	Was, Text string   // all of its file
	Left      []string // a sentence for each fault that has no one right answer
	Recreates bool     // it now makes an index or a trigger again
}

// state is what a statement meets.
type state struct {
	schema                          schema.Schema
	keysOn, deferred, inTransaction bool
	needsKeysOff                    bool // it fails otherwise
}

// copied is what a statement with a SELECT reads.
type copied struct {
	from   *schema.Table
	values map[string]step.Value
}

// mender is a migration as it stands between two passes.
type mender struct {
	Job
	*Result
	*patcher
	steps    []step.Step
	states   []state        // one for each step, and one for the end
	copied   map[int]copied // by step
	rebuilds []rebuild
}

// Run mends what it can.
func (j Job) Run(ctx context.Context) (*Result, error) {
	result, err := j.read()
	if err != nil {
		return nil, err
	}
	image, err := j.databaseBefore(ctx)
	if image == nil {
		return result, err
	}
	defer image.Close()
	var m *mender
	// Each pass counts on the statements of those before it.
	for _, pass := range []func(*mender){(*mender).avoidRenames, (*mender).mendCopies, (*mender).keepObjects, (*mender).keepCounters, (*mender).keepChildren} {
		if m == nil || len(m.patches) > 0 {
			if m, err = j.replay(ctx, image, result); err != nil {
				return nil, err
			}
		}
		pass(m)
		if err := m.apply(); err != nil {
			m.leave("the file: %v", err)
			result.Text = result.Was
			break
		}
	}
	return result, nil
}

// databaseBefore is nil if an earlier migration fails.
func (j Job) databaseBefore(ctx context.Context) (image *cow.Image, err error) {
	opts := trial.Options{Tries: func(*layout.Migration) bool { return false }}
	opts.Inspect = func(applied int, conn *sqlite.Conn) (err error) {
		if applied == j.Index {
			image, err = cow.Snapshot(conn)
		}
		return err
	}
	_, err = trial.All(ctx, j.Plan.With(j.Plan.Migrations[:j.Index+1]), opts)
	return image, err
}

// replay goes on after a statement that fails, since that may be the fault to mend.
func (j Job) replay(ctx context.Context, image *cow.Image, result *Result) (*mender, error) {
	conn, err := image.Open(j.Plan.Hook())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if err := j.Plan.Prepare(ctx, conn, trial.Enforced(j.Plan)); err != nil {
		return nil, err
	}
	m := &mender{Job: j, Result: result, patcher: newPatcher(result.Text, j.Plan.Layout), copied: map[int]copied{}}
	objects, err := schema.Read(conn)
	engine := migrator.Engine{Plan: j.Plan, Conn: conn}
	engine.Around = func(st layout.Statement, run func() error) error {
		s := step.Of(st)
		m.states = append(m.states, state{schema: objects, keysOn: isOn(conn, "foreign_keys"), deferred: isOn(conn, "defer_foreign_keys"), inTransaction: conn.InTransaction()})
		if run() != nil && m.states[len(m.steps)].keysOn { // the schema must still become what its author meant
			conn.Set(sqlite.ForeignKeys, false)
			m.states[len(m.steps)].needsKeysOff = run() == nil
			conn.Set(sqlite.ForeignKeys, true)
		}
		if s.Copies {
			m.copied[len(m.steps)] = copied{from: tableOf(conn, s.Source()), values: s.Values(conn)}
		}
		m.steps = append(m.steps, s)
		if err == nil && !step.Writes(s) {
			objects, err = schema.Read(conn)
		}
		return err
	}
	_ = engine.Run(ctx, result.Migration.Up) // a COMMIT that fails is a finding too
	m.states = append(m.states, state{schema: objects})
	m.findRebuilds()
	return m, err
}

// tableOf has only the names of the columns. It asks SQLite, since a backup may be a temporary table.
func tableOf(conn *sqlite.Conn, name string) *schema.Table {
	t := &schema.Table{}
	rows, _ := conn.Query("SELECT name FROM pragma_table_xinfo(?)", name) // a table without columns is left alone
	for _, row := range rows {
		t.Columns = append(t.Columns, schema.Column{Name: row.Text(0)})
	}
	return t
}

func isOn(conn *sqlite.Conn, pragma string) bool {
	value, _ := conn.Pragma(pragma) // a connection that has failed fails the next read too
	return value == "1"
}

// apply makes the patches of a pass, and reads the migration again.
func (m *mender) apply() (err error) {
	if len(m.patches) == 0 {
		return nil
	}
	if m.Text, err = m.patched(); err == nil {
		m.Migration, err = m.parse(m.Text)
	}
	return err
}

func (m *mender) leave(format string, args ...any) {
	if why := fmt.Sprintf(format, args...); !slices.Contains(m.Left, why) {
		m.Left = append(m.Left, why)
	}
}

func (m *mender) finalSchema() schema.Schema { return m.states[len(m.steps)].schema }
