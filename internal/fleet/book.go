package fleet

import (
	"strings"
	"sync"
	"time"
)

const (
	// flushKey is the key of the last flush's record. A flush removes every record with
	// an earlier stamp.
	flushKey = "*"

	// A removal is kept as long as what it removed would have lasted, up to
	// longestMemory. An unban is kept for at least unbanMemory, since a script
	// on a node that is cut off may go on extending the ban.
	longestMemory = 90 * 24 * time.Hour
	unbanMemory   = 7 * 24 * time.Hour

	maxBookBytes = 384 << 20
	markBytes    = 100 // beside its key
	stride       = 512 // marks that a walk visits before it lets requests in
)

// A source is a firewall or the lists. It holds its own lock while it tells its book
// of a change, so the book must not hold mu when it calls the source.
type source interface {
	valid(key string) bool
	lookup(key string) (terms, bool)
	all(yield func(string, terms) bool)
	put(key string, t terms) error
	remove(key string)
}

// An id names a record.
type id struct {
	book *book
	key  string
}

type mark struct {
	version
	round uint32 // the last comparison in which Redis had this version
}

// A book holds the version of each of a source's keys, removed ones included.
// The terms stay in the source.
type book struct {
	fleet  *Fleet
	name   string
	source source // nil if this node no longer has it
	// informed is whether this node can refill the book in Redis: it has been in step, or began with records.
	informed bool

	merging sync.Mutex // one change from Redis at a time

	mu     sync.Mutex
	marks  map[string]mark
	bytes  int
	latest int64 // the highest stamp
	round  uint32
}

func (f *Fleet) book(name string) *book {
	if f.books[name] == nil {
		f.books[name] = &book{fleet: f, name: name, marks: map[string]mark{}}
	}
	return f.books[name]
}

func (f *Fleet) share(name string, s source) *book {
	b := f.book(name)
	b.source = s
	f.shared = append(f.shared, b)
	return b
}

// hold keeps a mark in memory, and reports whether there was room. hold, set and
// forget all need mu held.
func (b *book) hold(key string, m mark) bool {
	if _, known := b.marks[key]; !known {
		if b.bytes > maxBookBytes && key != flushKey {
			return false
		}
		b.bytes += markBytes + len(key)
	}
	b.marks[key] = m
	b.latest = max(b.latest, m.stamp)
	return true
}

func (b *book) set(key string, m mark) bool {
	if !b.hold(key, m) {
		b.fleet.dropped.Add(1)
		b.fleet.inputLog.Warn("fleet: a change is not shared, as too many records are kept", "of", b.name)
		return false
	}
	b.fleet.disk.Journal.Note(id{b, key}, false)
	return true
}

func (b *book) forget(key string) {
	delete(b.marks, key)
	b.bytes -= markBytes + len(key)
	b.fleet.disk.Journal.Note(id{b, key}, false)
}

func (b *book) empty() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.marks) == 0
}

func (b *book) version(key string) version {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.marks[key].version
}

// note records a change that was made on this node. Its stamp is later than any that
// the node knows for the key, so it replaces them all. An until of 0 means a
// removal, which is remembered for at least memory.
func (b *book) note(key string, until int64, memory time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	old := b.marks[key]
	b.send(key, version{
		stamp: max(now.UnixMicro(), old.stamp+1, b.marks[flushKey].stamp+1),
		until: until,
		keep:  max(until, min(old.keep, now.Add(longestMemory).UnixMilli()), now.Add(memory).UnixMilli()),
	})
}

// extend records that a script has made a ban last longer.
//
// An extension must never undo an unban, since a banned crawler goes on offending,
// also at nodes that have not heard of the unban yet. So an extension gets no new
// stamp: it keeps the ban's. It still replaces the shorter ban, because of two
// versions with one stamp the later end wins. And it loses to every unban that was
// made after the ban.
func (b *book) extend(key string, t terms) {
	b.mu.Lock()
	defer b.mu.Unlock()
	old := b.marks[key]
	began := t.since * 1000 // in microseconds, like a stamp
	// merge writes another node's unban into the book first, and lifts the ban in the
	// firewall a moment later. A script can extend the ban in between. That extension
	// would take the unban's own stamp, win by its later end, and bring the ban back on
	// every node. So it is dropped, and merge goes on to lift the ban.
	if old.until == 0 && old.stamp >= began {
		return
	}
	b.send(key, version{stamp: max(old.stamp, began), until: t.until, keep: max(old.keep, t.until)})
}

func (b *book) send(key string, v version) {
	if b.set(key, mark{version: v}) {
		b.fleet.unsent.Note(id{b, key}, false)
	}
}

func (b *book) noteFlush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.marks = map[string]mark{}
	b.bytes = 0
	b.fleet.disk.Journal.Invalidate()
	b.send(flushKey, version{stamp: max(time.Now().UnixMicro(), b.latest+1), keep: forever})
	b.fleet.unsent.Invalidate() // the comparison clears Redis
}

