package firewall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/iocained/iocained/firewall/internal/ledger"
	"github.com/iocained/iocained/firewall/internal/nft"
	"github.com/iocained/iocained/internal/format/duration"
	"github.com/iocained/iocained/internal/state/mirror"
)

const (
	// repairPause is the least time between repairs. Without it, two programs that both
	// want the table would replace it in a tight loop.
	repairPause = 250 * time.Millisecond
	// expiryMargin is how far the kernel's idea of a ban's end may be from ours.
	expiryMargin = 2 * time.Second
	// salvageTime keeps the listing of a huge set from holding up the start.
	salvageTime = 10 * time.Second
)

var errChanged = errors.New("another program changed it")

// A bell asks a loop to do its job once more.
type bell chan struct{}

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

func (b bell) answer(ctx context.Context, job func(context.Context)) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-b:
			job(ctx)
			mirror.Sleep(ctx, repairPause)
		}
	}
}

// watch follows what others do to the table, until ctx ends.
func (f *Firewall) watch(ctx context.Context) error {
	monitor := f.kernel.table.Monitor()
	defer context.AfterFunc(ctx, monitor.Stop)()
	for {
		news, err := monitor.Next()
		switch {
		case ctx.Err() != nil:
			return nil
		case err != nil:
			return fmt.Errorf("nftables events: %w", err)
		case news.Damaged || news.Lost && !f.intact():
			f.damaged.ring()
		case news.Lost:
			f.unsure.ring()
		}
		if !f.kernel.table.Foreign() {
			f.apply(news.Edits)
		}
	}
}

func (f *Firewall) intact() bool {
	f.kernel.mu.Lock()
	defer f.kernel.mu.Unlock()
	return f.kernel.table.Intact()
}

func (f *Firewall) repair(ctx context.Context) {
	f.kernelLog.Warn("firewall: another program changed or removed the table; putting it back", "table", f.opts.TableName)
	f.ledger.Kernel.Invalidate()
	// Write here, since the writer may be in a long pause. If this fails, the writer
	// tries again.
	more, err := f.writeBatch()
	if errors.Is(err, nft.ErrForeign) {
		return
	}
	f.counts.repairs.Add(1)
	for more && err == nil && ctx.Err() == nil {
		more, err = f.writeBatch()
	}
}

func (f *Firewall) release(p netip.Prefix) {
	if f.unban(p, FromNft) {
		f.counts.released.Add(1)
		f.banLog.Info("unban with nft", "network", p)
	}
}

// adopt makes a ban of an element that someone added. The element is then
// written anew, or deleted if it cannot be a ban.
func (f *Firewall) adopt(e nft.Element) {
	defer f.ledger.Kernel.Note(e.Prefix, false)
	p := e.Prefix.Masked()
	timeout := min(cmp.Or(roundUp(e.Timeout), f.opts.Timeout), longestBan)
	set := func() (ledger.Ban, bool, error) {
		return f.ledger.Set(p, timeout, cmp.Or(cleanReason(e.Comment), "added with nft"))
	}
	if err := f.protects(p); err != nil {
		f.banLog.Warn("firewall: removing an element that was added with nft: " + err.Error())
	} else if _, _, err := f.ban(p, FromNft, set); err == nil { // it logs a refusal
		f.counts.adopted.Add(1)
		f.banLog.Info("ban with nft", "network", p, "for", duration.Format(timeout))
	}
}

// audit finds the edits whose events were lost, by comparing the kernel's sets
// with the ledger.
func (f *Firewall) audit(ctx context.Context) {
	f.kernelLog.Info("firewall: nftables changed faster than it could be followed; comparing the table with the ledger")
	if err := f.compare(ctx); err != nil && ctx.Err() == nil {
		f.kernelLog.Warn("firewall: cannot compare the table with the ledger", "error", err)
		f.damaged.ring()
	}
}

func (f *Firewall) compare(ctx context.Context) error {
	if err := f.syncKernel(); err != nil {
		return err
	}
	if !f.intact() {
		return errChanged
	}
	seen := map[ledger.ID]bool{}
	var suspects []netip.Prefix
	err := f.kernel.table.Walk(func(e nft.Element) bool {
		if b, _ := f.ledger.Get(e.Prefix); b.Until.After(time.Now()) {
			seen[ledger.IDOf(e.Prefix)] = true
		} else {
			suspects = append(suspects, e.Prefix)
		}
		return ctx.Err() == nil
	})
	for _, id := range f.ledger.IDs(time.Now()) {
		if !seen[id] {
			suspects = append(suspects, id.Prefix())
		}
	}
	for batch := range slices.Chunk(suspects, 512) {
		if err = cmp.Or(err, ctx.Err()); err == nil {
			err = f.settle(batch)
		}
	}
	return err
}

// settle looks each suspect up in the kernel, with the writer locked out. The walk
// that found them may have missed or repeated elements that were changing.
func (f *Firewall) settle(suspects []netip.Prefix) error {
	k := &f.kernel
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(k.backlog) > 0 {
		return nil // the table was made anew meanwhile
	}
	var edits []nft.Edit
	for _, p := range suspects {
		e, held, err := k.table.Lookup(p)
		if err != nil {
			return err
		}
		b, _ := f.ledger.Get(p)
		switch left := time.Until(b.Until); {
		case f.ledger.Kernel.Has(p):
		case !held && left > expiryMargin:
			edits = append(edits, nft.Edit{Element: nft.Element{Prefix: p}, Deleted: true})
		case held && left <= 0 && (e.Timeout == 0 || e.Timeout > expiryMargin):
			edits = append(edits, nft.Edit{Element: e})
		}
	}
	// If the whole ruleset was flushed, the missing elements are no unbans.
	if !k.table.Intact() {
		return errChanged
	}
	f.apply(edits)
	return nil
}

func (f *Firewall) apply(edits []nft.Edit) {
	for _, edit := range edits {
		if edit.Deleted {
			f.release(edit.Prefix)
		} else {
			f.adopt(edit.Element)
		}
	}
}

// salvage fills the gaps of a damaged file from the table of the last run.
func (f *Firewall) salvage() error {
	end := time.Now().Add(salvageTime)
	return f.kernel.table.Walk(func(e nft.Element) bool {
		p := e.Prefix.Masked()
		now := time.Now()
		if b, _ := f.ledger.Get(p); e.Timeout > 0 && !b.Until.After(now) {
			f.ledger.Restore(ledger.Ban{Prefix: p, Reason: cleanReason(e.Comment), Since: now, Until: now.Add(min(e.Timeout, longestBan))})
		}
		if now.After(end) {
			f.opts.Log.Warn("firewall: the kernel's sets are too large to read in full, so some bans are lost")
		}
		return !now.After(end)
	})
}
