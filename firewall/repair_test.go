package firewall

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/firewall/internal/nft"
	"github.com/iocained/iocained/internal/testenv"
)

const neighbour = "add table inet filter; add set inet filter blocks_v4 { type ipv4_addr; elements = { 192.0.2.2 }; }"

func rules(host *testenv.Host) string {
	return host.Run("nft", "--terse", "list", "table", "inet", "iocaine")
}

func TestHarmToTheTableIsRepairedAndIsNoUnban(t *testing.T) {
	t.Parallel()
	for _, harm := range []string{
		"flush ruleset",
		"delete table inet iocaine",
		"flush table inet iocaine",
		"flush chain inet iocaine prerouting; delete chain inet iocaine prerouting",
		"flush chain inet iocaine blocks; flush set inet iocaine blocks_v4; delete set inet iocaine blocks_v4",
		"flush set inet iocaine allow_v4",
		"delete element inet iocaine ports { 80 }",
		"add table inet iocaine { flags dormant; }",
		"insert rule inet iocaine blocks accept",
	} {
		t.Run(harm, func(t *testing.T) {
			t.Parallel()
			d := start(t, testenv.NewHost(t), Options{BatchFlushInterval: time.Hour})
			d.block(0, "192.0.2.2", "198.51.100.0/24", "2001:db8::2")
			before := rules(d.host)
			d.host.Run("nft", harm)
			testenv.Eventually(t, "it is repaired", func() bool { return d.Stats().Repairs > 0 })
			d.wantListed("192.0.2.2", "198.51.100.0/24", "2001:db8::/64")
			d.wantMirrored()
			if after := rules(d.host); after != before || !d.intact() {
				t.Errorf("the table was\n%s\nand is\n%s", before, after)
			}
		})
	}
}

func TestSavedRulesetDoesNotReviveLiftedBans(t *testing.T) {
	t.Parallel()
	d := start(t, testenv.NewHost(t), Options{})
	d.block(0, "192.0.2.2")
	saved := testenv.File(t, "nftables.conf", "flush ruleset\n"+d.host.Run("nft", "list", "ruleset"))
	testenv.Must(t, d.Unblock(prefix("192.0.2.2")))
	d.block(0, "192.0.2.3")
	d.host.Run("nft", "-f", saved)
	d.wantMirrored()
	d.wantListed("192.0.2.3")
}

func TestEditsWithNftCountAndLast(t *testing.T) {
	t.Parallel()
	host, opts := testenv.NewHost(t), Options{StateDirectory: t.TempDir()}
	d := start(t, host, opts)
	d.block(0, "192.0.2.2", "192.0.2.3", "198.51.100.0/24")
	host.Run("nft", "delete element inet iocaine blocks_v4 { 192.0.2.2 }")
	host.Run("nft", "flush set inet iocaine blocks_v4_24")
	host.Run("nft", `add element inet iocaine blocks_v4 { 10.0.0.1, 192.0.2.4 timeout 10m comment "mine", 192.0.2.5 }`)
	host.Run("nft", "add element inet iocaine blocks_v6 { 2001:db8::5 }")
	testenv.Eventually(t, "all are seen", func() bool { s := d.Stats(); return s.Released == 2 && s.Adopted == 3 && s.RefusedProtected == 1 })
	d.wantMirrored()
	d.stop()

	d = start(t, host, opts)
	d.wantListed("192.0.2.3", "192.0.2.4", "192.0.2.5", "2001:db8::/64")
	got := held(t, host)
	if e := got["blocks_v4 192.0.2.4"]; e.Comment != "mine" || e.Expires > 600 || e.Expires < 540 {
		t.Errorf("the adopted ban is %+v", e)
	}
	if e := got["blocks_v4 192.0.2.5"]; e.Expires < 4*3600-60 {
		t.Errorf("an element without a timeout became %+v", e)
	}
}

