package firewall

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/iocained/iocained/firewall/internal/ledger"
	"github.com/iocained/iocained/internal/state/mirror"
)

// A Ban shuts a network out.
type Ban struct {
	Prefix       netip.Prefix
	Reason       string
	Since, Until time.Time
	Strikes      int // earlier bans that the network came back from
}

func exported(b ledger.Ban) Ban {
	return Ban{Prefix: b.Prefix, Reason: b.Reason, Since: b.Since, Until: b.Until, Strikes: int(b.Strikes)}
}

// A Result says what Add or Remove did with one entry.
type Result struct {
	Prefix  netip.Prefix // after widening
	Until   time.Time    // from Add
	Renewed bool         // Add replaced a ban in force
	Err     error        // why nothing was done
}

// Add bans networks for exactly timeout (0 is the default one), without
// doubling, and replaces the bans that they have. It returns once the disk and
// the kernel have them, with a result for each entry, in order. If either does
// not, the error says so; the bans then hold in the daemon and are tried again.
func (f *Firewall) Add(ctx context.Context, networks []netip.Prefix, timeout time.Duration, reason string) ([]Result, error) {
	reason = cleanReason(reason)
	return f.command(ctx, "ban by command", networks, func(network netip.Prefix) Result {
		p, err := f.admit(network, timeout)
		if err != nil {
			return Result{Prefix: p, Err: err}
		}
		b, isNew, err := f.ban(p, FromCommand, func() (ledger.Ban, bool, error) {
			return f.ledger.Set(p, cmp.Or(timeout, f.opts.Timeout), reason)
		})
		if err != nil {
			return Result{Prefix: p, Err: err}
		}
		f.banWrapper(network, b, FromCommand)
		return Result{Prefix: p, Until: b.Until, Renewed: !isNew}
	})
}

// Remove lifts bans as Unblock does, and waits and reports as Add does.
func (f *Firewall) Remove(ctx context.Context, networks []netip.Prefix) ([]Result, error) {
	return f.command(ctx, "unban by command", networks, func(p netip.Prefix) Result {
		p, err := f.lift(p, FromCommand)
		return Result{Prefix: p, Err: err}
	})
}

func (f *Firewall) command(ctx context.Context, name string, networks []netip.Prefix, apply func(netip.Prefix) Result) ([]Result, error) {
	// Sorted by address, the changes of one batch touch few pages of the file.
	order := make([]int, len(networks))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(networks[a].Compare(networks[b]), a-b) })

	results := make([]Result, len(networks))
	var err error
	var done int
	var last netip.Prefix
	for batch := range slices.Chunk(order, mirror.Batch) {
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			untried := fmt.Errorf("not tried: %w", err)
			for _, i := range batch {
				results[i] = Result{Prefix: networks[i], Err: untried}
			}
			continue
		}
		for _, i := range batch {
			if results[i] = apply(networks[i]); results[i].Err == nil {
				done++
				last = results[i].Prefix
			}
		}
		err = f.commit()
	}
	if done == 1 {
		f.opts.Log.Info(name, "network", last)
	} else if done > 1 {
		f.opts.Log.Info(name, "networks", done)
	}
	return results, err
}

// Flush lifts all bans and forgets all offences. It returns how many bans were
// in force, and waits as Add does.
func (f *Firewall) Flush() (int, error) {
	n := f.flush()
	f.opts.Log.Info("all bans lifted by command", "networks", n)
	return n, f.commit()
}

func (f *Firewall) commit() error {
	err := f.sync()
	if err == nil && f.opts.OnCommand != nil {
		return f.opts.OnCommand()
	}
	return err
}

func (f *Firewall) sync() error {
	onDisk := f.disk.Sync()
	inKernel := f.syncKernel()
	if errors.Is(onDisk, mirror.ErrClosed) || errors.Is(inKernel, errClosed) {
		return errClosed
	}
	if inKernel != nil {
		inKernel = fmt.Errorf("the change holds in the daemon, but the kernel does not have it yet: %w", inKernel)
	}
	return errors.Join(onDisk, inKernel)
}

// List yields the bans in force, by address, IPv4 first. No lock is held while
// the loop's body runs. Bans that begin meanwhile may be left out.
func (f *Firewall) List() iter.Seq[Ban] {
	return func(yield func(Ban) bool) {
		for _, id := range f.sortedIDs(time.Now()) {
			if b, _ := f.ledger.Get(id.Prefix()); b.Until.After(time.Now()) && !yield(exported(b)) {
				return
			}
		}
	}
}

func (f *Firewall) sortedIDs(after time.Time) []ledger.ID {
	ids := f.ledger.IDs(after)
	slices.SortFunc(ids, func(a, b ledger.ID) int { return a.Prefix().Compare(b.Prefix()) })
	return ids
}

// An Explanation says how the firewall treats an address.
type Explanation struct {
	Banned bool  // as Has says: a ban holds it, it is not protected, and this is no dry run
	Bans   []Ban // that hold it, narrowest first

	ProtectedBy netip.Prefix // the entry that protects it, if any
	Protection  string       // what that entry is, such as "private" or "this host's own address"
}

// Explain says whether addr is banned or protected, and by what.
func (f *Firewall) Explain(addr netip.Addr) (e Explanation) {
	if !addr.IsValid() {
		return e
	}
	p := canonical(netip.PrefixFrom(addr, addr.BitLen()))
	forms := []netip.Prefix{p}
	if client, wrapper := f.unwrap(p); wrapper.IsValid() {
		forms = append(forms, client)
	}
	for _, form := range forms {
		for _, b := range f.ledger.Covering(form) {
			e.Bans = append(e.Bans, exported(b))
		}
		if e.Protection == "" {
			e.ProtectedBy, e.Protection = f.guard.Why(form)
		}
	}
	e.Banned = len(e.Bans) > 0 && e.Protection == "" && !f.opts.DryRun
	return e
}
