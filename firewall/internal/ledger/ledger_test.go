package ledger

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"
)

var client = netip.MustParsePrefix("192.0.2.1/32")

func TestBanDoublesForAReturningOffender(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 6 * time.Hour
		l := New(10, limit)
		offend := func(timeout, want time.Duration) {
			t.Helper()
			b, _, err := l.Offend(client, timeout, limit, "")
			if got := time.Until(b.Until); err != nil || got != want {
				t.Errorf("banned for %v, want %v (error %v)", got, want, err)
			}
		}
		for _, hours := range []time.Duration{1, 2, 4, 6, 6} {
			offend(time.Hour, hours*time.Hour)
			offend(time.Hour, hours*time.Hour) // a request that was under way
			time.Sleep(hours * time.Hour)
			l.Sweep()
		}
		time.Sleep(limit)
		offend(time.Hour, time.Hour)
		time.Sleep(time.Hour)
		l.Remove(client)
		offend(time.Hour, time.Hour)
		time.Sleep(time.Hour)
		offend(9*time.Hour, 9*time.Hour)
	})
}

func TestLedgerAgreesWithAPlainModel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const size = 12
		random := rand.New(rand.NewPCG(1, 2))
		address := func() netip.Addr {
			n := func() byte { return byte(random.IntN(3) * 127) }
			if random.IntN(2) == 0 {
				return netip.AddrFrom4([4]byte{n(), 0, n(), n()})
			}
			return netip.AddrFrom16([16]byte{0: n(), 7: n(), 8: n(), 15: n()})
		}
		l, model := New(size, time.Minute), map[netip.Prefix]Ban{}
		for step := range 20_000 {
			addr := address()
			p := netip.PrefixFrom(addr, addr.BitLen()-random.IntN(addr.BitLen()+1)/(1+random.IntN(9))).Masked()
			l.Sweep()
			active, covered := 0, false
			for q, b := range model {
				if !b.Until.After(time.Now()) {
					delete(model, q)
					continue
				}
				if got, _ := l.Get(q); got.Reason != b.Reason || !got.Until.Equal(b.Until) {
					t.Fatalf("step %d: got %+v, want %+v", step, got, b)
				}
				covered = covered || q.Contains(addr)
				if q.Addr().Is4() == addr.Is4() {
					active++
				}
			}
			covering := l.Covering(netip.PrefixFrom(addr, addr.BitLen()))
			if l.Covers(addr) != covered || (len(covering) > 0) != covered || len(l.IDs(time.Now())) != len(model) {
				t.Fatalf("step %d: the ledger differs on %s, which is covered: %t", step, addr, covered)
			}
			if kept := len(l.IDs(time.Time{})); kept > 4*size || len(l.reasons.numbers) > kept {
				t.Fatalf("step %d: %d records and %d reasons are kept", step, kept, len(l.reasons.numbers))
			}
			_, banned := model[p]
			switch n := random.IntN(1000); {
			case n < 600:
				timeout, reason := time.Duration(1+random.IntN(20))*time.Second, fmt.Sprint(random.IntN(50))
				_, _, err := l.Set(p, timeout, reason)
				if errors.Is(err, ErrFull) != (!banned && active == size) {
					t.Fatalf("step %d: error %v with %d bans", step, err, active)
				} else if err == nil {
					model[p] = Ban{Reason: reason, Until: time.Now().Add(timeout)}
				}
			case n < 800:
				delete(model, p)
				if l.Remove(p) != banned {
					t.Fatalf("step %d: Remove(%s) is not %t", step, p, banned)
				}
			case n < 999:
				time.Sleep(time.Second)
			default:
				l.Clear()
				clear(model)
			}
		}
	})
}
