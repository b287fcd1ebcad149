// Package lograte bounds the log lines that clients can cause.
package lograte

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// New returns a logger that lets burst lines through at once and then one for
// each interval. The next line let through says how many were dropped.
func New(log *slog.Logger, burst int, interval time.Duration) *slog.Logger {
	return slog.New(handler{log.Handler(), &bucket{interval: interval, depth: time.Duration(burst) * interval}})
}

type bucket struct {
	interval, depth time.Duration

	mu      sync.Mutex
	paidTo  time.Time // each line moves this an interval ahead, at most depth past now
	dropped int
}

func (b *bucket) take() (dropped int, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	owed := max(b.paidTo.Sub(now), 0) + b.interval
	if owed > b.depth {
		b.dropped++
		return 0, false
	}
	b.paidTo = now.Add(owed)
	dropped, b.dropped = b.dropped, 0
	return dropped, true
}

type handler struct {
	slog.Handler
	bucket *bucket
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	dropped, ok := h.bucket.take()
	if !ok {
		return nil
	}
	if dropped > 0 {
		r = r.Clone()
		r.AddAttrs(slog.Int("suppressed", dropped))
	}
	return h.Handler.Handle(ctx, r)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.bucket}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.bucket}
}
