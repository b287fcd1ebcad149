package firewall

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

func TestBanClosesTheWebPortsToItsNetworkOnly(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	d := start(t, n.server, Options{Counters: true})
	began := time.Now()
	testenv.Must(t, d.Block(prefix("192.0.2.2"), 0, "poisoned-url"))
	testenv.Must(t, d.Block(prefix("2001:db8:0:1::2"), time.Hour, "poisoned-url"))
	testenv.Eventually(t, "both bans count", func() bool { s := d.Stats(); return s.BlocksV4 == 1 && s.BlocksV6 == 1 })

	got := held(t, n.server)
	gone := secondsSince(began)
	for key, seconds := range map[string]int{"blocks_v4 192.0.2.2": 4 * 3600, "blocks_v6 2001:db8:0:1::": 3600} {
		if e := got[key]; e.Comment != "poisoned-url" || e.Timeout > seconds || e.Timeout < seconds-gone {
			t.Errorf("%s is %+v, want its reason and %d s", key, e, seconds)
		}
	}
	for _, proto := range []string{"tcp", "udp"} {
		n.wantOpen(proto, 22, "192.0.2.2", "2001:db8:0:1::2")
		n.wantOpen(proto, 443, "192.0.2.3", "2001:db8:0:2::2")
		n.wantShut(proto, 443, "192.0.2.2", "2001:db8:0:1::3")
	}
	d.stop()
	n.wantShut("tcp", 80, "192.0.2.2")
	table := n.server.Run("nft", "list", "table", "inet", "iocaine")
	if !strings.Contains(table, "@blocks_v4 counter packets") || strings.Contains(table, "counter packets 0") {
		t.Errorf("the rules did not count their drops:\n%s", table)
	}
}

func TestClientIsLetInWhenItsBanExpires(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	d := start(t, n.server, Options{})
	d.block(300*time.Millisecond, "192.0.2.2")
	n.wantOpen("tcp", 80, "192.0.2.2")
	testenv.Eventually(t, "the daemon lets go too", func() bool { return !d.has("192.0.2.2") })
	if s := d.Stats(); s.Released != 0 || s.Repairs != 0 {
		t.Errorf("expiry was taken for someone's change: %+v", s)
	}
}

func TestCoveringBanSparesProtectedAddresses(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	d := start(t, n.server, Options{Allow: []netip.Prefix{
		prefix("192.0.2.128/25"), prefix("192.0.2.200"), prefix("192.0.2.64/26"), prefix("255.0.0.0/8"), prefix("2001:db8:0:1::3"),
	}})
	d.block(0, "0.0.0.0/0", "::/0", "2001:db8:0:1::2")
	spared := []string{"192.0.2.200", "10.0.0.2", "2001:db8:0:1::3"}
	n.wantOpen("tcp", 80, spared...)
	n.wantShut("tcp", 80, "192.0.2.2", "2001:db8:0:1::2", "2001:db8:1::2")
	own := []string{"192.0.2.1", "2001:db8::1", "127.0.0.1", "::1"}
	for _, addr := range own {
		wantPath(t, n.server, true, "tcp", addr, serverAt(addr, 80))
	}
	for _, addr := range append(append(own, spared...), "fe80::1%eth0", "::ffff:10.0.0.2", "100.64.0.1", "fd00::1") {
		a := netip.MustParseAddr(addr)
		if err := d.Block(netip.PrefixFrom(a, a.BitLen()), 0, ""); d.Has(a) || !errors.Is(err, ErrProtected) {
			t.Errorf("%s: Has = %t, Block = %v", addr, d.Has(a), err)
		}
	}
}

func TestNeighbourInOurOwnIPv6NetworkIsBannedWithoutUs(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	d := start(t, n.server, Options{})
	d.block(0, "2001:db8::2")
	n.wantShut("tcp", 80, "2001:db8::2")
	wantPath(t, n.server, true, "tcp", "2001:db8::1", "[2001:db8::1]:80")
	if !d.has("2001:db8::2") || d.has("2001:db8::1") {
		t.Error("the daemon must ban the neighbour and spare this host")
	}
}

