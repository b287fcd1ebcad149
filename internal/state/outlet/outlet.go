// Package outlet writes the daemon's standard output and error, so that no
// request waits for whoever reads them.
package outlet

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxQueued = 4 << 20 // bytes; an empty queue takes a line of any length
	// A pipe keeps a write of this size in one piece, also when both streams go to it.
	maxBatch = 4096

	stuckAfter = 2 * time.Second // without progress
	maxFlush   = 10 * time.Second
)

// An Outlet queues lines for a stream. Each Write is one line, which is written
// whole or dropped whole. While the queue is full, Write waits at first, so that
// nothing of the start-up is lost, and drops once StopWaiting has been called.
type Outlet struct {
	name    string
	to      io.Writer
	direct  bool // to is a file, which needs no reader
	dropped atomic.Uint64

	mu       sync.Mutex
	room     sync.Cond
	queue    []batch
	queued   int       // bytes, with those being written
	progress time.Time // when the current write began; zero if there is none
	hurried  bool
	fault    error // why lines were lost, until the stream has caught up
}

type batch struct {
	text  []byte
	lines uint64
}

// New returns the outlet of a stream, whose name is for messages and metrics.
func New(name string, to io.Writer) *Outlet {
	o := &Outlet{name: name, to: to}
	o.room.L = &o.mu
	if file, ok := to.(*os.File); ok {
		info, err := file.Stat()
		o.direct = err == nil && info.Mode().IsRegular()
	}
	return o
}

var errFull = fmt.Errorf("it is not read fast enough, and %d MiB wait", maxQueued>>20)

// Write never fails, since its caller could do nothing about it.
func (o *Outlet) Write(line []byte) (int, error) {
	if o.direct {
		_, err := o.to.Write(line)
		o.mu.Lock()
		defer o.mu.Unlock()
		o.wrote(1, err)
		return len(line), nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.queued > 0 && o.queued+len(line) > maxQueued {
		if o.hurried {
			o.dropped.Add(1)
			o.fault = errFull
			return len(line), nil
		}
		o.room.Wait()
	}
	o.push(line)
	if o.progress.IsZero() {
		o.progress = time.Now()
		go o.drain()
	}
	return len(line), nil
}

func (o *Outlet) push(line []byte) {
	if len(o.queue) == 0 || len(o.queue[len(o.queue)-1].text)+len(line) > maxBatch {
		o.queue = append(o.queue, batch{})
	}
	last := &o.queue[len(o.queue)-1]
	last.text = append(last.text, line...)
	last.lines++
	o.queued += len(line)
}

func (o *Outlet) drain() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.queue) > 0 {
		next := o.queue[0]
		o.queue[0] = batch{}
		o.queue = o.queue[1:]
		o.progress = time.Now()

		o.mu.Unlock()
		_, err := o.to.Write(next.text)
		o.mu.Lock()

		o.queued -= len(next.text)
		o.wrote(next.lines, err)
		o.room.Broadcast()
	}
	o.progress = time.Time{}
}

func (o *Outlet) wrote(lines uint64, err error) {
	if err != nil {
		o.dropped.Add(lines)
		o.fault = err
	} else if o.queued <= maxBatch {
		o.fault = nil
	}
}

// StopWaiting makes Write drop what does not fit.
func (o *Outlet) StopWaiting() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.hurried = true
	o.room.Broadcast()
}

// Flush waits for the queue to empty, unless the reader is stuck or very slow.
func (o *Outlet) Flush() {
	ctx, cancel := context.WithTimeout(context.Background(), maxFlush)
	defer cancel()
	for ctx.Err() == nil && o.isMoving() {
		time.Sleep(time.Millisecond)
	}
}

func (o *Outlet) isMoving() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.queued > 0 && !o.isStuck()
}

func (o *Outlet) isStuck() bool { return o.queued > 0 && time.Since(o.progress) > stuckAfter }

// Name returns the stream's name.
func (o *Outlet) Name() string { return o.name }

// Dropped returns how many lines have been lost.
func (o *Outlet) Dropped() uint64 { return o.dropped.Load() }

// Problem says why lines do not get out at present, or is "".
func (o *Outlet) Problem() string {
	const cure = "check the program or file that it goes to"
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case o.fault != nil:
		return fmt.Sprintf("lines for %s are dropped: %v; %s", o.name, o.fault, cure)
	case o.isStuck():
		return fmt.Sprintf("lines for %s wait, since nobody reads them; %s", o.name, cure)
	}
	return ""
}
