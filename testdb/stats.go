package testdb

import (
	"fmt"
	"sync/atomic"
)

var opened atomic.Int64

// Stats counts the connections that [Template.DB], [Driver] and [Wrap] opened on test databases.
//
// Deprecated: No connection is reused, so there is nothing to tune.
type Stats struct {
	Reused  int // always 0
	Opened  int
	Dropped map[string]int // always empty
	Missed  map[string]int // always empty
}

// Reuse returns the counts of this process so far.
//
// Deprecated: No connection is reused, so there is nothing to tune.
func Reuse() Stats {
	return Stats{Opened: int(opened.Load()), Dropped: map[string]int{}, Missed: map[string]int{}}
}

// String gives the counts in one line.
func (s Stats) String() string {
	return fmt.Sprintf("testdb: %d of %d connections were reused", s.Reused, s.Reused+s.Opened)
}
