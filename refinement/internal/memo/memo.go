// Package memo remembers the results of pure functions, in bounded memory.
package memo

import "sync"

const size = 4096

// Table is safe for concurrent use, and its zero value is ready. It starts
// afresh when full, which costs time where every key differs but keeps memory
// flat.
type Table[K comparable, V any] struct {
	mu      sync.RWMutex
	results map[K]V
}

// Get returns the result for key, calling compute if it is not known.
func (t *Table[K, V]) Get(key K, compute func() V) V {
	t.mu.RLock()
	v, ok := t.results[key]
	t.mu.RUnlock()
	if ok {
		return v
	}
	v = compute()
	t.mu.Lock()
	defer t.mu.Unlock()
	if earlier, ok := t.results[key]; ok {
		return earlier
	}
	if t.results == nil || len(t.results) >= size {
		t.results = map[K]V{}
	}
	t.results[key] = v
	return v
}
