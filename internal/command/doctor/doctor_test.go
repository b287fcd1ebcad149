package doctor

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/server/admin"
)

// The end-to-end tests run the doctor from a public address. These are the other places.
func TestAddressesBehindNAT(t *testing.T) {
	for name, c := range map[string]struct{ local, client, chain, cdnSaw, address, cdn string }{
		"NAT":                   {"10.0.0.2", "192.0.2.1", "192.0.2.1", "", resultOK, resultOK},
		"NAT and a listed CDN":  {"10.0.0.2", "192.0.2.1", "192.0.2.1, 198.51.100.1", "192.0.2.1", resultOK, resultOK},
		"NAT and unlisted CDN":  {"10.0.0.2", "198.51.100.1", "192.0.2.1, 198.51.100.1", "", resultSkipped, resultFault},
		"the chain is replaced": {"10.0.0.2", "198.51.100.1", "198.51.100.1", "192.0.2.1", resultSkipped, resultFault},
		"the proxy unmasks":     {"10.0.0.2", "192.0.2.1", "192.0.2.1", "192.0.2.1", resultOK, resultOK},
		"Docker's gateway":      {"127.0.0.1", "172.17.0.1", "172.17.0.1", "", resultWarning, resultOK},
	} {
		v := visit{local: netip.MustParseAddr(c.local), seen: []admin.Sighting{{
			Client:  netip.MustParseAddr(c.client),
			Headers: map[string]string{"x-forwarded-for": c.chain, "cf-connecting-ip": c.cdnSaw, "cf-ray": c.cdnSaw},
		}}}
		if address, cdn := checkAddress(v), checkCDN(v); address.Result != c.address || cdn.Result != c.cdn {
			t.Errorf("%s: got %v and %v, want %s and %s", name, address, cdn, c.address, c.cdn)
		}
	}
}

func TestASiteCannotDriveTheTerminal(t *testing.T) {
	var out strings.Builder
	(&doctor{out: &out}).note("site", fault("\x1b[2J\nok").cure("\r"))
	if got := out.String(); strings.ContainsAny(got, "\x1b\r") || strings.Contains(got, "\nok") {
		t.Errorf("printed %q", got)
	}
}
