package factory

import "sync"

// memo remembers the results of a pure function, for any number of goroutines.
type memo[K comparable, V any] struct{ results sync.Map }

func (m *memo[K, V]) get(key K, compute func() V) V {
	result, ok := m.results.Load(key)
	if !ok {
		result, _ = m.results.LoadOrStore(key, compute())
	}
	return result.(V)
}