// keys returns the keys whose marks pass a test, which runs with mu held. It gives
// up mu now and then, so it may miss keys that change meanwhile.
func (b *book) keys(test func(mark) bool) (keys []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	n := 0
	for key, m := range b.marks {
		if test(m) {
			keys = append(keys, key)
		}
		n++
		if n%stride == 0 {
			b.mu.Unlock()
			b.mu.Lock()
		}
	}
	return keys
}

// drop forgets the marks that pass a test, and calls then with each key.
func (b *book) drop(test func(mark) bool, then func(key string)) {
	for _, key := range b.keys(test) {
		b.mu.Lock()
		m, known := b.marks[key]
		if known = known && test(m); known {
			b.forget(key)
		}
		b.mu.Unlock()
		if known {
			then(key)
		}
	}
}

func (b *book) sweep() {
	now := time.Now().UnixMilli()
	b.drop(func(m mark) bool { return m.keep < now }, func(string) {})
}

// adopt makes the book and the source agree at the start. They can differ if the
// source was used without a fleet, or if a crash left one of their two files ahead
// of the other.
func (b *book) adopt() {
	b.sweep()
	for key, t := range b.source.all {
		b.mu.Lock()
		m := b.marks[key]
		if t.since*1000 > m.stamp {
			m.version = version{stamp: t.since * 1000, until: t.until, keep: max(m.keep, t.until)}
			b.set(key, m)
		}
		removed := m.until == 0 || m.stamp < b.marks[flushKey].stamp
		b.mu.Unlock()
		if removed {
			b.source.remove(key)
		}
	}
}

// rewind gives the current time to records that were stamped while this node's clock
// was far ahead. Other nodes would reject those records, and no later change could
// replace them here.
func (b *book) rewind() {
	now := time.Now()
	for _, key := range b.keys(func(m mark) bool { return m.fromTheFuture(now) }) {
		b.mu.Lock()
		if m := b.marks[key]; m.fromTheFuture(now) && key == flushKey {
			b.forget(key) // it would lift the bans made since
		} else if m.fromTheFuture(now) {
			m.stamp = now.UnixMicro()
			b.set(key, m)
		}
		b.latest = min(b.latest, now.Add(clockSlack).UnixMicro())
		b.mu.Unlock()
	}
}

// record returns what to send for a key. It reports false if the record need no
// longer be kept, or if the source lacks the ban or entry that it stands for.
func (b *book) record(key string) (record, bool) {
	now := time.Now()
	r := record{version: b.version(key)}
	if !r.live(now) {
		return r, r.keep >= now.UnixMilli()
	}
	var held bool
	r.terms, held = b.source.lookup(key)
	return r, held
}

// merge takes a record from Redis, unless this node has a later one. It reports
// whether Redis should keep the record. With again, a version that the book already
// has is applied once more, since the source may have refused it before.
func (b *book) merge(key, text string, again bool) (keep bool) {
	now := time.Now()
	r, ok := parseRecord(text, now)
	if !ok || key != flushKey && !b.source.valid(key) {
		b.fleet.reject("a record of "+b.name, key[:min(len(key), 50)]+" "+text[:min(len(text), 50)])
		return false
	}
	b.merging.Lock()
	defer b.merging.Unlock()
	b.mu.Lock()
	order := r.compare(b.marks[key].version)
	keep = r.keep >= now.UnixMilli() && (key == flushKey || r.stamp >= b.marks[flushKey].stamp)
	take := false
	m := (mark{r.version, b.round})
	if keep && order > 0 {
		take = b.set(strings.Clone(key), m)
	} else if keep && order == 0 {
		take = b.hold(key, m) && again
	}
	b.mu.Unlock()
	switch {
	case take && key == flushKey:
		b.drop(func(m mark) bool { return m.stamp < r.stamp }, b.source.remove)
	case take:
		b.apply(key, r, now)
	}
	return keep
}

func (b *book) apply(key string, r record, now time.Time) {
	have, held := b.source.lookup(key)
	switch {
	case !r.live(now) && held:
		b.source.remove(key)
	case r.live(now) && (have.until != r.until || have.reason != r.terms.reason):
		if err := b.source.put(key, r.terms); err != nil {
			b.fleet.refused.Add(1)
			b.fleet.inputLog.Info("fleet: not taking over: " + err.Error())
		}
	default:
		return
	}
	// No lock covers both the book and the source. So this node may have changed the key
	// after merge took the record, and the write above may have overwritten that change.
	// The book then has another version than the record. If that version is a removal,
	// remove the key again. Otherwise its terms may be lost, so announce what the source
	// holds now as a new change, on which all nodes can agree.
	if v := b.version(key); v != r.version && v.until == 0 {
		b.source.remove(key)
	} else if v != r.version {
		have, _ = b.source.lookup(key)
		b.note(key, have.until, clockSlack)
	}
}
