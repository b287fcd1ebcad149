package httpserver

import (
	"sync"
	"sync/atomic"
	"time"
)

// A Pace says how fast garbage may leave. All servers share one, and a reload
// may change it at any time.
type Pace struct {
	// Refused counts the pages that were past the bandwidth.
	Refused atomic.Uint64

	drip, bandwidth atomic.Int64

	mu     sync.Mutex
	paidTo time.Time // each page moves this ahead by its share of a second
}

// Set sets the time of a drip, and the bytes a second; 0 is no cap.
func (p *Pace) Set(drip time.Duration, bandwidth int64) {
	p.drip.Store(int64(drip))
	p.bandwidth.Store(bandwidth)
}

// admit reports whether a page may be sent now. It allows a burst of one
// second's bandwidth. A page may overdraw that, and later pages wait for the
// debt to be paid; otherwise a very large page could never be sent.
func (p *Pace) admit(bytes int) bool {
	bandwidth := p.bandwidth.Load()
	if bandwidth == 0 {
		return true
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	owed := max(p.paidTo.Sub(now), 0)
	if owed >= time.Second {
		p.Refused.Add(1)
		return false
	}
	p.paidTo = now.Add(owed + time.Duration(int64(bytes)*int64(time.Second)/bandwidth))
	return true
}
