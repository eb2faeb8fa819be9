package reuse

import "sync"

// Counts are what testdb.Stats shows.
type Counts struct {
	Reused  int
	Opened  int
	Dropped map[string]int
	Missed  map[string]int
}

var (
	countsMu sync.Mutex
	counts   = Counts{Dropped: map[string]int{}, Missed: map[string]int{}}
)

// Counted returns a copy of the counts so far.
func Counted() Counts {
	countsMu.Lock()
	defer countsMu.Unlock()
	return Counts{Reused: counts.Reused, Opened: counts.Opened, Dropped: clone(counts.Dropped), Missed: clone(counts.Missed)}
}

func clone(reasons map[string]int) map[string]int {
	copied := map[string]int{}
	for reason, n := range reasons {
		copied[reason] = n
	}
	return copied
}

// countConnection takes nil for one that was kept.
func countConnection(miss error) {
	countsMu.Lock()
	defer countsMu.Unlock()
	if miss == nil {
		counts.Reused++
		return
	}
	counts.Opened++
	counts.Missed[miss.Error()]++
}

func countDrop(reason error) {
	countsMu.Lock()
	defer countsMu.Unlock()
	counts.Dropped[reason.Error()]++
}