func TestFailedBatchIsShownAndSentAgain(t *testing.T) {
	t.Parallel()
	d := opened(t, testenv.NewHost(t), Options{})
	d.block(0, "192.0.2.2")
	d.host.Run("nft", "flush ruleset")
	testenv.Must(t, d.Block(prefix("192.0.2.3"), 0, ""))
	_, err := d.writeBatch()
	if s := d.Stats(); err == nil || s.FailedBatches != 1 || s.KernelError == "" || s.BlocksV4 != 1 || s.Pending != 1 || !d.has("192.0.2.3") {
		t.Errorf("error %v, with %+v", err, s)
	}
	d.wantLog("the kernel refused a batch")
	d.run().wantMirrored()
	testenv.Eventually(t, "it counts", func() bool { s := d.Stats(); return s.BlocksV4 == 2 && s.KernelError == "" })
	// The connection is a new one, and its own deletes must still not come back as unbans.
	d.block(9*time.Hour, "192.0.2.3")
	d.host.Run("nft", "delete element inet iocaine blocks_v4 { 192.0.2.2 }")
	testenv.Eventually(t, "the edit is seen", func() bool { return !d.has("192.0.2.2") })
	d.wantListed("192.0.2.3")
}

// flood changes another table until an unread monitor has overflowed.
func flood(t *testing.T, host *testenv.Host) {
	table, err := nft.Open(nft.Layout{Name: "other", IPv6Prefix: 64}, host.FD())
	testenv.Must(t, err)
	defer table.Close()
	_, err = table.Replace(slices.Values([]nft.Element{}))
	testenv.Must(t, err)
	for networks := range slices.Chunk(many(50_000, false), 256) {
		var batch []nft.Element
		for _, p := range networks {
			batch = append(batch, nft.Element{Prefix: p, Timeout: time.Hour, Comment: strings.Repeat("x", nft.MaxComment)})
		}
		testenv.Must(t, table.Add(batch))
	}
	testenv.Must(t, nft.Remove("other", host.FD()))
}

func TestEditsAreFoundAfterEventsWereLost(t *testing.T) {
	t.Parallel()
	d := opened(t, testenv.NewHost(t), Options{})
	d.block(0, "192.0.2.2", "192.0.2.3")
	flood(t, d.host)
	d.host.Run("nft", "delete element inet iocaine blocks_v4 { 192.0.2.2 }; add element inet iocaine blocks_v4 { 192.0.2.4 }")
	d.run().wantLog("comparing the table")
	testenv.Eventually(t, "both are found", func() bool { return slices.Equal(d.listed(), []string{"192.0.2.3", "192.0.2.4"}) })
	d.wantMirrored()
}

func TestReloadedRulesetIsNoUnbanAfterEventsWereLost(t *testing.T) {
	t.Parallel()
	d := opened(t, testenv.NewHost(t), Options{})
	saved := testenv.File(t, "nftables.conf", "flush ruleset\n"+d.host.Run("nft", "list", "ruleset"))
	d.block(0, "192.0.2.2")
	flood(t, d.host)
	d.host.Run("nft", "-f", saved)
	d.run().wantMirrored()
	d.wantListed("192.0.2.2")
}

func TestChangedSettingsApplyInOneTransaction(t *testing.T) {
	t.Parallel()
	n, dir := newNetwork(t), t.TempDir()
	d := start(t, n.server, Options{StateDirectory: dir})
	d.block(0, "192.0.2.2", "2001:db8:0:1::2")
	d.stop()

	// A witness hears of each transaction on the table, up to the edit that ends the test.
	witness, err := nft.Open(nft.Layout{Name: "iocaine", IPv6Prefix: 48}, n.server.FD())
	testenv.Must(t, err)
	defer witness.Close()
	d = start(t, n.server, Options{StateDirectory: dir, Ports: []uint16{22, 80}, IPv6Prefix: 48, Priority: new(-150)})
	if diff := d.difference(); diff != "" {
		t.Error(diff)
	}
	d.block(0, "2001:db8:1:5::1")
	first, _ := witness.Monitor().Next()
	second, _ := witness.Monitor().Next()
	if !first.Damaged || second.Damaged || len(second.Edits) == 0 || second.Edits[0].Prefix != prefix("2001:db8:1::/48") {
		t.Errorf("the transactions were %+v and %+v", first, second)
	}
	n.wantOpen("tcp", 443, "192.0.2.2")
	n.wantOpen("tcp", 80, "2001:db8:0:2::2")
	n.wantShut("tcp", 22, "192.0.2.2", "2001:db8:0:1::3", "2001:db8:1::2")
}

