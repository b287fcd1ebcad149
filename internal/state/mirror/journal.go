// Package mirror keeps copies of records in step with memory, in the background.
package mirror

import "sync"

// A Change names a key whose record a mirror must look up again.
type Change[K comparable] struct {
	Key   K
	IsNew bool // a record began, and was not just renewed or removed
}

// A Journal lists what a mirror has yet to learn. It holds keys and not
// operations, so that order does not matter and a retry is always safe.
type Journal[K comparable] struct {
	limit int
	wake  chan struct{}

	mu      sync.Mutex
	changes map[K]bool
	invalid bool
}

// NewJournal returns a journal that holds limit changes, or 65,536 if that is more.
func NewJournal[K comparable](limit int) *Journal[K] {
	return &Journal[K]{limit: max(limit, 1<<16), wake: make(chan struct{}, 1)}
}

// Wake delivers a value after each change, or several.
func (j *Journal[K]) Wake() <-chan struct{} { return j.wake }

func (j *Journal[K]) signal() {
	select {
	case j.wake <- struct{}{}:
	default:
	}
}

// Note adds a change. A journal that outgrows its limit, because its mirror is
// out of order, becomes invalid instead.
func (j *Journal[K]) Note(key K, isNew bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.changes) >= j.limit {
		j.changes, j.invalid = nil, true
	}
	if j.changes == nil {
		j.changes = map[K]bool{}
	}
	j.changes[key] = isNew || j.changes[key]
	j.signal()
}

// Invalidate asks for the mirror to be written anew.
func (j *Journal[K]) Invalidate() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.invalid = true
	j.signal()
}

func (j *Journal[K]) isInvalid() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.invalid
}

// TakeInvalid reports whether the mirror must be written anew, which the caller
// then does.
func (j *Journal[K]) TakeInvalid() (invalid bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	invalid, j.invalid = j.invalid, false
	return invalid
}

// Take removes and returns up to n changes.
func (j *Journal[K]) Take(n int) []Change[K] {
	j.mu.Lock()
	defer j.mu.Unlock()
	taken := make([]Change[K], 0, min(n, len(j.changes)))
	for key, isNew := range j.changes {
		if len(taken) == n {
			return taken
		}
		taken = append(taken, Change[K]{key, isNew})
		delete(j.changes, key)
	}
	j.changes = nil // a map never shrinks
	return taken
}

// Return gives back changes that could not be written.
func (j *Journal[K]) Return(changes []Change[K]) {
	for _, c := range changes {
		j.Note(c.Key, c.IsNew)
	}
}

// Has reports whether the mirror may be out of date for key.
func (j *Journal[K]) Has(key K) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	_, ok := j.changes[key]
	return ok || j.invalid
}

// Len counts the changes.
func (j *Journal[K]) Len() int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return len(j.changes)
}
