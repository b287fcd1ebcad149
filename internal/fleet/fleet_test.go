package fleet

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/internal/testenv"
)

func TestNodesEndWithTheLastChangeOfEachKey(t *testing.T) {
	t.Parallel()
	server, random := startRedis(t), rand.New(rand.NewPCG(1, 2))
	nodes := []*node{newNode(t, server), newNode(t, server), newNode(t, server)}
	model := map[netip.Prefix]string{}
	for step := range 600 {
		n, p := nodes[random.IntN(3)], netip.PrefixFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(random.IntN(40))}), 32)
		switch choice := random.IntN(100); {
		case choice < 3:
			n.restart(nil)
		case choice < 7:
			n.restart(server)
		case choice < 8:
			testenv.Must(t, server.FlushAll(t.Context()).Err())
		case choice < 9 && step < 400:
			_, err := n.wall.Flush()
			testenv.Must(t, err)
			clear(model)
		case choice < 30:
			if n.wall.Unblock(p) == nil {
				delete(model, p)
			}
		case choice < 50:
			model[p] = fmt.Sprint("step ", step)
			_, err := n.wall.Add(t.Context(), []netip.Prefix{p}, time.Duration(1+random.IntN(9))*time.Hour, model[p])
			testenv.Must(t, err)
		case choice < 70:
			_ = n.lists.Remove("l", p.String()) // It may be absent.
		default:
			testenv.Must(t, n.lists.Add("l", p.String(), time.Duration(random.IntN(3))*time.Hour, fmt.Sprint(step)))
		}
	}
	for _, n := range nodes {
		n.restart(server)
	}
	nodes = append(nodes, newNode(t, server))
	testenv.Eventually(t, "the model's bans, and equal lists", func() bool {
		bans := slices.Collect(nodes[0].wall.List())
		for _, b := range bans {
			if model[b.Prefix] != b.Reason {
				return false
			}
		}
		return len(bans) == len(model) && !slices.ContainsFunc(nodes, func(n *node) bool { return n.holdings() != nodes[0].holdings() })
	})
	if len(model) == 0 || nodes[3].lists.Len("l") == 0 {
		t.Error("nothing was left to compare")
	}
}

func TestStaleNodeThatExtendsABanDoesNotUndoTheUnban(t *testing.T) {
	t.Parallel()
	server := startRedis(t)
	lifted := netip.MustParsePrefix("192.0.2.1/32")
	kept := netip.MustParsePrefix("192.0.2.2/32")
	a, stale := newNode(t, server), newNode(t, server)
	testenv.Must(t, a.wall.Block(lifted, time.Hour, ""))
	testenv.Must(t, a.wall.Block(kept, time.Hour, ""))
	testenv.Eventually(t, "the bans", func() bool { return stale.banned("192.0.2.1/32") && stale.banned("192.0.2.2/32") })
	stale.restart(nil)
	testenv.Must(t, a.wall.Unblock(lifted))
	testenv.Must(t, stale.wall.Block(lifted, 2*time.Hour, "extended"))
	testenv.Must(t, stale.wall.Block(kept, 2*time.Hour, "extended"))
	stale.restart(server)
	testenv.Eventually(t, "agreement", func() bool { return a.holdings() == stale.holdings() })
	if got := a.holdings(); a.banned("192.0.2.1/32") || !strings.Contains(got, "extended") {
		t.Errorf("the fleet has:\n%s", got)
	}
}

func TestBansFromBeforeTheFleetAreShared(t *testing.T) {
	t.Parallel()
	server, old := startRedis(t), newNode(t, nil)
	testenv.Must(t, old.wall.Block(netip.MustParsePrefix("2001:db8::1/128"), time.Hour, ""))
	testenv.Must(t, old.lists.Add("l", "a key", 0, ""))
	old.stop()
	testenv.Must(t, os.Remove(old.dir+"/fleet.db"))
	old.restart(server)
	other := newNode(t, server)
	testenv.Eventually(t, "both", func() bool { return other.banned("2001:db8::/64") && other.lists.Has("l", "a key") })
}

func TestGapInTheStreamIsMadeUpFor(t *testing.T) {
	t.Parallel()
	server := startRedis(t)
	a, b := newNode(t, server), newNode(t, server)
	a.awaitUp()
	b.awaitUp()
	testenv.Must(t, server.HSet(t.Context(), "p:lists", "l missed", fmt.Sprintf("1 %d %[1]d 0 0 ", forever)).Err())
	testenv.Must(t, server.HIncrBy(t.Context(), "p:fleet", "changes", 1).Err())
	testenv.Must(t, a.lists.Add("l", "next", 0, ""))
	testenv.Eventually(t, "the missed entry", func() bool { return b.lists.Has("l", "missed") })
}

