package tally

import (
	"crypto/sha256"
	"encoding/hex"
	"runtime"
)

// An entry is what a tally holds for one key. Everything in this file but keep
// and each needs the tally's lock.
type entry struct {
	key        string
	prev, next *entry
	added      int64  // the tally's ticks at the last addition
	aged       int64  // and when the cells were last shifted
	cells      []cell // nil where nothing was counted
}

// entryBytes covers an entry and its share of a map that is half empty.
const entryBytes = 160

// allocated allows for the allocator's rounding up.
func allocated(bytes int) int64 { return int64(bytes + bytes/8 + 8) }

func (e *entry) bytes() int64 {
	n := entryBytes + allocated(len(e.key)) + allocated(16*len(e.cells))
	for _, c := range e.cells {
		if c != nil {
			n += c.bytes()
		}
	}
	return n
}

// shorten appends key as it is stored. A shortened key is stored unchanged.
func shorten(buf []byte, key string) []byte {
	if len(key) <= maxKeyLength {
		return append(buf, key...)
	}
	const digits = 32
	sum := sha256.Sum256(readOnly(key))
	buf = append(append(buf, key[:maxKeyLength-digits-1]...), '#')
	return hex.AppendEncode(buf, sum[:digits/2])
}

// keep returns a copy of key as it is stored.
func keep(key string) string { return string(shorten(make([]byte, 0, maxKeyLength), key)) }

func (t *Tally) find(key string) *entry {
	if len(key) <= maxKeyLength {
		return t.entries[key]
	}
	return t.entries[string(shorten(make([]byte, 0, maxKeyLength), key))]
}

// add counts in the slice of that age, and returns the total.
func (t *Tally) add(key string, field, age int, hash uint64, amount int64) int64 {
	e := t.find(key)
	if e == nil {
		e = &entry{key: keep(key), aged: t.ticks, cells: make([]cell, len(t.spec.Fields))}
		t.entries[e.key] = e
		t.bytes += e.bytes()
	} else {
		e.unlink()
		t.age(e)
	}
	e.prev = &t.recent
	e.next = t.recent.next
	e.added = t.ticks
	e.prev.next, e.next.prev = e, e

	c := e.cells[field]
	if c == nil {
		c = newCell(t.spec.Fields[field].Kind, t.spec.Slices)
		e.cells[field] = c
	} else {
		t.bytes -= c.bytes()
	}
	c.add(age, hash, amount)
	t.bytes += c.bytes()

	for (len(t.entries) > t.spec.MaxKeys || t.bytes > t.spec.maxBytes()) && t.recent.prev != e {
		t.remove(t.recent.prev)
	}
	return c.total(hash)
}

// age shifts an entry's slices by the time since it was last looked at.
func (t *Tally) age(e *entry) {
	by := t.ticks - e.aged
	if by == 0 {
		return
	}
	e.aged = t.ticks
	for _, c := range e.cells {
		if c != nil {
			t.bytes -= c.bytes()
			c.shift(int(min(by, int64(t.spec.Slices))))
			t.bytes += c.bytes()
		}
	}
}

func (t *Tally) expired(e *entry) bool { return t.ticks-e.added >= int64(t.spec.Slices) }

func (e *entry) unlink() { e.prev.next, e.next.prev = e.next, e.prev }

func (t *Tally) remove(e *entry) {
	e.unlink()
	delete(t.entries, e.key)
	t.bytes -= e.bytes()
}

func (t *Tally) empty(e *entry, field int) {
	if c := e.cells[field]; c != nil {
		t.bytes -= c.bytes()
		e.cells[field] = nil
	}
}

func (t *Tally) clear() {
	t.entries = map[string]*entry{}
	t.bytes = 0
	t.recent.prev, t.recent.next = &t.recent, &t.recent
}

// each visits the entries under the lock, which it gives up between them.
func (t *Tally) each(visit func(*entry)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	visited := 0
	for key, e := range t.entries {
		if t.entries[key] != e { // cleared meanwhile
			return
		}
		visit(e)
		t.mu.Unlock()
		visited++
		if visited%256 == 0 {
			runtime.Gosched()
		}
		t.mu.Lock()
	}
}
