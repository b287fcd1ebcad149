package daemon

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/lists"
	"github.com/iocained/iocained/internal/state/mirror"
)

// allowPause keeps a script that changes the list allow on every request from
// keeping the kernel busy.
const allowPause = 100 * time.Millisecond

// An allowList keeps the firewalls from banning what the configuration and the
// list allow name.
type allowList struct {
	lists   *lists.Store
	changed chan struct{}

	mu     sync.Mutex
	walls  map[string]*firewall.Firewall // by scope
	cfg    *config.Config
	listed map[netip.Prefix]bool // whose bans have been lifted
}

func newAllowList(store *lists.Store, cfg *config.Config) *allowList {
	a := &allowList{lists: store, cfg: cfg, walls: map[string]*firewall.Firewall{}, changed: make(chan struct{}, 1)}
	store.Subscribe(func(c lists.Change) {
		if c.List == lists.Allow {
			select {
			case a.changed <- struct{}{}:
			default:
			}
		}
	})
	return a
}

func (a *allowList) configure(cfg *config.Config) {
	a.mu.Lock()
	a.cfg = cfg
	a.mu.Unlock()
	a.enforce()
}

func (a *allowList) enforce() {
	a.mu.Lock()
	defer a.mu.Unlock()
	networks := a.lists.Networks(lists.Allow)
	listed := map[netip.Prefix]bool{}
	var added []netip.Prefix
	for _, p := range networks {
		listed[p] = true
		if !a.listed[p] {
			added = append(added, p)
		}
	}
	a.listed = listed
	for scope, wall := range a.walls {
		wall.SetAllow(slices.Concat(neverBanned(a.cfg, scope), networks))
		wall.UnblockWithin(added)
	}
}

// neverBanned leaves out, for logins, those whom only the websites trust.
func neverBanned(cfg *config.Config, scope string) []netip.Prefix {
	if scope == webScope {
		return slices.Concat(cfg.NeverBanned(), cfg.TrustedClients())
	}
	return cfg.NeverBanned()
}

func (a *allowList) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-a.changed:
			a.enforce()
			mirror.Sleep(ctx, allowPause)
		}
	}
}

// syncLists returns once the disk has the lists, and the firewalls follow allow.
func (d *daemon) syncLists(changed string) error {
	if changed == lists.Allow {
		d.allowList.enforce()
	}
	return cmp.Or(d.env.Lists.Sync(), d.fleet.Sync())
}