func TestWhatIsInRedisIsChecked(t *testing.T) {
	t.Parallel()
	server, now := startRedis(t), time.Now()
	at := func(stamp, until time.Time, reason string) string {
		return record{version{stamp.UnixMicro(), until.UnixMilli(), until.UnixMilli()}, terms{reason: reason}}.String()
	}
	good := at(now, now.Add(time.Hour), "\x1b[2J")
	bad := map[string]string{
		"192.0.2.1/24": good, "::ffff:192.0.2.2/128": good, "no network": good, "192.0.2.3/32": "", "192.0.2.4/32": "-1 2 3 4 5 ",
		"192.0.2.5/32": at(now.Add(time.Hour), now.Add(2*time.Hour), ""), "192.0.2.6/32": at(now, now.Add(time.Hour), strings.Repeat("x", 1<<20)),
	}
	testenv.Must(t, server.HSet(t.Context(), "p:bans:web", bad).Err())
	expired := at(now.Add(-time.Hour), now.Add(-time.Second), "")
	testenv.Must(t, server.HSet(t.Context(), "p:bans:web", "192.0.2.9/32", good, "127.0.0.1/32", good, "192.0.2.10/32", expired).Err())
	testenv.Must(t, server.HSet(t.Context(), "p:lists", "allow example.org", good, "a/b c", good).Err())
	n := newNode(t, server)
	n.awaitUp()
	want := fmt.Sprintln("192.0.2.9/32", now.Add(time.Hour).UnixMilli(), "?[2J")
	if s := n.Status(); s.Rejected != uint64(len(bad)+2) || s.Refused != 1 || n.holdings() != want {
		t.Errorf("%+v, with:\n%s", s, n.holdings())
	}
	if left := server.HKeys(t.Context(), "p:bans:web").Val(); len(left) != 2 {
		t.Errorf("Redis still has %q", left)
	}
	testenv.Must(t, server.XAdd(t.Context(), &redis.XAddArgs{Stream: "p:tallies", Values: []string{"counts", "\x7f"}}).Err())
	testenv.Eventually(t, "the bad batch", func() bool { return n.Status().Rejected == uint64(len(bad)+3) })

	testenv.Must(t, server.HSet(t.Context(), "p:fleet", "format", "2").Err())
	testenv.Eventually(t, "the refusal of a newer format", func() bool { return strings.Contains(n.Status().Error, "has format 2") })
}

func TestStampsOfAClockThatWasAheadAreRewound(t *testing.T) {
	t.Parallel()
	server, n := startRedis(t), newNode(t, nil)
	testenv.Must(t, n.lists.Add("l", "key", 0, ""))
	b := n.books["lists"]
	b.mu.Lock()
	b.set("l key", mark{version: version{time.Now().AddDate(1, 0, 0).UnixMicro(), forever, forever}})
	b.mu.Unlock()
	n.restart(server)
	other := newNode(t, server)
	testenv.Eventually(t, "the entry", func() bool { return other.lists.Has("l", "key") })
}

func TestCountsWaitInABoundedQueue(t *testing.T) {
	t.Parallel()
	n := newNode(t, nil)
	hits, err := n.opts.Tallies.Open("hits", tally.Spec{Window: 300 * 24 * time.Hour, Shared: true, Fields: []tally.Field{{Name: "n"}}})
	testenv.Must(t, err)
	now := time.Now()
	for i := range maxCounts + 10 {
		hits.Add(now, fmt.Sprint(i), 0, "", 1)
		hits.Add(now, "0", 0, "", 1)
	}
	if s := n.Status(); s.Pending != maxCounts || s.Dropped != 10 || n.counts.take()[0].Amount != maxCounts+11 {
		t.Errorf("%+v", s)
	}
	hits.Add(now, "k", 0, "", 5)
	hits.Reset("k")
	hits.Add(now, "k", 0, "", 2)
	var batch []byte
	changes := n.counts.take()
	for _, c := range changes {
		batch = appendChange(batch, c)
	}
	if got, ok := parseChanges(batch); !ok || !slices.Equal(got, changes) || len(got) != 3 || got[2].Amount != 2 {
		t.Errorf("around a reset: %+v", got)
	}
}

