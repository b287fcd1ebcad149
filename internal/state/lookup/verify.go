package lookup

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/iocained/iocained/internal/format/cidr"
)

// reverseOnly are domains whose owner gives many of its hosts no address record.
// There a missing one does not show that the name is forged.
var reverseOnly = []string{"baidu.com", "baidu.jp"}

// Verify reports whether an address has a name within one of the blank-separated
// domains, and that name has the address. It fails when DNS leaves a doubt, and for
// an address of a private network, which is a proxy's and says nothing of its client.
func (r *Resolver) Verify(addr netip.Addr, domains string, wait time.Duration) (bool, error) {
	if !cidr.IsPublic(addr) {
		return false, ErrFailed
	}
	confirmed, err := r.ask(question{'v', addr, domains}, wait, func(ctx context.Context) ([]string, error) {
		return r.confirmedName(ctx, addr.Unmap(), strings.Fields(strings.ToLower(domains)))
	})
	return len(confirmed) > 0, err
}

func (r *Resolver) confirmedName(ctx context.Context, addr netip.Addr, domains []string) ([]string, error) {
	names, err := r.names(ctx, addr)
	if err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !isWithin(name, domains) })
	kind := dns.TypeAAAA
	if addr.Is4() {
		kind = dns.TypeA
	}
	var doubt error
	for _, name := range names[:min(len(names), maxRecords)] {
		addresses, err := r.query(ctx, name, kind)
		if slices.Contains(addresses, addr.String()) {
			return []string{name}, nil
		}
		unpublished := len(addresses) == 0 && isWithin(name, reverseOnly)
		if err != nil || unpublished || slices.ContainsFunc(addresses, isSinkhole) {
			doubt = ErrFailed
		}
	}
	return nil, doubt
}

func isWithin(name string, domains []string) bool {
	return slices.ContainsFunc(domains, func(domain string) bool { return strings.HasSuffix("."+name, "."+domain) })
}

// isSinkhole reports whether an address is what a resolver that filters a domain gives in place of the real one.
func isSinkhole(address string) bool {
	addr, _ := netip.ParseAddr(address) // The zero value is not public.
	return !cidr.IsPublic(addr)
}
