package lists

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

func TestListsAgreeWithAPlainModel(t *testing.T) {
	random, now := rand.New(rand.NewPCG(1, 2)), time.UnixMilli(1_790_000_000_000)
	s := InMemory(func() time.Time { return now })
	model := map[netip.Prefix]time.Time{}
	told := map[string]bool{}
	s.Subscribe(func(c Change) {
		told[c.Key] = true
		if c.Removed {
			delete(told, c.Key)
		}
	})
	addr := func() netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(random.IntN(64))}) }
	for range 20_000 {
		now = now.Add(time.Second)
		maps.DeleteFunc(model, func(_ netip.Prefix, until time.Time) bool { return !until.IsZero() && !until.After(now) })
		p := netip.PrefixFrom(addr(), 32-random.IntN(5)).Masked()
		_, listed := model[p]
		if random.IntN(2) == 0 {
			if err := s.Remove("l", p.String()); (err == nil) != listed || err != nil && !errors.Is(err, ErrNotListed) {
				t.Fatalf("removing %s, listed %v: %v", p, listed, err)
			}
			delete(model, p)
		} else if lasts := time.Duration(random.IntN(20)) * time.Second; lasts == 0 {
			testenv.Must(t, s.Add("l", p.String(), 0, ""))
			model[p] = time.Time{}
		} else {
			testenv.Must(t, s.Add("l", p.String(), lasts, ""))
			model[p] = now.Add(lasts)
		}
		a := addr()
		want := slices.ContainsFunc(slices.Collect(maps.Keys(model)), func(p netip.Prefix) bool { return p.Contains(a) })
		if s.HasAddr("l", a) != want || s.Has("l", "::ffff:"+a.String()) != want || len(slices.Collect(s.Entries("l"))) != len(model) {
			t.Fatalf("%s should be found: %v, among %v", a, want, model)
		}
	}
	s.sweep()
	if len(told) != len(model) {
		t.Errorf("a subscriber knows %d of %d entries", len(told), len(model))
	}
}

func TestKeysHaveOneSpelling(t *testing.T) {
	for given, want := range map[string]string{
		" 192.0.2.1/32 ": "192.0.2.1", "2001:DB8:0::1/64": "2001:db8::/64", "::ffff:192.0.2.1": "192.0.2.1",
		"Ada ": "Ada ", "dead.beef": "dead.beef", "192.0.2.1/login": "192.0.2.1/login", "caf\xe9": "caf\uFFFD",
	} {
		s := InMemory(time.Now)
		testenv.Must(t, s.Add("l", given, 0, "why"))
		if e, _ := s.Find("l", given); e.Key != want || e.Reason != "why" || !s.Has("l", want) || s.Has("other", want) {
			t.Errorf("%q became %+v", given, e)
		}
	}
}

func TestBadEntriesAreRefused(t *testing.T) {
	s := InMemory(time.Now)
	for _, c := range []struct {
		list, key string
		lasts     time.Duration
		want      string
	}{
		{"", "k", 0, "cannot name"}, {"a b", "k", 0, "cannot name"}, {"..", "k", 0, "cannot name"},
		{"Allow", "192.0.2.1", 0, `write "allow"`}, {Allow, "example.org", 0, "not an address"},
		{"l", "", 0, "empty"}, {"l", strings.Repeat("k", maxKey+1), 0, "1024 bytes"},
		{"l", "192.0.2.0/33", 0, "from 0 to 32"}, {"l", "k", -time.Second, "cannot last"},
	} {
		if err := s.Add(c.list, c.key, c.lasts, ""); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q %.20q: %v", c.list, c.key, err)
		}
	}
	if names := s.Names(); len(names) > 0 {
		t.Errorf("there are lists: %v", names)
	}
}

func TestFullListsLeaveRoomInAllow(t *testing.T) {
	now := time.Now()
	s := InMemory(func() time.Time { return now })
	fill := func(add func(i int) error) (n int) {
		for ; n < 10_000; n++ {
			if err := add(n); errors.Is(err, ErrFull) {
				break
			}
		}
		return n
	}
	s.room = 1000 * (entryBytes + 4)
	lists := fill(func(i int) error { return s.Add(fmt.Sprint("l", i), "0000", time.Hour, "") })
	entries := fill(func(i int) error { return s.Add("l0", fmt.Sprintf("%04d", i), time.Hour, "") })
	allowed := fill(func(i int) error { return s.Add(Allow, fmt.Sprintf("2001:db8::%x", i), time.Hour, "") })
	if lists != maxLists || entries != 1000-maxLists+1 || allowed != maxAllowed {
		t.Errorf("%d lists, %d entries, %d allowed", lists, entries, allowed)
	}
	now = now.Add(time.Hour)
	if len(s.Names()) > 0 || s.bytes != 0 {
		t.Errorf("after their time, lists %v take %d bytes", s.Names(), s.bytes)
	}
}

func TestHasAddrDoesNotAllocate(t *testing.T) {
	s, addr := InMemory(time.Now), netip.MustParseAddr("2001:db8::1")
	testenv.Must(t, s.Add("l", "2001:db8::/32", time.Hour, ""))
	if n := testing.AllocsPerRun(100, func() { _, _ = s.HasAddr("l", addr), s.HasAddr("absent", addr) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzKey(f *testing.F) {
	for _, key := range []string{"ada", "::ffff:192.0.2.0/120", "fe80::1%eth0", "1.\xff", " "} {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, given string) {
		s := InMemory(time.Now)
		if s.Add("l", given, 0, "") != nil {
			return
		}
		if e, ok := s.Find("l", given); !ok || s.Remove("l", e.Key) != nil {
			t.Errorf("%q is not found, or not removed as %q", given, e.Key)
		}
	})
}

func BenchmarkHasAddr(b *testing.B) {
	s, addr := InMemory(time.Now), netip.MustParseAddr("240.0.0.0")
	for range 1_000_000 {
		addr = addr.Next()
		testenv.Must(b, s.Add("million", addr.String(), time.Hour, "import"))
	}
	for _, list := range []string{"absent", "million"} {
		b.Run(list, func(b *testing.B) {
			for b.Loop() {
				s.HasAddr(list, addr)
			}
		})
	}
}
