package config

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/assets/cdn"
	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/testenv"
)

func TestEachCDNCanBeTrustedByName(t *testing.T) {
	edges := map[string]string{
		"akamai": "23.32.0.1", "azure-front-door": "147.243.0.1", "cloudflare": "162.158.0.1", "cloudfront": "130.176.0.1",
		"fastly": "151.101.0.1", "google-cloud-cdn": "35.191.0.1", "imperva": "45.60.0.1", "sucuri": "192.88.134.1",
	}
	same(t, len(edges), len(cdn.Names()))
	manual := testenv.Read(t, "../../docs/configuration.md")
	for name, edge := range edges {
		trusted := loadText(t, fmt.Sprintf("trusted-proxies %q", name)).TrustedProxies
		if !slices.ContainsFunc(trusted, func(p netip.Prefix) bool { return p.Contains(netip.MustParseAddr(edge)) }) {
			t.Errorf("%s does not trust %s", name, edge)
		}
		for _, network := range trusted {
			if cdn.Of(network.Addr()) != name || !cidr.IsPublic(network.Addr()) {
				t.Errorf("%s is not %s's alone", network, name)
			}
		}
		if !strings.Contains(manual, "`"+name+"`") {
			t.Errorf("the manual lacks %s", name)
		}
		if !strings.HasPrefix(testenv.Read(t, "../assets/cdn/"+name+".txt"), "# Published at https://") {
			t.Errorf("%s.txt does not say where it is published", name)
		}
	}
}

func TestRentedMachinesAreNoCDN(t *testing.T) {
	for cloud, addr := range map[string]string{
		"Akamai's Linode": "172.232.0.1", "EC2": "13.124.0.1", "Google Compute Engine": "35.192.0.1", "Azure": "4.153.0.1",
	} {
		if name := cdn.Of(netip.MustParseAddr(addr)); name != "" {
			t.Errorf("%s of %s counts as %s", addr, cloud, name)
		}
	}
}
