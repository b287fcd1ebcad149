// Package spoa is an agent for HAProxy's Stream Processing Offload Engine: it
// is shown each request, and answers with the handler's decision.
package spoa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/state/lograte"
)

const (
	maxFrameBytes = 2 << 20 // HAProxy agrees to no more than its tune.bufsize, which also bounds a request
	maxPipelined  = 128     // unanswered frames of one connection; HAProxy sends 20, unless it is tuned
	maxDeciding   = 1024    // calls of Decide at once; requests past that get the site
	acceptPause   = 50 * time.Millisecond
	stopTimeout   = 2 * time.Second
)

// Options are the parts that an agent works with.
type Options struct {
	// Decide judges a request, and is called concurrently. If ok is false,
	// HAProxy gets no variable.
	Decide func(*classify.Request) (decision string, ok bool)
	// Proxies says whose word to take for a client's address. If nil, nobody's is taken.
	Proxies func() *classify.Proxies

	MaxConnections int           // 1,024 if zero
	ReadTimeout    time.Duration // for the greeting, and for one frame to arrive or leave; 10 s if zero
	IdleTimeout    time.Duration // between frames; 150 s if zero
	Log            *slog.Logger
}

type server struct {
	opts     Options
	faults   *slog.Logger
	deciding *semaphore.Weighted
}

// Serve answers on ln until ctx ends and the requests under way are answered.
func Serve(ctx context.Context, ln net.Listener, opts Options) error {
	opts.MaxConnections = cmp.Or(opts.MaxConnections, 1024)
	opts.ReadTimeout = cmp.Or(opts.ReadTimeout, 10*time.Second)
	opts.IdleTimeout = cmp.Or(opts.IdleTimeout, 150*time.Second)
	if opts.Proxies == nil {
		opts.Proxies = func() *classify.Proxies { return nil }
	}
	s := &server{opts, lograte.New(opts.Log, 5, 10*time.Second), semaphore.NewWeighted(maxDeciding)}

	var open sync.WaitGroup
	defer open.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { ln.Close() })
	places := semaphore.NewWeighted(int64(opts.MaxConnections))
	for {
		peer, err := ln.Accept()
		switch {
		case err == nil && places.TryAcquire(1):
			open.Go(func() {
				defer places.Release(1)
				s.newConn(peer).serve(ctx)
			})
		case err == nil:
			s.newConn(peer).close(refuse(statusNoResources, "%d connections are open already", opts.MaxConnections))
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return fmt.Errorf("the listener closed: %w", err)
		default: // such as a lack of file descriptors, which passes
			s.faults.Warn("cannot accept a connection", "error", err)
			time.Sleep(acceptPause)
		}
	}
}
