package reuse

import "sync"

// Counts are what testdb.Stats shows.
type Counts struct {
	Reused  int
	Opened  int
	Dropped map[string]int
}

var (
	countsMu sync.Mutex
	counts   = Counts{Dropped: map[string]int{}}
)

// Counted returns a copy of the counts so far.
func Counted() Counts {
	countsMu.Lock()
	defer countsMu.Unlock()
	copied := counts
	copied.Dropped = map[string]int{}
	for reason, n := range counts.Dropped {
		copied.Dropped[reason] = n
	}
	return copied
}

func countConnection(reused bool) {
	countsMu.Lock()
	defer countsMu.Unlock()
	if reused {
		counts.Reused++
	} else {
		counts.Opened++
	}
}

func countDrop(reason string) {
	countsMu.Lock()
	defer countsMu.Unlock()
	counts.Dropped[reason]++
}
