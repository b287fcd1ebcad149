package firewall

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// hostsOwn has sets of our names, as a host's firewall may well have.
const hostsOwn = `table inet filter {
	set allow_v4 { type ipv4_addr; flags interval; elements = { 198.51.100.0/24 }; }
	set blocks_v4 { type ipv4_addr; flags timeout; elements = { 192.0.2.2 }; }
	set blocks_v6 { type ipv6_addr; flags timeout; }
	chain input { type filter hook input priority 0; ip saddr @blocks_v4 drop; }
}
`

func loadRules(t *testing.T, host *testenv.Host, text string) {
	t.Helper()
	host.Run("nft", "-f", testenv.File(t, "nftables.conf", text))
}

func wantRuleset(t *testing.T, host *testenv.Host, want string) {
	t.Helper()
	if got := host.Run("nft", "list", "ruleset"); got != want {
		t.Errorf("want the ruleset\n%s\ngot\n%s", want, got)
	}
}

func TestAForeignTableIsNeitherReplacedNorRemoved(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ what, name, rules string }{
		{"a firewall", "filter", hostsOwn},
		{"only a set", "filter", neighbour},
		{"only a counter", "filter", "table inet filter { counter c {}; }"},
		{"a chain of our name", "raw", "table inet raw { chain prerouting { type filter hook prerouting priority -300; notrack; }; }"},
		{"our default name", "iocaine", "table inet iocaine { chain input { type filter hook input priority 0; }; }"},
	} {
		t.Run(c.what, func(t *testing.T) {
			t.Parallel()
			host, dir := testenv.NewHost(t), t.TempDir()
			start(t, host, Options{StateDirectory: dir, TableName: c.name}).stop()
			loadRules(t, host, "flush ruleset\n"+c.rules)
			before := host.Run("nft", "list", "ruleset")

			f, err := open(Options{StateDirectory: dir, TableName: c.name}, host.FD())
			if err == nil {
				f.Close()
			}
			if err == nil || !strings.Contains(err.Error(), "inet "+c.name+" is not iocained's") || !strings.Contains(err.Error(), "table-name") {
				t.Errorf("Open said %v", err)
			}
			if host.Do(func() error { return Teardown(c.name) }) == nil {
				t.Error("Teardown said nothing")
			}
			start(t, host, Options{StateDirectory: dir, Backend: "none"}).stop() // The file names it as the last run's.
			wantRuleset(t, host, before)
		})
	}
}

func TestARepairWaitsWhileTheNameIsTheHosts(t *testing.T) {
	t.Parallel()
	d := start(t, testenv.NewHost(t), Options{TableName: "filter"})
	d.wantLog("hosts often keep their own rules")
	d.block(0, "192.0.2.3")
	loadRules(t, d.host, "flush ruleset\n"+hostsOwn)
	testenv.Eventually(t, "the trouble is shown", func() bool { return strings.Contains(d.Stats().KernelError, "is not iocained's") })
	d.host.Run("nft", "add element inet filter blocks_v4 { 192.0.2.9 }")
	before := d.host.Run("nft", "list", "ruleset")
	d.SetAllow([]netip.Prefix{prefix("203.0.113.0/24")})
	if _, err := d.Add(t.Context(), []netip.Prefix{prefix("192.0.2.4")}, 0, ""); err == nil {
		t.Error("a command said that the kernel has its ban")
	}
	wantRuleset(t, d.host, before)

	d.host.Run("nft", "flush ruleset")
	testenv.Eventually(t, "the table is back", func() bool { return d.Stats().KernelError == "" && d.intact() })
	d.wantListed("192.0.2.3", "192.0.2.4")
}

func TestRulesLoadedIntoOurTableAreKept(t *testing.T) {
	t.Parallel()
	const added = "table inet filter { chain input { type filter hook input priority 0; tcp dport { 22, 23 } drop; }; }"
	n, opts := newNetwork(t), Options{TableName: "filter", StateDirectory: t.TempDir()}
	loadRules(t, n.server, added)
	alone := n.server.Run("nft", "list", "ruleset")
	n.server.Run("nft", "flush ruleset")

	d := start(t, n.server, opts)
	d.block(0, "192.0.2.2", "198.51.100.0/24")
	loadRules(t, n.server, added)
	testenv.Eventually(t, "a repair", func() bool { return d.Stats().Repairs > 0 && d.intact() })
	d.stop()
	start(t, n.server, opts).stop()
	n.wantShut("tcp", 80, "192.0.2.2")
	n.wantShut("tcp", 22, "192.0.2.3")
	testenv.Must(t, n.server.Do(func() error { return Teardown("filter") }))
	wantRuleset(t, n.server, alone)
}

func TestOurTableIsKnownWithoutTheFile(t *testing.T) {
	t.Parallel()
	for what, change := range map[string]func(saved string) string{
		"as it was left":   func(string) string { return "" },
		"saved and loaded": func(saved string) string { return "flush ruleset\n" + saved },
		"without a chain":  func(string) string { return "flush chain inet bans prerouting; delete chain inet bans prerouting" },
		"emptied":          func(string) string { return "flush ruleset; add table inet bans" },
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			host, opts := testenv.NewHost(t), Options{TableName: "bans"}
			d := start(t, host, opts)
			d.block(0, "192.0.2.2", "2001:db8::/48")
			d.stop()
			loadRules(t, host, change(host.Run("nft", "list", "ruleset"))+"\n")
			start(t, host, opts)
			if rules := host.Run("nft", "list", "ruleset"); strings.Contains(rules, "192.0.2.2") || !strings.Contains(rules, "jump blocks") {
				t.Errorf("the table was not replaced:\n%s", rules)
			}
		})
	}
}

func TestIocainesTableIsTakenOverButNotRemoved(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	loadRules(t, host, strings.Replace(hostsOwn, "inet filter", "inet iocaine", 1))
	if host.Do(func() error { return Teardown("") }) == nil {
		t.Error("Teardown removed it, though iocaine may be running")
	}
	start(t, host, Options{})
	if now := rules(host); strings.Contains(now, "hook input") {
		t.Errorf("the table is\n%s", now)
	}
}
