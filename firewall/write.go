package firewall

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/iocained/iocained/firewall/internal/ledger"
	"github.com/iocained/iocained/firewall/internal/nft"
	"github.com/iocained/iocained/internal/state/mirror"
)

// rebuildAfter is how many batches may fail in a row before the table is made
// anew, in case it was harmed unseen.
const rebuildAfter = 3

// kernel is the ledger's mirror in nftables.
type kernel struct {
	unwritten atomic.Int64 // the backlog and the batch under way

	mu       sync.Mutex
	table    *nft.Table // nil if the kernel is not used
	lease    nft.Lease
	backlog  []ledger.ID // bans that did not fit the transaction that made the table
	failures int         // in a row
	closed   bool
}

// write keeps the kernel up with the ledger until ctx ends.
func (f *Firewall) write(ctx context.Context) {
	failures := 0
	for ctx.Err() == nil {
		more, err := f.writeBatch()
		if err != nil {
			failures++
			mirror.Sleep(ctx, min(10*time.Millisecond<<min(failures, 7), time.Second))
			continue
		}
		failures = 0
		if more {
			continue
		}
		pause := time.After(f.opts.BatchFlushInterval)
		for pause != nil && f.ledger.Kernel.Len() < f.opts.BatchSize {
			select {
			case <-ctx.Done():
				return
			case <-pause:
				pause = nil
			case <-f.ledger.Kernel.Wake():
				more = true
			}
		}
		if !more && f.ledger.Kernel.Len() == 0 {
			select {
			case <-ctx.Done():
			case <-f.ledger.Kernel.Wake():
			}
		}
	}
}

// writeBatch does the most urgent piece of work, and reports whether more waits.
func (f *Firewall) writeBatch() (more bool, err error) {
	k := &f.kernel
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed {
		return false, errClosed
	}
	if f.ledger.Kernel.TakeInvalid() && k.table != nil {
		more = true
		err = f.rebuild()
	} else if more, err = f.writeChanges(); err == nil && len(k.backlog) > 0 {
		more = true
		err = f.writeBacklog()
	}
	k.unwritten.Store(int64(len(k.backlog)))
	if err == nil {
		k.failures = 0
	} else {
		k.failures++
		if k.failures == rebuildAfter {
			f.ledger.Kernel.Invalidate()
		}
	}
	if f.counts.kernel.Note(err) {
		f.kernelLog.Info("firewall: the kernel takes bans again")
	} else if err != nil {
		f.kernelLog.Warn("firewall: the kernel refused a batch; its bans hold in the daemon and will be sent again", "error", err)
	}
	return more, err
}

func (f *Firewall) rebuild() error {
	k := &f.kernel
	k.unwritten.Add(1)
	defer func() { k.unwritten.Store(int64(len(k.backlog))) }()
	k.backlog = f.ledger.IDs(time.Now())
	unsure, err := k.table.Replace(f.takeBacklog)
	if err != nil {
		f.ledger.Kernel.Invalidate()
	} else if unsure {
		f.unsure.ring()
	}
	return err
}

// takeBacklog yields the backlog's bans as they stand now, removing each.
func (f *Firewall) takeBacklog(yield func(nft.Element) bool) {
	k := &f.kernel
	for len(k.backlog) > 0 {
		b, _ := f.ledger.Get(k.backlog[0].Prefix())
		k.backlog = k.backlog[1:]
		if left := time.Until(b.Until); left > 0 && !yield(nft.Element{Prefix: b.Prefix, Timeout: left, Comment: b.Reason}) {
			return
		}
	}
	k.backlog = nil
}

func (f *Firewall) writeBacklog() error {
	k := &f.kernel
	before := k.backlog
	batch := make([]nft.Element, 0, k.table.BatchLimit())
	for e := range f.takeBacklog {
		if batch = append(batch, e); len(batch) == cap(batch) {
			break
		}
	}
	err := k.table.Add(batch)
	if err != nil {
		k.backlog = before
	}
	return err
}

func (f *Firewall) writeChanges() (more bool, err error) {
	k := &f.kernel
	limit := f.opts.BatchSize
	if k.table != nil {
		limit = min(limit, k.table.BatchLimit())
	}
	k.unwritten.Add(int64(min(limit, f.ledger.Kernel.Len())))
	changes := f.ledger.Kernel.Take(limit)
	var put, remove []nft.Element
	var begun []mirror.Change[netip.Prefix]
	for _, c := range changes {
		b, _ := f.ledger.Get(c.Key)
		left := time.Until(b.Until)
		if left <= 0 {
			remove = append(remove, nft.Element{Prefix: c.Key})
			continue
		}
		put = append(put, nft.Element{Prefix: c.Key, Timeout: roundUp(left), Comment: b.Reason})
		if c.IsNew && !f.opts.DryRun {
			begun = append(begun, c)
		}
	}
	if k.table != nil && len(changes) > 0 {
		if err := k.table.Update(put, remove); err != nil {
			f.ledger.Kernel.Return(changes)
			return true, err
		}
	}
	for _, c := range begun {
		if c.Key.Addr().Is4() {
			f.counts.blocksV4.Add(1)
		} else {
			f.counts.blocksV6.Add(1)
		}
		if f.opts.DropEstablished && f.opts.OnBan != nil {
			f.opts.OnBan(c.Key)
		}
	}
	return len(changes) == limit, nil
}

// roundUp makes up for the few milliseconds that a new ban has waited, so that nft
// shows "timeout 4h" and not "timeout 3h59m59s996ms".
func roundUp(left time.Duration) time.Duration {
	if whole := left.Round(time.Second); whole > left && whole-left < 250*time.Millisecond {
		return whole
	}
	return left
}

// syncKernel returns once the kernel has what the ledger held when it was
// called. It tries long enough for a table that is gone to be made anew.
func (f *Firewall) syncKernel() error {
	failures := 0
	for {
		more, err := f.writeBatch()
		if err == nil && !more {
			return nil
		}
		if err != nil {
			failures++
			if failures > rebuildAfter+1 {
				return err
			}
			time.Sleep(10 * time.Millisecond << failures)
		}
	}
}
