// Package gcpace trades memory for speed while the daemon is busy, and takes the
// trade back when it is not. With a heap of a few megabytes, a flood of requests
// keeps the collector running most of the time, and each run delays some of them.
package gcpace

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
)

const (
	normalPercent = 100
	// headroom is how much garbage may gather between collections under load.
	headroom = 24 << 20
	// busyBytes is what must be allocated from one Adjust to the next to count as load.
	busyBytes = 16 << 20
)

// A Pacer follows the rate of allocation. Its zero value is ready.
type Pacer struct {
	allocated uint64
	busy      bool
}

// Reset takes the trade back until the next Adjust. It is for work that makes the
// heap grow, where a percentage that suited a small one would come to gigabytes.
func Reset() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(normalPercent)
	}
}

// Adjust is to be called every second or two. It does nothing if the operator has set GOGC.
func (p *Pacer) Adjust() {
	if os.Getenv("GOGC") != "" {
		return
	}
	samples := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	allocated, live := samples[0].Value.Uint64(), max(samples[1].Value.Uint64(), 4<<20)
	busy := allocated-p.allocated >= busyBytes
	if busy {
		debug.SetGCPercent(max(normalPercent, int(100*headroom/live)))
	} else if p.busy {
		debug.SetGCPercent(normalPercent)
		debug.FreeOSMemory()
	}
	p.allocated, p.busy = allocated, busy
}
