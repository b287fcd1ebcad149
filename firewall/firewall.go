// Package firewall records who is banned, why and until when, and mirrors that
// in nftables.
package firewall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/iocained/iocained/firewall/internal/guard"
	"github.com/iocained/iocained/firewall/internal/ledger"
	"github.com/iocained/iocained/firewall/internal/nft"
	"github.com/iocained/iocained/firewall/internal/store"
	"github.com/iocained/iocained/internal/state/lograte"
	"github.com/iocained/iocained/internal/state/mirror"
)

var errClosed = errors.New("the firewall has stopped")

// A Firewall holds bans. Its ledger in memory is the truth, because any
// "nft flush ruleset" can wipe the kernel's sets; the kernel and the disk follow
// it in the background, so that no request waits for either. Its methods are
// safe for concurrent use.
type Firewall struct {
	opts     Options
	guard    *guard.Guard
	ledger   *ledger.Ledger
	kernel   kernel
	disk     mirror.Disk[netip.Prefix]
	store    *store.Store // nil without a state directory
	counts   counts
	events   events
	wrappers wrappers

	damaged, unsure bell // ask for a repair, and for an audit

	banLog, fullLog, kernelLog *slog.Logger // each at a bounded rate
}

// Open reads the stored bans and sets up the table. Run must follow, or else Close.
func Open(opts Options) (*Firewall, error) {
	f, err := open(opts, 0)
	if err != nil {
		return nil, fmt.Errorf("firewall: %w", err)
	}
	return f, nil
}

// open works in the network namespace of a descriptor; 0 is the caller's.
func open(opts Options, netns int) (_ *Firewall, err error) {
	if opts, err = opts.withDefaults(); err != nil {
		return nil, err
	}
	f := &Firewall{
		opts:      opts,
		ledger:    ledger.New(opts.Size, opts.MaxTimeout),
		damaged:   make(bell, 1),
		unsure:    make(bell, 1),
		banLog:    lograte.New(opts.Log, 100, 100*time.Millisecond),
		fullLog:   lograte.New(opts.Log, 1, time.Minute),
		kernelLog: lograte.New(opts.Log, 10, 10*time.Second),
	}
	f.disk.Journal = f.ledger.Disk
	if f.guard, err = guard.Open(opts.Allow, netns); err != nil {
		return nil, err
	}
	if err := f.restore(netns); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// restore touches the kernel last. If another daemon holds the state directory, this
// one fails before it can change that daemon's table.
func (f *Firewall) restore(netns int) (err error) {
	if f.opts.usesKernel() {
		if f.kernel.table, err = nft.Open(f.opts.layout(f.guard.Networks()), netns); err != nil {
			return err
		}
	}
	var damaged bool
	if f.opts.StateDirectory != "" {
		if damaged, err = f.load(); err != nil {
			return err
		}
		if err := f.disk.Claim(); err != nil {
			return err
		}
	}
	if !f.opts.usesKernel() {
		return f.retire("", netns)
	}
	if err := f.setUpTable(damaged, netns); err != nil {
		return err
	}
	return f.retire(f.opts.TableName, netns)
}

func (f *Firewall) setUpTable(salvage bool, netns int) error {
	name := f.opts.TableName
	lease, free := nft.TakeLease(name, netns, leaseWait)
	f.kernel.lease = lease
	if !free {
		const warning = "firewall: another iocained uses this table, and each will undo the other's bans: set another table-name"
		f.opts.Log.Warn(warning, "table", name)
	}
	if err := checkTable(name, netns, f.opts.Log); err != nil {
		return err
	}
	if *f.opts.Priority >= dnatPriority {
		const warning = "firewall: with this prio, ports that are forwarded to containers are not covered: use one below -100"
		f.opts.Log.Warn(warning, "prio", *f.opts.Priority)
	}
	if salvage {
		if err := f.salvage(); err != nil {
			return err
		}
	}
	return f.rebuild()
}

// Run keeps the kernel and the disk in step until ctx ends. It then writes what
// is left and closes the Firewall. The table stays, and the kernel expires its
// elements.
func (f *Firewall) Run(ctx context.Context) error {
	defer f.Close()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return f.guard.Run(ctx) })
	loops := []func(context.Context){f.write, f.disk.Run, f.sweep}
	if f.opts.usesKernel() {
		group.Go(func() error { return f.watch(ctx) })
		loops = append(loops,
			func(ctx context.Context) { f.damaged.answer(ctx, f.repair) },
			func(ctx context.Context) { f.unsure.answer(ctx, f.audit) })
	}
	for _, loop := range loops {
		group.Go(func() error { loop(ctx); return nil })
	}
	if err := errors.Join(group.Wait(), f.sync()); err != nil {
		return fmt.Errorf("firewall: %w", err)
	}
	return nil
}

// Close releases a Firewall that will not be run. After Run it does nothing.
func (f *Firewall) Close() {
	f.guard.Close()
	f.kernel.mu.Lock()
	f.kernel.closed = true
	if f.kernel.table != nil {
		f.kernel.table.Close()
	}
	f.kernel.lease.Release()
	f.kernel.mu.Unlock()
	f.disk.Close()
}

func (f *Firewall) sweep(ctx context.Context) {
	last := time.Now()
	for {
		// A sweep visits every ban, so many bans are swept less often.
		v4, v6 := f.ledger.Active()
		interval := time.Second + time.Duration(v4+v6)*10*time.Microsecond
		if !mirror.Sleep(ctx, min(interval, cmp.Or(f.opts.GCInterval, interval))) {
			return
		}
		f.ledger.Sweep()
		f.sweepWrappers()
		// Bans end by the wall clock, but the kernel counts their time down. The two drift
		// apart when the clock is set or the machine sleeps.
		now := time.Now()
		if drift := now.Round(0).Sub(last.Round(0)) - now.Sub(last); drift.Abs() > expiryMargin {
			f.ledger.Kernel.Invalidate()
		}
		last = now
	}
}
