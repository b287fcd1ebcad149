package lookup

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"
)

// Addresses returns the addresses of a name, from /etc/hosts or else from DNS.
func (r *Resolver) Addresses(name string, wait time.Duration) ([]string, error) {
	if name == "" || len(name) > maxName {
		return nil, ErrFailed
	}
	return r.ask(question{kind: 'a', name: name}, wait, func(ctx context.Context) ([]string, error) {
		if local, err := hostsFile.LookupHost(ctx, dns.Fqdn(name)); err == nil {
			return local, nil
		}
		ipv4, err := r.query(ctx, name, dns.TypeA)
		if err != nil {
			return nil, err
		}
		ipv6, err := r.query(ctx, name, dns.TypeAAAA)
		return append(ipv4, ipv6...), err
	})
}

// Names returns the reverse names of an address, from /etc/hosts or else from DNS.
// Its owner chooses them freely, so they prove nothing; see Verify.
func (r *Resolver) Names(addr netip.Addr, wait time.Duration) ([]string, error) {
	if !addr.IsValid() {
		return nil, ErrFailed
	}
	return r.ask(question{kind: 'n', addr: addr}, wait, func(ctx context.Context) ([]string, error) {
		local, err := hostsFile.LookupAddr(ctx, addr.String())
		if err != nil {
			return r.names(ctx, addr.Unmap())
		}
		for i, name := range local {
			local[i] = plainName(name)
		}
		return local, nil
	})
}

func (r *Resolver) names(ctx context.Context, addr netip.Addr) ([]string, error) {
	if addr.Is4() {
		return r.query(ctx, reversed(addr)+"in-addr.arpa", dns.TypePTR)
	}
	return r.query(ctx, reversed(addr)+"ip6.arpa", dns.TypePTR)
}

func reversed(addr netip.Addr) string {
	var name []byte
	for _, b := range slices.Backward(addr.AsSlice()) {
		if addr.Is4() {
			name = fmt.Appendf(name, "%d.", b)
		} else {
			name = fmt.Appendf(name, "%x.%x.", b&15, b>>4)
		}
	}
	return string(name)
}
