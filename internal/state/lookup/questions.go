package lookup

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/iocained/iocained/internal/format/cidr"
)

// Addresses returns the addresses of a name.
func (r *Resolver) Addresses(name string, wait time.Duration) ([]string, error) {
	if name == "" || len(name) > maxName {
		return nil, ErrFailed
	}
	return r.ask(question{kind: 'a', name: name}, wait, func(ctx context.Context) ([]string, error) { return r.addresses(ctx, "ip", name) })
}

// Names returns the reverse names of an address. Its owner chooses them freely, so
// they prove nothing; see Verify.
func (r *Resolver) Names(addr netip.Addr, wait time.Duration) ([]string, error) {
	if !addr.IsValid() {
		return nil, ErrFailed
	}
	return r.ask(question{kind: 'n', addr: addr}, wait, func(ctx context.Context) ([]string, error) { return r.names(ctx, addr) })
}

// Verify reports whether an address has a name within one of the blank-separated
// domains, and that name has the address. It fails for an address of a private
// network, which is a proxy's and says nothing of its client.
func (r *Resolver) Verify(addr netip.Addr, domains string, wait time.Duration) (bool, error) {
	if !cidr.IsPublic(addr) {
		return false, ErrFailed
	}
	confirmed, err := r.ask(question{'v', addr, domains}, wait, func(ctx context.Context) ([]string, error) {
		names, err := r.names(ctx, addr)
		for _, name := range names {
			if !slices.ContainsFunc(strings.Fields(strings.ToLower(domains)), func(d string) bool { return strings.HasSuffix("."+name, "."+d) }) {
				continue
			}
			addresses, err := r.addresses(ctx, map[bool]string{true: "ip4", false: "ip6"}[addr.Is4()], name)
			if err != nil || slices.Contains(addresses, addr.String()) {
				return []string{name}, err
			}
		}
		return nil, err
	})
	return len(confirmed) > 0, err
}

// Listed reports whether a blocklist (RFC 5782) holds an address.
func (r *Resolver) Listed(addr netip.Addr, zone string, wait time.Duration) (bool, error) {
	if !cidr.IsPublic(addr) {
		return false, nil
	}
	codes, err := r.ask(question{'l', addr, zone}, wait, func(ctx context.Context) ([]string, error) {
		codes, err := r.addresses(ctx, "ip4", reversed(addr)+zone)
		for _, code := range codes {
			// A lapsed domain answers with a web server, and Spamhaus refuses with 127.255.255.x.
			if !strings.HasPrefix(code, "127.") || strings.HasPrefix(code, "127.255.255.") {
				return nil, ErrFailed
			}
		}
		return codes, err
	})
	return len(codes) > 0, err
}

func (r *Resolver) addresses(ctx context.Context, network, name string) (texts []string, _ error) {
	// The dot keeps the system's search domains out of it.
	addresses, err := r.net.LookupNetIP(ctx, network, strings.TrimSuffix(name, ".")+".")
	for _, addr := range addresses {
		texts = append(texts, addr.Unmap().String())
	}
	return answered(texts, err)
}

func (r *Resolver) names(ctx context.Context, addr netip.Addr) ([]string, error) {
	names, err := r.net.LookupAddr(ctx, addr.String())
	for i, name := range names {
		names[i] = strings.ToLower(strings.TrimSuffix(name, "."))
	}
	return answered(names, err)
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
