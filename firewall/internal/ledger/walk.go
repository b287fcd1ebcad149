package ledger

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"time"
)

// stride is how many records a walk visits before it lets requests in.
const stride = 512

// walk visits a family's records, with lock held. A record that is added or
// removed meanwhile may be missed.
func (f *family) walk(lock sync.Locker, visit func(*tier, key, record)) {
	lock.Lock()
	defer lock.Unlock()
	n := 0
	for _, t := range slices.Clone(f.tiers) {
		for k, r := range t.all {
			visit(t, k, r)
			n++
			if n%stride == 0 {
				lock.Unlock()
				runtime.Gosched()
				lock.Lock()
			}
		}
	}
}

// IDs returns the bans that end after a point in time, in no order. With the
// zero time, those include the remembered ones.
func (l *Ledger) IDs(after time.Time) []ID {
	v4, v6 := l.Active()
	ids := make([]ID, 0, v4+v6)
	limit := after.UnixMilli()
	for _, f := range []*family{&l.v4, &l.v6} {
		f.walk(l.mu.RLocker(), func(t *tier, k key, r record) {
			if r.until() > limit {
				ids = append(ids, t.id(k))
			}
		})
	}
	return ids
}

// due returns when a sweep next has to deal with r.
func (l *Ledger) due(r record) int64 {
	if r.lapsed() {
		return r.until() + l.memory.Milliseconds()
	}
	return r.until()
}

// Sweep frees the room of bans that have run out, and forgets those that did so
// long ago. The kernel is not told: it expires its own elements.
func (l *Ledger) Sweep() {
	now := time.Now().UnixMilli()
	for _, f := range []*family{&l.v4, &l.v6} {
		l.mu.Lock()
		idle := f.due > now
		if !idle {
			f.due = math.MaxInt64
		}
		l.mu.Unlock()
		if idle {
			continue
		}
		f.walk(&l.mu, func(t *tier, k key, r record) {
			if !r.lapsed() && r.until() <= now {
				f.count(r, -1)
				r.packed |= lapsedBit
				f.count(r, 1)
				t.set(k, r)
			}
			if r.lapsed() && (l.due(r) <= now || f.lapsed > l.size) {
				p := t.id(k).Prefix()
				l.drop(p)
				l.Disk.Note(p, false)
				return
			}
			f.due = min(f.due, l.due(r))
		})
	}
}