func TestOldCountsLeaveRedis(t *testing.T) {
	t.Parallel()
	server, keys := startRedis(t), []string{"fleet", "tallies"}
	testenv.Must(t, server.HSet(t.Context(), "fleet", "epoch", "e").Err())
	for range 40 {
		testenv.Must(t, countScript.Run(t.Context(), server, keys, "e", "node", "secret", make([]byte, 1<<20), 0).Err())
	}
	bySize := server.XLen(t.Context(), "tallies").Val()
	testenv.Must(t, countScript.Run(t.Context(), server, keys, "e", "node", "secret", "", forever).Err())
	if byAge := server.XLen(t.Context(), "tallies").Val(); bySize != 31 || byAge != 0 {
		t.Errorf("%d batches are left by size, and %d by age", bySize, byAge)
	}
}

func TestVersion1IsRead(t *testing.T) {
	t.Parallel()
	n := newNode(t, nil)
	n.stop()
	n.dir = t.TempDir()
	testenv.Must(t, os.CopyFS(n.dir, os.DirFS("testdata/version-1")))
	n.restart(nil)
	if v := n.books["lists"].version("logins ada lovelace"); v != (version{1_790_000_000_000_001, 0, forever}) {
		t.Errorf("the removal is %+v", v)
	}
	if want := strings.Repeat("0123456789abcdef", 4); hex.EncodeToString(n.Key()) != want || hex.EncodeToString(StoredKey(n.dir)) != want {
		t.Errorf("the key is %x", n.Key())
	}
}

func TestVersion1InRedisIsRead(t *testing.T) {
	t.Parallel()
	server := startRedis(t)
	fields, err := os.ReadFile("testdata/version-1.redis")
	testenv.Must(t, err)
	for line := range strings.Lines(string(fields)) {
		words := strings.SplitN(strings.TrimSuffix(line, "\n"), "\t", 3)
		testenv.Must(t, server.HSet(t.Context(), words[0], words[1], words[2]).Err())
	}
	n := newNode(t, server)
	n.awaitUp()
	const want = "logins ada lovelace 999999999999999 café\n2001:db8::/64 4700000000000 poisoned-url\n"
	if got := n.holdings(); got != want || n.Key()[1] != 0x23 {
		t.Errorf("the key is %x, with:\n%s", n.Key(), got)
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for want, cfg := range map[string]config.Redis{
		"database number":  {URL: "redis://localhost/one"},
		"no option but db": {URL: "redis://localhost?skip_verify=true"},
		"rediss://":        {URL: "redis://localhost", CAFile: "ca.pem"},
		"no certificate":   {URL: "rediss://localhost", CAFile: "fleet.go"},
		"Sentinel's host":  {URL: "unix:///run/redis.sock", SentinelMaster: "main"},
	} {
		if err := Check(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v", cfg, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("1790000000000000 1790000009000 1790000009000 1790000000000 2 a reason")
	f.Add(string(appendChange(nil, tally.Change{Tally: "t", Key: "k", Field: "f", Slice: time.Unix(60, 0), Hash: 7, Amount: -1})))
	f.Fuzz(func(t *testing.T, text string) {
		if r, ok := parseRecord(text, time.Now()); ok {
			if again, _ := parseRecord(r.String(), time.Now()); again != r {
				t.Errorf("%+v became %+v", r, again)
			}
		}
		changes, _ := parseChanges([]byte(text))
		for _, c := range changes {
			if again, ok := parseChanges(appendChange(nil, c)); !ok || again[0] != c {
				t.Errorf("%+v became %+v", c, again)
			}
		}
	})
}

// BenchmarkJoin times a new node until it has a fleet's 100,000 bans.
func BenchmarkJoin(b *testing.B) {
	const bans = 100_000
	server := startRedis(b)
	first, addr := newNode(b, server), netip.MustParseAddr("240.0.0.0")
	for range bans {
		addr = addr.Next()
		testenv.Must(b, first.wall.Block(netip.PrefixFrom(addr, 32), time.Hour, "poisoned-url"))
	}
	testenv.Eventually(b, "Redis to have them", func() bool { return server.HLen(b.Context(), "p:bans:web").Val() == bans })
	for b.Loop() {
		n := newNode(b, server)
		n.awaitUp()
		if n.wall.Stats().ActiveV4 != bans {
			b.Fatal(n.wall.Stats())
		}
		n.stop()
	}
	b.ReportMetric(float64(server.MemoryUsage(b.Context(), "p:bans:web").Val())/bans, "redis-B/ban")
}
