package fleet

import (
	"strings"
	"sync"
	"time"
)

const (
	// flushKey has the record of the last flush, which removes all earlier ones.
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

// A source is a firewall or the lists. It tells its book of each change under
// its own lock, so the book calls it only while holding none.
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

// hold reports whether there was room. It and set and forget need mu held.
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

func (b *book) version(key string) version {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.marks[key].version
}

// note records a change of this node's, later than all that it knows of for the
// key. An until of 0 is a removal, to be kept at least for memory.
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

// extend records that a ban lasts longer. That keeps its stamp, so that it
// cannot outdo an unban which this node has not heard of.
func (b *book) extend(key string, t terms) {
	b.mu.Lock()
	defer b.mu.Unlock()
	// With a later unban, that is just being applied.
	if old := b.marks[key]; old.until != 0 || old.stamp < t.since*1000 {
		b.send(key, version{max(old.stamp, t.since*1000), t.until, max(old.keep, t.until)})
	}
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

// keys returns those whose marks pass a test, which runs with mu held. It may
// miss the ones that change meanwhile.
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

// adopt makes the book and the source agree at the start. The source may have
// been used without a fleet, or one of their files be ahead after a crash.
func (b *book) adopt() {
	b.sweep()
	for key, t := range b.source.all {
		b.mu.Lock()
		m := b.marks[key]
		if t.since*1000 > m.stamp {
			m.version = version{t.since * 1000, t.until, max(m.keep, t.until)}
			b.set(key, m)
		}
		removed := m.until == 0 || m.stamp < b.marks[flushKey].stamp
		b.mu.Unlock()
		if removed {
			b.source.remove(key)
		}
	}
}

// rewind stamps anew what was stamped while the clock was far ahead. No node
// would take those records, and none of theirs could replace them.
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

// record returns what to send for a key, unless this node lacks its terms.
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

// merge takes a record from Redis unless this node has a later one, and reports
// whether it is worth keeping there. With again, it also retries one that it knew.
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
	// A change of this node's may have come just before, and been overwritten.
	if v := b.version(key); v != r.version && v.until == 0 {
		b.source.remove(key)
	} else if v != r.version {
		have, _ = b.source.lookup(key)
		b.note(key, have.until, clockSlack)
	}
}
