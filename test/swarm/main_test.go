// Package swarm sets crawlers and readers on a site of 300 pages, behind nginx
// and iocained with its default settings. "make swarm-test" runs it.
package swarm

import (
	"flag"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

var slow = flag.Bool("slow", false, "run these tests, which take minutes")

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// A world is a server that has just started, and all who may visit it.
type world struct {
	*rig.Network
	t     *testing.T
	crowd *rig.Crowd
	front *rig.Front
	repos string
}

const googlebotAddress = "203.0.113.66"

// newWorld takes the built-in handler's settings. The rest is what the package installs, and a resolver.
func newWorld(t *testing.T, settings string) *world {
	t.Helper()
	if !*slow {
		t.Skip(`this is slow: run "make swarm-test"`)
	}
	w := &world{Network: rig.NewNetwork(t), t: t, repos: t.TempDir()}
	w.crowd = w.NewCrowd("198.51.100.0/24", "203.0.113.0/24", "2001:db8::/33", "2001:db8:8000::/34")
	var resolver netip.AddrPort
	testenv.Must(t, w.Server.Do(func() error {
		resolver = testenv.DNS(t, "66.113.0.203.in-addr.arpa. PTR crawl-66.googlebot.com.", "crawl-66.googlebot.com. A "+googlebotAddress)
		return nil
	}))
	rig.Daemon(t, w.Server, fmt.Sprintf("state-directory %q\nfirewall { enable; }\ndns { server %q; }\ndeclare-handler default { %s }",
		t.TempDir(), resolver, settings))
	rig.Serve(t, w.Server, rig.SiteAddress, newSite(t, w.repos).ServeHTTP)
	w.front = rig.NewFront(t, w.Server)
	return w
}

// maxStrangers is how many networks the crowd has.
const maxStrangers = 0xc000

// stranger returns a client in a network of its own. Of the first 5,000, one in twenty has IPv4.
func (w *world) stranger(i int) *rig.Client {
	if i%20 == 0 && i < 5000 {
		return w.crowd.At(fmt.Sprint("198.51.100.", 1+i/20))
	}
	return w.crowd.At(fmt.Sprintf("2001:db8:%x::1", i))
}

func (w *world) banned() int { return len(w.Bans(rig.IPv4)) + len(w.Bans(rig.IPv6)) }

func (w *world) wantNobodyBanned() {
	w.t.Helper()
	if count := w.banned(); count > 0 {
		w.t.Errorf("%d clients are banned", count)
	}
}

// pagesServed counts the different pages that the site has given out.
func (w *world) pagesServed() int {
	served := map[string]bool{}
	for _, hit := range w.front.Hits(rig.Hit.ReachedSite) {
		if strings.HasPrefix(hit.URI, "/page/") && hit.Status == 200 {
			served[hit.URI] = true
		}
	}
	return len(served)
}

const chromeAgent = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/156.0.0.0 Safari/537.36"

// chrome is what that browser sends for a URL that was typed.
var chrome = []string{
	`Sec-CH-UA: "Chromium";v="156", "Not=A?Brand";v="24", "Google Chrome";v="156"`,
	"Sec-CH-UA-Mobile: ?0",
	`Sec-CH-UA-Platform: "Linux"`,
	"Upgrade-Insecure-Requests: 1",
	"User-Agent: " + chromeAgent,
	"Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8," +
		"application/signed-exchange;v=b3;q=0.7",
	"Sec-Fetch-Site: none",
	"Sec-Fetch-Mode: navigate",
	"Sec-Fetch-User: ?1",
	"Sec-Fetch-Dest: document",
	"Accept-Encoding: gzip, deflate, br, zstd",
	"Accept-Language: en-US,en;q=0.9",
	"Priority: u=0, i",
}
