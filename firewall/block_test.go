package firewall

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"go.uber.org/goleak"

	"github.com/iocained/iocained/firewall/internal/nft"
	"github.com/iocained/iocained/internal/testenv"
)

func TestKernelHoldsEveryBanOfALargeBurst(t *testing.T) {
	t.Parallel()
	d := opened(t, testenv.NewHost(t), Options{})
	for _, p := range append(many(2500, false), many(2500, true)...) {
		testenv.Must(t, d.Block(p, 0, strings.Repeat("x", 500)))
	}
	if s := d.Stats(); s.BlocksV4+s.BlocksV6 != 0 || s.Pending != 5000 {
		t.Errorf("bans count before the kernel has them: %+v", s)
	}
	d.run().stop()
	if n, s := len(held(t, d.host)), d.Stats(); n != 5000 || s.BlocksV4 != 2500 || s.BlocksV6 != 2500 || s.FailedBatches != 0 {
		t.Errorf("the kernel holds %d of 5000: %+v", n, s)
	}
}

func TestRenewalReachesTheKernelAndCountsOnce(t *testing.T) {
	t.Parallel()
	d := start(t, testenv.NewHost(t), Options{})
	want := func(what string, seconds int) {
		t.Helper()
		if e := held(t, d.host)["blocks_v4 192.0.2.2"]; e.Expires > seconds || e.Expires < seconds-60 {
			t.Errorf("%s: the element is %+v, want about %d s", what, e, seconds)
		}
	}
	d.block(time.Hour, "192.0.2.2")
	d.block(2*time.Hour, "192.0.2.2")
	want("a longer ban extends", 7200)
	d.block(time.Minute, "192.0.2.2")
	want("a shorter one does not cut", 7200)
	d.add(10*time.Minute, "", prefix("192.0.2.2"))
	want("a command does", 600)
	if n := d.Stats().BlocksV4; n != 1 {
		t.Errorf("counted %d bans", n)
	}
}

func TestReturningOffenderIsRecognisedAfterARestart(t *testing.T) {
	t.Parallel()
	host, opts := testenv.NewHost(t), Options{StateDirectory: t.TempDir(), Timeout: time.Hour}
	d := start(t, host, opts)
	d.block(time.Millisecond, "192.0.2.2")
	testenv.Eventually(t, "the ban ends", func() bool { return !d.has("192.0.2.2") })
	d.stop()
	began := time.Now()
	start(t, host, opts).block(0, "192.0.2.2")
	if e := held(t, host)["blocks_v4 192.0.2.2"]; e.Timeout < 7200-secondsSince(began) || e.Timeout > 7200 {
		t.Errorf("the second ban is %+v, want 2 hours", e)
	}
}

func TestFullFirewallRefusesOneBanAndKeepsTheRest(t *testing.T) {
	t.Parallel()
	d := start(t, testenv.NewHost(t), Options{Size: 2, GCInterval: 10 * time.Millisecond})
	d.block(0, "192.0.2.2", "192.0.2.3")
	if err := d.Block(prefix("192.0.2.4"), 0, ""); !errors.Is(err, ErrFull) || d.Stats().RefusedFull != 1 {
		t.Errorf("Block = %v, with %+v", err, d.Stats())
	}
	d.wantLog("raise size")
	d.block(5*time.Hour, "192.0.2.3", "2001:db8::2")
	d.wantListed("192.0.2.2", "192.0.2.3", "2001:db8::/64")
	d.add(time.Millisecond, "", prefix("192.0.2.2"))
	testenv.Eventually(t, "an expired ban makes room", func() bool { return d.Block(prefix("192.0.2.4"), 0, "") == nil })
	d.wantMirrored()
}

func TestSettingsThatLeaveTheKernelOutRemoveTheOldTable(t *testing.T) {
	t.Parallel()
	for name, opts := range map[string]Options{"none": {Backend: "none"}, "dry run": {DryRun: true}} {
		host := testenv.NewHost(t)
		opts.StateDirectory = t.TempDir()
		start(t, host, Options{StateDirectory: opts.StateDirectory}).stop()
		d := start(t, host, opts)
		d.block(0, "192.0.2.2")
		d.wantListed("192.0.2.2")
		d.wantLog("network=192.0.2.2/32 for=4h reason=test")
		if enforced := !opts.DryRun; d.has("192.0.2.2") != enforced || (d.Stats().BlocksV4 == 1) != enforced {
			t.Errorf("%s: Has = %t, with %+v", name, d.has("192.0.2.2"), d.Stats())
		}
		if rules := host.Run("nft", "list", "ruleset"); rules != "" {
			t.Errorf("%s: the kernel holds\n%s", name, rules)
		}
	}
}

