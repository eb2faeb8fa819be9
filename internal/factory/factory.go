// Package factory makes valid rows from a schema alone.
//
// Each column gets a list of candidate values. SQLite itself judges them
// against the table's CHECKs, parents are made for the foreign keys that need
// one, and a row that collides with another is tried again with new values.
package factory

import (
	"errors"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Values are a row's columns by name.
type Values = map[string]any

// Factory inserts rows through one connection, while its schema stays the same.
type Factory struct {
	RowProfile RowProfile
	Limits     *Limits // nil to search as long as a test may wait for one row
	// Choices are the values that the application allows a column, by its folded table.column.
	Choices map[string][]any
	Closed  []string // tables in which no parent is made
	q       sqlite.Querier
	schema  schema.Schema
	tables  map[string]*table
	hasty   bool
	bulk    *bulk // nil outside Populate

	wasted       int // the work of failed searches and attempts
	ownKnowledge knowledge
}

// RowProfile varies what [Factory.Fill] writes, where the schema leaves a choice.
type RowProfile struct {
	JSON     bool  // text is valid JSON
	Digits   bool  // text is a number with leading zeros
	Defaults bool  // a column with a default keeps it
	Offset   int64 // added to ids and serial numbers
	Apart    bool  // no two rows share a parent
	Twins    bool  // rows are alike wherever they may be
	Rows     int   // with a value in every column, if more than three
	NoNulls  bool  // the rows that would have NULLs are left out
	NoLinks  bool  // optional foreign keys are NULL
	// EachListed adds rows until each value that a CHECK lists for a column is in one.
	EachListed bool
	// NextIDs leaves rowids to SQLite, as an application would. They have no gaps and no Offset.
	NextIDs bool
	// Literals are the values for columns, by their folded names, that no CHECK
	// restricts. Unless it is nil, other numbers stay small.
	Literals map[string][]any
}

type style int

const (
	sparse style = iota // only what the schema demands
	full                // a value wherever one is allowed
	nulls               // NULL wherever it is allowed
	styles              // their number
)

// New reads the schema of q.
func New(q sqlite.Querier) (*Factory, error) {
	f := OnDemand(q)
	var err error
	f.schema, err = schema.Read(q)
	return f, err
}

// OnDemand returns a factory that reads only the tables that it needs.
func OnDemand(q sqlite.Querier) *Factory { return &Factory{q: q, tables: map[string]*table{}} }

// Hasty returns a factory that makes one attempt, from what the process knows of
// a table and with no savepoints. After a failure, roll back and use [OnDemand].
func Hasty(q sqlite.Querier) *Factory {
	f := OnDemand(q)
	f.hasty = true
	return f
}

// Schema is the schema that [New] read.
func (f *Factory) Schema() schema.Schema { return f.schema }

// Insert adds one row with the given values and as little else as the schema
// allows, and returns it as stored. If it fails, it adds nothing.
func (f *Factory) Insert(table string, given Values) (Values, error) {
	return f.request(&call{}, table, given, sparse)
}

func (f *Factory) request(c *call, table string, given Values, style style) (Values, error) {
	row, err := f.insert(c, table, given, style)
	if c.deferredKeys { // the caller's own statements must be checked as before
		_, _ = f.q.Query("PRAGMA defer_foreign_keys = OFF")
	}
	if err == nil && f.hasty && c.failures > 0 {
		err = errors.New("a parent failed") // and nothing has undone it
	}
	if err != nil {
		return nil, cannotMake(table, err)
	}
	return row, nil
}

func cannotMake(table string, err error) error {
	return fault.New("cannot make a row for %s: %s", table, fault.From(err).Message).Fix("give values for the columns that it names")
}

func (f *Factory) savepoint(work func() error) error {
	if f.hasty {
		return work()
	}
	if _, err := f.q.Query("SAVEPOINT factory"); err != nil {
		return err
	}
	err := work()
	if err == nil {
		_, err = f.q.Query("RELEASE factory") // checks deferred keys, if outermost
	}
	if err != nil { // these fail only if a trigger has rolled everything back
		_, _ = f.q.Query("ROLLBACK TO factory")
		_, _ = f.q.Query("RELEASE factory")
	}
	return err
}
