package cidr

import (
	"net/netip"
	"strings"
	"testing"
)

func TestOnlyVeryWideNetworksAndTyposAreDoubted(t *testing.T) {
	clients := Clients{Translations: []netip.Prefix{netip.MustParsePrefix("2001:db8:64::/96")}}
	for want, networks := range map[string][]string{
		"very wide": {
			"0.0.0.0/0", "128.0.0.0/1", "10.0.0.0/7", "::/0", "2000::/3", "2a00::/12", "::ffff:0.0.0.0/96",
			"64:ff9b::/96", "64:ff9b::/64", "64:ff9b::/103", "64:ff9b:1::/96", "2002::/16", "2002::/20", "2001:db8:64::/96",
		},
		"typo": {"192.0.2.1/2", " 192.0.2.0/8 ", "10.1.2.3/8", "2001:db8::1/28", "2001:db8::/6", "::ffff:192.0.2.1/98"},
		"": {
			"192.0.2.1", "192.0.2.1/24", "192.0.2.1/16", "3.0.0.0/8", "42.128.0.0/12", "42.128.0.0/10", "3fff::/29", "3fff::1/32",
			"224.0.0.0/3", "240.0.0.0/4", "fc00::/7", "fe80::%eth0/10", "64:ff9b::192.0.2.0/120", "2002:c000:201::/48", "a/1", "192.0.2.1/99",
		},
	} {
		for _, network := range networks {
			err := clients.CheckWidth(network)
			if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want %q", network, err, want)
			}
		}
	}
}