func TestCommandsReportEachEntry(t *testing.T) {
	t.Parallel()
	d := start(t, testenv.NewHost(t), Options{StateDirectory: t.TempDir()})
	began := time.Now()
	results, err := d.Add(t.Context(), []netip.Prefix{
		prefix("2001:db8::5"), prefix("10.1.2.3"), {}, netip.MustParsePrefix("::ffff:192.0.2.9/120"), prefix("2001:db8::6"), prefix("192.0.2.7"),
	}, time.Hour, "by hand")
	testenv.Must(t, err)
	if r := results; r[0].Prefix != prefix("2001:db8::/64") || r[0].Renewed || !errors.Is(r[1].Err, ErrProtected) ||
		r[2].Err == nil || r[3].Prefix != prefix("192.0.2.0/24") || !r[4].Renewed || r[5].Until.Sub(began) < 59*time.Minute {
		t.Errorf("Add = %+v", r)
	}
	if diff := d.difference(); diff != "" {
		t.Errorf("Add returned before the kernel had it:\n%s", diff)
	}
	e := d.Explain(netip.MustParseAddr("192.0.2.7"))
	if !e.Banned || len(e.Bans) != 2 || e.Bans[0].Prefix.Bits() != 32 || e.Bans[0].Reason != "by hand" {
		t.Errorf("Explain = %+v", e)
	}
	if e := d.Explain(netip.MustParseAddr("10.1.2.3")); e.Banned || e.ProtectedBy != prefix("10.0.0.0/8") || e.Protection != "private" {
		t.Errorf("Explain = %+v", e)
	}

	results, err = d.Remove(t.Context(), []netip.Prefix{prefix("2001:db8::99"), prefix("192.0.2.8")})
	testenv.Must(t, err)
	if r := results; r[0].Err != nil || !errors.Is(r[1].Err, ErrNotBanned) || !strings.Contains(r[1].Err.Error(), "192.0.2.0/24") {
		t.Errorf("Remove = %+v", r)
	}
	for b := range d.List() {
		d.block(0, b.Prefix.String()) // would hang if List held a lock
	}
	if n, err := d.Flush(); n != 2 || err != nil || len(held(t, d.host)) != 0 {
		t.Errorf("Flush = %d, %v, leaving %v", n, err, held(t, d.host))
	}

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if results, err = d.Add(ended, many(1, true), 0, ""); !errors.Is(err, context.Canceled) || results[0].Err == nil {
		t.Errorf("a cancelled Add = %+v, %v", results, err)
	}
	d.wantListed()
	d.stop()
	if _, err := d.Add(t.Context(), many(1, true), 0, ""); !errors.Is(err, errClosed) {
		t.Errorf("Add after the end = %v", err)
	}
}

func TestBadValuesAreRefused(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	for want, opts := range map[string]Options{
		"unknown backend": {Backend: "pf"}, "ipv6-prefix": {IPv6Prefix: 129}, "negative": {Size: -1},
		"100 years": {Timeout: longestBan + 1}, "entry 1 of allow": {Allow: make([]netip.Prefix, 1)},
	} {
		if _, err := open(opts, host.FD()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	d := start(t, host, Options{})
	if d.Block(prefix("192.0.2.2"), -time.Second, "") == nil || d.Block(netip.Prefix{}, 0, "") == nil {
		t.Error("Block took a negative timeout, or no address")
	}
	d.block(longestBan, "::/0")
	d.wantMirrored()
	if d.Has(netip.Addr{}) {
		t.Error("a client without an address is banned")
	}
}

func TestRulesetWithOddReasonsLoadsAgain(t *testing.T) {
	t.Parallel()
	d := start(t, testenv.NewHost(t), Options{})
	for i, reason := range []string{`a "quoted" } word`, "two\nlines\x00\x1b[2J", `ends in \`, strings.Repeat("é", 200), "\xff$x;#", ""} {
		d.add(0, reason, many(6, false)[i], netip.PrefixFrom(netip.MustParseAddr("192.0.2.0"), 32-i))
	}
	d.wantMirrored()
	saved := testenv.File(t, "saved.nft", d.host.Run("nft", "list", "ruleset"))
	d.host = testenv.NewHost(t)
	d.host.Run("nft", "-f", saved)
	d.wantMirrored()
}

func FuzzCleanReason(f *testing.F) {
	for _, seed := range []string{"poisoned-url", "\"\\\n\u202e", strings.Repeat("世", 200), "\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, reason string) {
		s := cleanReason(reason)
		unsafe := func(r rune) bool { return r == '"' || r == '\\' || !unicode.IsPrint(r) }
		if len(s) > nft.MaxComment || !utf8.ValidString(s) || strings.ContainsFunc(s, unsafe) || cleanReason(s) != s {
			t.Errorf("cleanReason(%q) = %q", reason, s)
		}
	})
}

func TestHasDoesNotAllocateAndRunLeavesNothingBehind(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	d := start(t, testenv.NewHost(t), Options{StateDirectory: t.TempDir()})
	d.block(0, "192.0.2.0/24", "2001:db8::2")
	d.stop()
	for addr, want := range map[string]bool{"192.0.2.9": true, "::ffff:192.0.2.9": true, "2001:db8::9%eth0": true, "198.51.100.1": false} {
		a, got := netip.MustParseAddr(addr), false
		if allocs := testing.AllocsPerRun(100, func() { got = d.Has(a) }); allocs != 0 || got != want {
			t.Errorf("Has(%s) = %t, with %v allocations", addr, got, allocs)
		}
	}
}
