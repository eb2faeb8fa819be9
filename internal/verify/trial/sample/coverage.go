package sample

import (
	"maps"
	"slices"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/fault"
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

// ledger gathers a Coverage from trials that run side by side.
type ledger struct {
	mu     sync.Mutex
	tables map[string]attempt // the earliest that failed, or else any
}

// attempt is the filling of a table for one migration.
type attempt struct {
	Occasion
	err error
}

// Occasion is the migration that rows are made for. The final schema has no file, and comes last.
type Occasion struct {
	File  string
	Order int
}

func (l *ledger) note(table string, now attempt) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if known := l.tables[table]; known.err == nil || now.err != nil && now.Order < known.Order {
		l.tables[table] = now
	}
}

// Coverage is about the usual rows so far.
func (l *ledger) Coverage() Coverage {
	l.mu.Lock()
	defer l.mu.Unlock()
	c := Coverage{Tables: len(l.tables), Unfilled: []Unfilled{}}
	for _, name := range slices.Sorted(maps.Keys(l.tables)) {
		if a := l.tables[name]; a.err != nil {
			c.Unfilled = append(c.Unfilled, Unfilled{Table: name, Before: a.File, Reason: fault.From(a.err).Message})
		}
	}
	c.Filled = c.Tables - len(c.Unfilled)
	return c
}
