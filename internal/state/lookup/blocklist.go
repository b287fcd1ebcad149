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

// neverListed is the address that no blocklist may hold (RFC 5782, section 5).
var neverListed = netip.MustParseAddr("127.0.0.1")

// Listed reports whether a blocklist (RFC 5782) holds an address. It fails if the
// list refuses to answer, which lists do with codes that look like listings.
func (r *Resolver) Listed(addr netip.Addr, zone string, wait time.Duration) (bool, error) {
	if !cidr.IsPublic(addr) {
		return false, nil
	}
	codes, err := r.ask(question{'l', addr, zone}, wait, func(ctx context.Context) ([]string, error) {
		codes, err := r.query(ctx, reversed(addr)+zone, dns.TypeA)
		if len(codes) == 0 {
			return nil, err
		}
		if slices.ContainsFunc(codes, isRefusal) {
			return nil, ErrFailed
		}
		// A list that has closed, or that refuses with a code of its own, holds every address.
		control, err := r.query(ctx, reversed(neverListed)+zone, dns.TypeA)
		if err != nil || len(control) > 0 {
			return nil, ErrFailed
		}
		return codes, nil
	})
	return len(codes) > 0, err
}

func isRefusal(code string) bool {
	switch {
	case !strings.HasPrefix(code, "127."): // the web server of a lapsed domain
	case code == "127.0.0.1": // URIBL, SURBL, and resolvers that filter
	case code == "127.0.0.255": // DNSWL
	case code == "127.0.1.255": // Spamhaus's list of domains, asked about an address
	case strings.HasPrefix(code, "127.255.255."): // Spamhaus and Validity
	default:
		return false
	}
	return true
}
