package cidr

import (
	"fmt"
	"net/netip"
	"slices"
)

// The IPv6 networks whose addresses stand for IPv4 clients everywhere.
var (
	nat64      = netip.MustParsePrefix("64:ff9b::/96")   // RFC 6052
	localNAT64 = netip.MustParsePrefix("64:ff9b:1::/48") // RFC 8215; it is taken to be cut into /96s
	teredo     = netip.MustParsePrefix("2001::/32")      // RFC 4380
	sixToFour  = netip.MustParsePrefix("2002::/16")      // RFC 3056
)

// ParseTranslation reads a prefix for Clients.Translations.
func ParseTranslation(s string) (netip.Prefix, error) {
	p, err := Parse(s)
	if err == nil && (!p.Addr().Is6() || !slices.Contains([]int{32, 40, 48, 56, 64, 96}, p.Bits())) {
		err = fmt.Errorf("%.60q cannot hold IPv4 addresses: use an IPv6 network of 32, 40, 48, 56, 64 or 96 bits", s)
	}
	return p, err
}

// Unwrap returns the IPv4 client inside an IPv6 address, and the network that
// holds that client's wrapped addresses and nobody else's. Any other address
// comes back as it is, with the zero Prefix.
//
// A private address stays wrapped, since it would be taken for one of the operator's.
func (c Clients) Unwrap(addr netip.Addr) (client netip.Addr, wrapper netip.Prefix) {
	addr = addr.Unmap().WithZone("")
	if !addr.Is6() {
		return addr, netip.Prefix{}
	}
	inner, bits := c.inner(addr)
	if bits == 0 {
		return addr, netip.Prefix{}
	}
	wrapper = netip.PrefixFrom(addr, bits).Masked()
	if !IsPublic(inner) {
		return addr, wrapper
	}
	return inner, wrapper
}

// inner also returns the length of the wrapper, or 0 if addr holds no client.
func (c Clients) inner(addr netip.Addr) (netip.Addr, int) {
	b := addr.As16()
	for _, p := range c.Translations {
		if p.Contains(addr) {
			return translated(b, p.Bits()), 128
		}
	}
	switch {
	case nat64.Contains(addr), localNAT64.Contains(addr):
		return translated(b, 96), 128
	case teredo.Contains(addr):
		return netip.AddrFrom4([4]byte{^b[12], ^b[13], ^b[14], ^b[15]}), 128
	case sixToFour.Contains(addr):
		return netip.AddrFrom4([4]byte(b[2:6])), 48
	}
	return netip.Addr{}, 0
}

// translated reads the four bytes that follow a prefix. Byte 8 is reserved, and is skipped.
func translated(b [16]byte, prefixBits int) netip.Addr {
	var inner [4]byte
	at := prefixBits / 8
	for i := range inner {
		if at == 8 {
			at++
		}
		inner[i] = b[at]
		at++
	}
	return netip.AddrFrom4(inner)
}