func TestGuardFollowsThisHostsAddresses(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	d := start(t, n.server, Options{})
	for _, addr := range []string{"198.51.100.7", "2001:db8:7::7"} {
		d.block(0, addr)
		n.server.Run("ip", "address", "add", prefix(addr).String(), "dev", n.link)
		testenv.Eventually(t, "the new address is spared", func() bool { return !d.has(addr) })
		testenv.Eventually(t, "it is usable", func() bool { return n.server.Run("ip", "address", "show", "tentative") == "" })
		wantPath(t, n.server, true, "tcp", addr, serverAt(addr, 80))
		n.server.Run("ip", "address", "del", prefix(addr).String(), "dev", n.link)
		testenv.Eventually(t, "the old address is banned again", func() bool { return d.has(addr) })
	}
}

func TestOpenConnectionsLiveOnUnlessDropEstablished(t *testing.T) {
	t.Parallel()
	for _, drop := range []bool{false, true} {
		n := newNetwork(t)
		told := make(chan netip.Prefix, 2)
		d := start(t, n.server, Options{DropEstablished: drop, OnBan: func(p netip.Prefix) { told <- p }})
		conn, err := dial(n.client, "tcp", "192.0.2.2", "192.0.2.1:80", patience)
		testenv.Must(t, err)
		d.block(0, "192.0.2.2")
		if drop {
			if err := ping(conn, silence); !timedOut(err) || len(told) != 1 || <-told != prefix("192.0.2.2") {
				t.Errorf("drop-established: ping = %v, or OnBan was not told", err)
			}
		} else if err := ping(conn, patience); err != nil || len(told) != 0 {
			t.Errorf("ping = %v, and OnBan was told %d times", err, len(told))
		}
		conn.Close()
	}
}

func TestAllPortsClosesSSHButNotOurOwnConnections(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	echo(t, n.client, ":8080")
	start(t, n.server, Options{AllPorts: true}).block(0, "192.0.2.2")
	n.wantOpen("tcp", 22, "192.0.2.3")
	n.wantShut("tcp", 22, "192.0.2.2")
	n.wantShut("udp", 22, "192.0.2.2")
	wantPath(t, n.server, true, "tcp", "192.0.2.1", "192.0.2.2:8080")
}

func TestPrefixesOverlapFreely(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	d := start(t, n.server, Options{})
	d.block(0, "192.0.2.2", "192.0.2.0/25", "192.0.2.0/30", "2001:db8::/47", "2001:db8:0:1::2")
	n.wantOpen("tcp", 80, "192.0.2.200")
	n.wantShut("tcp", 80, "192.0.2.3", "2001:db8:1::2")
	for _, p := range []string{"192.0.2.0/25", "192.0.2.0/30", "2001:db8::/47"} {
		testenv.Must(t, d.Unblock(prefix(p)))
	}
	n.wantOpen("tcp", 80, "192.0.2.3", "2001:db8:1::2")
	n.wantShut("tcp", 80, "192.0.2.2", "2001:db8:0:1::2")
}

func TestForwardedPortsAreCoveredAndRoutedTrafficIsNot(t *testing.T) {
	t.Parallel()
	n, container := newNetwork(t), testenv.NewHost(t)
	testenv.Link(n.server, []string{"198.51.100.1/24"}, container, []string{"198.51.100.2/24"})
	echo(t, container, ":80")
	container.Run("ip", "route", "add", "default", "via", "198.51.100.1")
	n.client.Run("ip", "route", "add", "default", "via", "192.0.2.1")
	n.server.Sysctl("net/ipv4/ip_forward", "1")
	n.server.Run("nft", "add table ip nat; add chain ip nat pre { type nat hook prerouting priority -100; }; "+
		"add rule ip nat pre ip daddr 192.0.2.1 tcp dport 8080 dnat to 198.51.100.2:80")
	start(t, n.server, Options{Ports: []uint16{80, 8080}}).block(0, "192.0.2.2")
	n.wantOpen("tcp", 8080, "192.0.2.3")
	n.wantShut("tcp", 8080, "192.0.2.2")
	wantPath(t, n.client, true, "tcp", "192.0.2.2", "198.51.100.2:80")
}
