package httpserver

import (
	"runtime"
	"sync/atomic"
)

// probeEvery is how many requests pass between two looks for a backlog.
const probeEvery = 32

// A batcher lets a backlog of requests be judged in a row and then written in a
// row. Each system call in between would empty the caches that judging needs.
type batcher struct {
	turns   atomic.Uint64
	backlog atomic.Bool
}

// yield lets waiting requests go first. With none, it would only wake another thread.
func (b *batcher) yield() {
	if turn := b.turns.Add(1); b.backlog.Load() || turn%probeEvery == 0 {
		runtime.Gosched()
		b.backlog.Store(b.turns.Add(1) != turn+1)
	}
}
