package cidr

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// Public blocklists hold networks as wide as /10 and /29, which must pass.
const (
	widestIPv4, widestIPv6 = 8, 16
	// An address with a length below these is taken for a typo, such as /2 for /24 or /28 for /128.
	widestAroundIPv4, widestAroundIPv6 = 16, 32
)

// noClients is multicast and the reserved rest of IPv4, which lists of bogons name as one.
var noClients = netip.MustParsePrefix("224.0.0.0/3")

// CheckWidth returns an error if text is a network so wide that it is likely a mistake.
// Text that is no network passes.
func (c Clients) CheckWidth(text string) error {
	text = strings.TrimSpace(text)
	host, _, hasBits := strings.Cut(text, "/")
	if !hasBits {
		return nil
	}
	p, err := Parse(text)
	if err != nil {
		return nil //nolint:nilerr // That is for Parse's callers to report.
	}
	widest, widestAround := widestIPv6, widestAroundIPv6
	if p.Addr().Is4() {
		widest, widestAround = widestIPv4, widestAroundIPv4
	}
	written := netip.MustParseAddr(host).Unmap().WithZone("")
	switch {
	case written != p.Addr() && p.Bits() < widestAround:
		return fmt.Errorf("%.60q looks like a typo, since it stands for all of %s", text, p)
	case holdsNoVisitors(p):
		return nil
	case p.Bits() < widest:
		return fmt.Errorf("%s is very wide, more than a /%d", p, widest)
	case c.wrapsVeryWide(p):
		return fmt.Errorf("%s is very wide, since it stands for more than a /%d of IPv4", p, widestIPv4)
	}
	return nil
}

func holdsNoVisitors(p netip.Prefix) bool {
	within := func(outer netip.Prefix) bool { return outer.Bits() <= p.Bits() && outer.Contains(p.Addr()) }
	for network := range PrivateNetworks() {
		if within(network) {
			return true
		}
	}
	return within(noClients)
}

// wrapsVeryWide reports whether the IPv4 clients inside p's addresses are of more than one /8.
func (c Clients) wrapsVeryWide(p netip.Prefix) bool {
	wrappers := slices.Concat(c.Translations, []netip.Prefix{nat64, localNAT64, teredo, sixToFour})
	if slices.ContainsFunc(wrappers, func(w netip.Prefix) bool { return p.Overlaps(w) && p.Bits() <= w.Bits() }) {
		return true
	}
	last := p.Addr().As16()
	for bit := p.Bits(); bit < 128; bit++ {
		last[bit/8] |= 0x80 >> (bit % 8)
	}
	low, wrapped := c.inner(p.Addr())
	high, _ := c.inner(netip.AddrFrom16(last))
	return p.Addr().Is6() && wrapped != 0 && high.Is4() && !netip.PrefixFrom(low, widestIPv4).Contains(high)
}
