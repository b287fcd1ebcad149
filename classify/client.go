package classify

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/format/cidr"
)

const forwardedFor = "x-forwarded-for"

// Proxies knows whose word to take for a client's address. Whoever controls
// that value can ban anyone, so it is worked out here, below the scripts.
type Proxies struct{ trusted *Prefixes }

// NewProxies trusts the given networks as hops in front of the proxy, such as a CDN.
func NewProxies(trusted []netip.Prefix) *Proxies { return &Proxies{NewPrefixes(trusted)} }

func (p *Proxies) trusts(addr netip.Addr) bool { return p != nil && p.trusted.Contains(addr) }

func (p *Proxies) isProxy(peer netip.Addr) bool {
	return !peer.IsValid() || cidr.IsPrivate(peer) || p.trusts(peer)
}

// client walks the chain from the right: each trusted hop vouches for the entry
// before it, and nobody vouches for what lies further left.
func (p *Proxies) client(headers []Header) netip.Addr {
	var addr netip.Addr
	for _, h := range slices.Backward(headers) {
		if !sameName(h.Name, forwardedFor) {
			continue
		}
		for rest := h.Value; rest != ""; {
			comma := strings.LastIndexByte(rest, ',')
			entry := strings.TrimSpace(rest[comma+1:])
			rest = rest[:max(comma, 0)]
			if entry == "" {
				continue
			}
			if addr = ParseAddr(entry); !p.trusts(addr) {
				return addr
			}
		}
	}
	return addr
}

func isForwarding(h Header) bool {
	name := strings.ToLower(h.Name)
	return strings.HasPrefix(name, "x-forwarded-") || name == "forwarded" || name == "x-real-ip"
}

// ParseAddr reads an address as proxies write it: with a port, brackets, a zone
// or blanks, or mapped into IPv6. It returns the zero Addr for anything else.
func ParseAddr(s string) netip.Addr {
	s = strings.TrimSpace(s)
	var addr netip.Addr
	switch {
	case strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]"):
		addr, _ = netip.ParseAddr(s[1 : len(s)-1])
	case strings.HasPrefix(s, "[") || strings.Count(s, ":") == 1:
		withPort, _ := netip.ParseAddrPort(s)
		addr = withPort.Addr()
	default:
		addr, _ = netip.ParseAddr(s)
	}
	return plain(addr)
}

func plain(addr netip.Addr) netip.Addr { return addr.WithZone("").Unmap() }
