package firewall

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/testenv"
)

func TestRandomSequenceLeavesKernelAndLedgerEqual(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			randomSequence(t, rand.New(rand.NewPCG(seed, 1)))
		})
	}
}

func randomSequence(t *testing.T, random *rand.Rand) {
	var networks []netip.Prefix
	for i := range 5 {
		for _, form := range []string{"192.0.2.%d", "192.0.%d.0/24", "2001:db8:0:%d::/64", "2001:db8:%d::/48"} {
			networks = append(networks, prefix(fmt.Sprintf(form, i)))
		}
	}
	host, opts := testenv.NewHost(t), Options{StateDirectory: t.TempDir(), GCInterval: 5 * time.Millisecond, BatchSize: 3}
	d, model := start(t, host, opts), map[netip.Prefix]bool{}
	check := func() {
		t.Helper()
		var want []string
		for _, p := range slices.SortedFunc(maps.Keys(model), netip.Prefix.Compare) {
			want = append(want, cidr.Format(p))
		}
		testenv.Eventually(t, fmt.Sprint("the ledger is ", want), func() bool { return slices.Equal(want, d.listed()) })
		d.wantMirrored()
	}
	for step := range 250 {
		p, reason := networks[random.IntN(len(networks))], fmt.Sprint("step ", step)
		switch n := random.IntN(100); {
		case n < 35:
			testenv.Must(t, d.Block(p, time.Duration(step+1)*time.Hour, reason))
			model[p] = true
		case n < 45:
			d.add(time.Hour, reason, p)
			model[p] = true
		case n < 65:
			_ = d.Unblock(p) // it may have no ban
			delete(model, p)
		case n < 75:
			d.add(time.Duration(1+random.IntN(20))*time.Millisecond, reason, p)
			delete(model, p)
		case n < 80:
			host.Run("nft", "flush ruleset")
		case n < 82:
			_, err := d.Flush()
			testenv.Must(t, err)
			clear(model)
		case n < 86:
			d.stop()
			opts.IPv6Prefix = []int{48, 64}[random.IntN(2)]
			d = start(t, host, opts)
		case n < 88:
			d.stop()
			host = testenv.NewHost(t)
			d = start(t, host, opts)
		default:
			check()
		}
	}
	check()
}
