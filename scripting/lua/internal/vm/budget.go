package vm

import (
	"errors"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

const (
	loadLimit = time.Minute // a call with this much time is a load

	// A request may charge requestBytes, and the heap may grow by as much under it.
	requestBytes = 256 << 20
	loadBytes    = 64 << 30 // charged, most of it garbage
	loadGrowth   = 2 << 30

	watchEvery = 10 * time.Millisecond
)

var (
	errDeadline = errors.New("the script ran past its deadline")
	errMemory   = errors.New("not enough memory")

	epoch  = time.Now() // reading the time since then costs half as much as time.Now
	closed = func() chan struct{} {
		c := make(chan struct{})
		close(c)
		return c
	}()
)

// A budget is the time and the memory of a call. One serves all calls on its
// state, and its timer runs on through a whole run of requests, because a context
// and a timer for each would cost more than the script.
//
// Strings and library calls are charged as they are made. Tables and closures grow
// where we cannot see it, so the timer watches the heap under a call that lasts.
type budget struct {
	spent atomic.Pointer[error] // why the call must end, if it must
	bytes int64

	mu     sync.Mutex
	at     time.Duration // the deadline, from epoch; 0 between calls
	growth uint64
	heap   uint64 // when the timer first met this call, or 0
	armed  bool
	timer  *time.Timer
}

// Done is what gopher-lua polls before every instruction, so a script that has
// caught the error meets it again at once.
func (t *thread) Done() <-chan struct{} {
	if t.spent.Load() != nil {
		return closed
	}
	return nil
}

func (t *thread) Err() error {
	if err := t.spent.Load(); err != nil {
		return *err
	}
	return nil
}

// Charge is called by value.Charge.
func (b *budget) Charge(bytes int) bool {
	if int64(bytes) > b.bytes {
		return false
	}
	b.bytes -= int64(bytes)
	return true
}

func (b *budget) start(limit time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.spent.Load() != nil {
		b.spent.Store(nil)
	}
	b.at = time.Since(epoch) + limit
	b.heap = 0
	b.bytes, b.growth = requestBytes, requestBytes
	if limit >= loadLimit {
		b.bytes, b.growth = loadBytes, loadGrowth
	}
	if !b.armed || limit < watchEvery {
		b.arm(limit)
	}
}

func (b *budget) stop() {
	b.mu.Lock()
	b.at = 0
	b.mu.Unlock()
}

func (b *budget) arm(left time.Duration) {
	b.armed = true
	if b.timer == nil {
		b.timer = time.AfterFunc(min(left, watchEvery), b.check)
	} else {
		b.timer.Reset(min(left, watchEvery))
	}
}

func (b *budget) check() {
	heap := liveHeap()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.armed = false
	if b.at == 0 {
		return
	}
	if b.heap == 0 || heap < b.heap {
		b.heap = heap
	}
	switch left := b.at - time.Since(epoch); {
	case left <= 0:
		b.spent.Store(&errDeadline)
	case heap-b.heap > b.growth:
		b.spent.Store(&errMemory)
	default:
		b.arm(left)
	}
}

// liveHeap is what the last collection found in use, and never 0.
func liveHeap() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return max(sample[0].Value.Uint64(), 1)
}
