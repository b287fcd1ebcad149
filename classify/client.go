package classify

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/format/cidr"
)

const (
	forwardedFor   = "x-forwarded-for"
	forwardedProto = "x-forwarded-proto"
	// hopProto is the X-Forwarded-Proto that the proxy itself was sent.
	hopProto = "iocained-hop-proto"
)

// unixPeers are what nginx, Varnish and Caddy write for a peer on a unix socket.
var unixPeers = []string{"unix:", "0.0.0.0", "@"}

var loopback = netip.MustParseAddr("127.0.0.1")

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
// before it, and nobody vouches for what lies further left. hops is how
// many trusted ones it has met.
func (p *Proxies) client(headers []Header) (addr netip.Addr, hops int) {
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
			addr = ParseAddr(entry)
			// A hop on a unix socket is trusted if one on loopback is.
			if !p.trusts(addr) && (!p.trusts(loopback) || !slices.Contains(unixPeers, entry)) {
				return addr, hops
			}
			hops++
		}
	}
	return addr, hops
}

// believeHops replaces the scheme by which the proxy was reached with the one by
// which the client reached the outermost of its trusted hops.
func (r *Request) believeHops(hops int) {
	told, _ := r.Header(hopProto)
	// Where hops add to the header, a client's own entries lie further left.
	schemes := strings.Split(told, ",")
	scheme := strings.TrimSpace(schemes[max(len(schemes)-hops, 0)])
	if !sameName(scheme, "https") && !sameName(scheme, "http") {
		return
	}
	r.headers = slices.DeleteFunc(r.headers, func(h Header) bool { return sameName(h.Name, forwardedProto) })
	r.headers = append(r.headers, Header{Name: "X-Forwarded-Proto", Value: scheme})
}

func isForwarding(h Header) bool {
	name := strings.ToLower(h.Name)
	return strings.HasPrefix(name, "x-forwarded-") || strings.HasPrefix(name, "iocained-") || name == "forwarded" || name == "x-real-ip"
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
