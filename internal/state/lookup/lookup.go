// Package lookup asks DNS in the background and remembers the answers, so that
// no request has to wait for one.
package lookup

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	maxEntries  = 50_000
	maxInFlight = 64
	maxRecords  = 16
	maxName     = 253

	// A record's own lifetime is ignored, or a client with a zone could have us ask at each request.
	answerLife  = time.Hour
	failureLife = time.Minute
)

// The reasons for having no answer. "No such name" is not one: it is an empty
// answer.
var (
	ErrPending = errors.New("pending")
	ErrFailed  = errors.New("failed")
)

// A Resolver is a cache of bounded size. A nil one asks nobody, and is always pending.
type Resolver struct {
	servers func() []string
	timeout time.Duration

	mu       sync.Mutex
	cache    *simplelru.LRU[question, *entry]
	inFlight int
}

type question struct {
	kind byte
	addr netip.Addr
	name string
}

type entry struct {
	records []string
	err     error
	stale   time.Time
	asking  chan struct{} // closed with the answer; nil after that
}

// New returns a resolver that asks server, or with the zero value the system's.
func New(server netip.AddrPort, timeout time.Duration) *Resolver {
	r := &Resolver{servers: systemServers, timeout: timeout}
	r.cache, _ = simplelru.NewLRU[question, *entry](maxEntries, nil) // The size is valid.
	if server.IsValid() {
		r.servers = func() []string { return []string{server.String()} }
	}
	return r
}

// ask returns the cached answer, and starts fetching one if it is missing or stale.
// Only a missing answer is waited for, and for no longer than wait. While
// maxInFlight questions are open, no new one is asked.
func (r *Resolver) ask(q question, wait time.Duration, fetch func(context.Context) ([]string, error)) ([]string, error) {
	if r == nil {
		return nil, ErrPending
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	e, known := r.cache.Get(q)
	if !known {
		e = &entry{err: ErrPending}
	}
	if e.asking == nil && time.Now().After(e.stale) && r.inFlight < maxInFlight {
		q.name = strings.Clone(q.name)
		r.cache.Add(q, e)
		r.inFlight++
		e.asking = make(chan struct{})
		go r.fill(e, fetch)
	}
	if asking := e.asking; asking != nil && wait > 0 && errors.Is(e.err, ErrPending) {
		r.mu.Unlock()
		select {
		case <-asking:
		case <-time.After(wait):
		}
		r.mu.Lock()
	}
	return e.records, e.err
}

func (r *Resolver) fill(e *entry, fetch func(context.Context) ([]string, error)) {
	ctx, cancel := context.WithTimeout(context.Background(), r.timeout)
	defer cancel()
	records, err := fetch(ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	e.records = slices.Clone(records[:min(len(records), maxRecords)])
	e.err = nil
	e.stale = time.Now().Add(answerLife)
	if err != nil {
		e.records = nil
		e.err = ErrFailed
		e.stale = time.Now().Add(failureLife)
	}
	r.inFlight--
	close(e.asking)
	e.asking = nil
}