func TestNewlyAllowedAddressIsSparedItsStoredBan(t *testing.T) {
	t.Parallel()
	n, dir := newNetwork(t), t.TempDir()
	d := start(t, n.server, Options{StateDirectory: dir})
	d.block(0, "192.0.2.2")
	d.stop()
	d = start(t, n.server, Options{StateDirectory: dir, Allow: []netip.Prefix{prefix("192.0.2.2")}})
	n.wantOpen("tcp", 80, "192.0.2.2")
	if d.has("192.0.2.2") {
		t.Error("the daemon still bans it")
	}
}

func TestOtherTablesAreLeftAlone(t *testing.T) {
	t.Parallel()
	host, dir := testenv.NewHost(t), t.TempDir()
	host.Run("nft", neighbour+"; add table ip iocaine")
	before := host.Run("nft", "--handle", "list", "ruleset")

	d := start(t, host, Options{StateDirectory: dir})
	d.block(0, "192.0.2.2", "192.0.2.3")
	host.Run("nft", "flush set inet filter blocks_v4; add chain ip iocaine c")
	host.Run("nft", neighbour+"; delete chain ip iocaine c")
	host.Run("nft", "delete element inet iocaine blocks_v4 { 192.0.2.3 }")
	testenv.Eventually(t, "the last edit is seen", func() bool { return !d.has("192.0.2.3") })
	if s := d.Stats(); s.Repairs+s.Adopted != 0 || !d.has("192.0.2.2") {
		t.Errorf("changes to other tables had an effect: %+v", s)
	}
	d.stop()
	start(t, host, Options{StateDirectory: dir, TableName: "renamed"}).stop()
	for range 2 {
		testenv.Must(t, host.Do(func() error { return Teardown("renamed") }))
	}
	if after := host.Run("nft", "--handle", "list", "ruleset"); after != before {
		t.Errorf("the ruleset was\n%s\nand is\n%s", before, after)
	}
}

func TestRepairOfMoreBansThanOneTransactionTakes(t *testing.T) {
	t.Parallel()
	d := opened(t, testenv.NewHost(t), Options{})
	networks := many(40_000, false)
	d.add(0, strings.Repeat("x", nft.MaxComment), networks...)
	d.host.Run("nft", "flush ruleset")
	d.ledger.Kernel.Invalidate()
	_, err := d.writeBatch()
	testenv.Must(t, err)
	if len(d.kernel.backlog) == 0 {
		t.Fatal("one transaction took them all")
	}
	testenv.Must(t, d.Unblock(d.kernel.backlog[0].Prefix()))
	testenv.Must(t, d.syncKernel())
	if n := strings.Count(d.host.Run("nft", "list", "set", "inet", "iocaine", "blocks_v6"), "expires"); n != len(networks)-1 {
		t.Errorf("the kernel holds %d of %d", n, len(networks)-1)
	}
}

func TestCommandPutsAMissingTableBackItself(t *testing.T) {
	t.Parallel()
	d := opened(t, testenv.NewHost(t), Options{})
	d.block(0, "192.0.2.2")
	d.host.Run("nft", "flush ruleset")
	d.add(0, "", prefix("192.0.2.3"))
	if got := held(t, d.host); len(got) != 2 {
		t.Errorf("the kernel holds %v", got)
	}
}

func TestAuditFindsMissingRules(t *testing.T) {
	t.Parallel()
	d := opened(t, testenv.NewHost(t), Options{})
	d.host.Run("nft", "flush table inet iocaine")
	d.audit(t.Context())
	if len(d.damaged) == 0 {
		t.Error("no repair was asked for")
	}
}
