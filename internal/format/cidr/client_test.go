package cidr

import (
	"net/netip"
	"testing"
)

func TestWhichAddressesAreOneClient(t *testing.T) {
	for _, c := range []struct {
		clients    Clients
		addr, want string
	}{
		{Clients{}, "192.0.2.1", "192.0.2.1"},
		{Clients{}, "::ffff:192.0.2.1", "192.0.2.1"},
		{Clients{}, "2001:db8:1:2:3::4", "2001:db8:1:2::/64"},
		{Clients{IPv6Prefix: 48}, "2001:db8:1:2:3::4", "2001:db8:1::/48"},
		{Clients{IPv6Prefix: 128}, "2001:db8::4", "2001:db8::4"},
	} {
		if got := c.clients.Key(netip.MustParseAddr(c.addr)); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
	if got := (Clients{}).Key(netip.Addr{}); got != "" {
		t.Errorf("no address is the client %q", got)
	}
}

func TestWhichAddressesArePrivate(t *testing.T) {
	for text, want := range map[string]bool{
		"127.0.0.1": true, "10.1.2.3": true, "100.64.0.1": true, "::ffff:192.168.0.1": true, "fe80::1%eth0": true, "fd00::1": true,
		"100.128.0.1": false, "192.0.2.1": false, "2001:db8::1": false,
	} {
		if addr := netip.MustParseAddr(text); IsPrivate(addr) != want || IsPublic(addr) == want {
			t.Errorf("%s: private is %v", text, IsPrivate(addr))
		}
	}
}
