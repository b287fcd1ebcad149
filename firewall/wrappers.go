package firewall

import (
	"net/netip"
	"slices"
	"sync"

	"github.com/iocained/iocained/firewall/internal/ledger"
	"github.com/iocained/iocained/internal/format/cidr"
)

// An IPv4 client may arrive inside an IPv6 address, as through NAT64. Its ban is
// on the IPv4 address. The kernel sees only the IPv6 one, so the network that
// wraps the client gets a ban as well, and the two are lifted together.
//
// wrappers holds those networks, by the address of their client.
type wrappers struct {
	mu sync.Mutex
	of map[netip.Addr][]netip.Prefix
}

// maxWrappers bounds those of one client, whose Teredo address changes with its port.
const maxWrappers = 8

func (f *Firewall) clients() cidr.Clients {
	return cidr.Clients{IPv6Prefix: f.opts.IPv6Prefix, Translations: f.opts.Translations}
}

// unwrap returns the IPv4 client that a single address holds, and its wrapper.
// Any other network comes back as it is, with the zero Prefix.
func (f *Firewall) unwrap(p netip.Prefix) (client, wrapper netip.Prefix) {
	inner, wrapper := f.clients().Unwrap(p.Addr())
	if !p.IsSingleIP() || !wrapper.IsValid() || !inner.Is4() {
		return p, netip.Prefix{}
	}
	return netip.PrefixFrom(inner, 32), wrapper
}

// banWrapper gives the wrapper of the address given, if it has one, its client's ban.
func (f *Firewall) banWrapper(given netip.Prefix, b ledger.Ban, source Source) {
	client, wrapper := f.unwrap(canonical(given))
	if !wrapper.IsValid() || len(f.wrappersOf(client.Addr())) >= maxWrappers {
		return
	}
	b.Prefix = wrapper
	// If the ledger is full, that is logged, and the client still gets garbage.
	_, _, _ = f.ban(wrapper, source, func() (ledger.Ban, bool, error) { return f.ledger.Put(b) })
}

// noteWrapper is told of every network that is banned, wherever the ban came from.
func (f *Firewall) noteWrapper(p netip.Prefix) {
	client, wrapper := f.clients().Unwrap(p.Addr())
	if p != wrapper || !client.Is4() {
		return
	}
	w := &f.wrappers
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.of == nil {
		w.of = map[netip.Addr][]netip.Prefix{}
	}
	if !slices.Contains(w.of[client], p) {
		w.of[client] = append(w.of[client], p)
	}
}

func (f *Firewall) wrappersOf(client netip.Addr) []netip.Prefix {
	f.wrappers.mu.Lock()
	defer f.wrappers.mu.Unlock()
	return slices.Clone(f.wrappers.of[client])
}

// liftWrappers lifts the bans on the wrappers of the clients that pick takes.
func (f *Firewall) liftWrappers(source Source, pick func(client netip.Addr) bool) {
	var picked []netip.Prefix
	f.wrappers.mu.Lock()
	for client, networks := range f.wrappers.of {
		if pick(client) {
			picked = append(picked, networks...)
		}
	}
	f.wrappers.mu.Unlock()
	for _, p := range picked {
		f.unbanExactly(p, source)
	}
}

// sweepWrappers forgets those whose ban has ended.
func (f *Firewall) sweepWrappers() {
	w := &f.wrappers
	w.mu.Lock()
	defer w.mu.Unlock()
	for client, networks := range w.of {
		w.of[client] = slices.DeleteFunc(networks, func(p netip.Prefix) bool {
			_, banned := f.Lookup(p)
			return !banned
		})
		if len(w.of[client]) == 0 {
			delete(w.of, client)
		}
	}
}
