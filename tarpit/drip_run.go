package tarpit

import (
	"container/heap"
	"context"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// dripTick is the grain of the timer, so that thousands of drips share wake-ups.
const dripTick = 5 * time.Millisecond

// Run serves all drips until ctx ends. Then it sends what remains of each
// response at once, gives clients a second to take it, closes the connections
// and returns nil. Call it once.
func (d *Dripper) Run(ctx context.Context) error {
	if d.err != nil {
		return fmt.Errorf("tarpit: watch connections: %w", d.err)
	}
	defer d.watcher.file.Close()
	s := &dripScheduler{watcher: d.watcher, byFD: make(map[int]*drip), scratch: make([]byte, 32<<10)}

	defer context.AfterFunc(ctx, d.stop)()
	var err error
	for err == nil && d.handOver(s) {
		err = s.turn()
	}

	d.stop()
	d.handOver(s)
	s.finish()
	if err != nil {
		return fmt.Errorf("tarpit: watch connections: %w", err)
	}
	return nil
}

func (d *Dripper) stop() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.stopped = true
	d.watcher.interrupt()
}

// handOver gives the scheduler the new drips, and reports whether to go on.
func (d *Dripper) handOver(s *dripScheduler) bool {
	d.mu.Lock()
	arrivals := d.arrivals
	unwanted := d.unwanted
	shed := d.shed
	stopped := d.stopped
	d.arrivals = nil
	d.unwanted = nil
	d.shed = 0
	if len(arrivals) == 0 && shed == 0 {
		// This must happen under the lock, or it could overwrite another goroutine's
		// interrupt.
		d.watcher.wakeAt(s.next())
	} else {
		d.watcher.interrupt()
	}
	d.mu.Unlock()

	for _, dr := range arrivals {
		s.byFD[dr.fd] = dr
		s.watcher.add(dr.fd)
		heap.Push(&s.queue, dr)
	}
	if unwanted != nil {
		for _, dr := range s.byFD {
			if unwanted(dr.slot.client) {
				s.end(dr)
			}
		}
	}
	s.hurry(shed)
	return !stopped
}

// A dripScheduler is the state that Run keeps to itself, so that no request
// waits on a lock while sockets are written.
type dripScheduler struct {
	watcher *hangupWatcher
	queue   dripQueue
	byFD    map[int]*drip
	scratch []byte // for input that is thrown away
}

// next returns the time of the next visit, or zero when idle.
func (s *dripScheduler) next() time.Time {
	if len(s.queue) == 0 {
		return time.Time{}
	}
	return dripEpoch.Add(s.queue[0].due.Truncate(dripTick) + dripTick)
}

// turn waits for something to do, and does it.
func (s *dripScheduler) turn() error {
	events, err := s.watcher.wait()
	for _, event := range events {
		dr := s.byFD[int(event.Fd)]
		if event.Events&(unix.EPOLLHUP|unix.EPOLLERR) != 0 {
			s.end(dr)
		} else {
			dr.probe()
		}
	}
	s.visitDue()
	return err
}

func (s *dripScheduler) visitDue() {
	now := dripClock()
	for len(s.queue) > 0 && s.queue[0].due <= now {
		if dr := s.queue[0]; dr.visit(now, s.scratch) {
			heap.Fix(&s.queue, 0)
		} else {
			s.end(dr)
		}
	}
}

// hurry makes the rest of n drips due.
func (s *dripScheduler) hurry(n int) {
	if n == 0 {
		return
	}
	now := dripClock()
	for _, dr := range s.queue[:min(n, len(s.queue))] {
		dr.hurry(now)
	}
	heap.Init(&s.queue)
}

// finish ends every drip within dripStopGrace.
func (s *dripScheduler) finish() {
	s.hurry(len(s.queue))
	s.visitDue()
	for len(s.queue) > 0 {
		time.Sleep(dripTick)
		s.visitDue()
	}
}

func (s *dripScheduler) end(dr *drip) {
	heap.Remove(&s.queue, dr.index)
	delete(s.byFD, dr.fd)
	s.watcher.remove(dr.fd)
	dr.discardInput(s.scratch)
	dr.slot.Release() // first, for a client that comes straight back
	unix.Close(dr.fd)
	if onEnd := dr.slot.dripper.OnEnd; onEnd != nil {
		onEnd(dripClock() - dr.started)
	}
}

// A dripQueue is a heap with the next drip to visit on top.
type dripQueue []*drip

func (q dripQueue) Len() int           { return len(q) }
func (q dripQueue) Less(i, j int) bool { return q[i].due < q[j].due }

func (q dripQueue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *dripQueue) Push(x any) {
	dr := x.(*drip)
	dr.index = len(*q)
	*q = append(*q, dr)
}

func (q *dripQueue) Pop() any {
	last := len(*q) - 1
	dr := (*q)[last]
	(*q)[last] = nil
	*q = (*q)[:last]
	return dr
}
