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

// The examples are those of RFC 6052, section 2.4, and of RFC 4380, section 4.
func TestAnIPv4ClientIsFoundInsideAnIPv6Address(t *testing.T) {
	for _, c := range []struct{ own, addr, client, wrapper string }{
		{"2001:db8::/32", "2001:db8:c000:221::", "192.0.2.33", "2001:db8:c000:221::"},
		{"2001:db8:100::/40", "2001:db8:1c0:2:21::", "192.0.2.33", "2001:db8:1c0:2:21::"},
		{"2001:db8:122::/48", "2001:db8:122:c000:2:2100::", "192.0.2.33", "2001:db8:122:c000:2:2100::"},
		{"2001:db8:122:300::/56", "2001:db8:122:3c0:0:221::", "192.0.2.33", "2001:db8:122:3c0:0:221::"},
		{"2001:db8:122:344::/64", "2001:db8:122:344:c0:2:2100::", "192.0.2.33", "2001:db8:122:344:c0:2:2100:0"},
		{"2001:db8:122:344::/96", "2001:db8:122:344::192.0.2.33", "192.0.2.33", "2001:db8:122:344::c000:221"},
		{"2001:db8::/96", "64:ff9b::192.0.2.33", "192.0.2.33", "64:ff9b::c000:221"},
		{"2001:db8::/96", "64:ff9b:1:7::192.0.2.33", "192.0.2.33", "64:ff9b:1:7::c000:221"},
		{"2001:db8::/96", "2001:0:4136:e378:8000:63bf:3fff:fdd2", "192.0.2.45", "2001:0:4136:e378:8000:63bf:3fff:fdd2"},
		{"2001:db8::/96", "2002:c000:221:5::1", "192.0.2.33", "2002:c000:221::/48"},
		{"2001:db8::/96", "64:ff9b::10.0.0.1", "64:ff9b::a00:1", "64:ff9b::a00:1"},
		{"2001:db8::/96", "2001:db8:1::1", "2001:db8:1::/64", ""},
	} {
		own, err := ParseTranslation(c.own)
		clients := Clients{Translations: []netip.Prefix{own}}
		addr := netip.MustParseAddr(c.addr)
		if _, wrapper := clients.Unwrap(addr); err != nil || clients.Key(addr) != c.client || Format(wrapper) != c.wrapper {
			t.Errorf("%+v: %s in %s, %v", c, clients.Key(addr), wrapper, err)
		}
	}
	for _, bad := range []string{"192.0.2.0/32", "2001:db8::/80"} {
		if _, err := ParseTranslation(bad); err == nil {
			t.Errorf("%s is taken", bad)
		}
	}
}
