package httpserver

import (
	"runtime"
	"sync/atomic"
)

// probeEvery is how many requests pass between two looks for a backlog.
const probeEvery = 32

// A batcher makes waiting requests get judged one after another, before any of
// their responses is written. A system call between two of them would push the
// handler's code and data out of the CPU's caches.
type batcher struct {
	turns   atomic.Uint64
	backlog atomic.Bool
}

// yield lets waiting requests go first. It seldom does so while there is no
// backlog, because that would only wake another thread.
func (b *batcher) yield() {
	if turn := b.turns.Add(1); b.backlog.Load() || turn%probeEvery == 0 {
		runtime.Gosched()
		b.backlog.Store(b.turns.Add(1) != turn+1)
	}
}
