package metrics

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

func junk(prefix string, n int) (hosts []string) {
	for i := range n {
		hosts = append(hosts, fmt.Sprint(prefix, i))
	}
	return hosts
}

// counts returns a scrape's values by host, and their sum.
func counts(t *testing.T, r *Registry) (byHost map[string]int, sum int) {
	t.Helper()
	byHost = map[string]int{}
	for line := range strings.Lines(scrape(t, r)) {
		if labels, count, ok := strings.Cut(strings.TrimSpace(line), `"} `); ok {
			n, _ := strconv.ParseFloat(count, 64)
			byHost[strings.TrimPrefix(labels, `hits{host="`)] = int(n)
			sum += int(n)
		}
	}
	return byHost, sum
}

func TestARealHostTakesThePlaceOfJunkFromTheLastRun(t *testing.T) {
	path := filepath.Join(t.TempDir(), "metrics.json")
	r := NewRegistry()
	hits(t, r, "old.example", "old.example")
	hits(t, r, junk("junk", 2*MaxSeries)...)
	testenv.Must(t, r.Save(path))

	r = NewRegistry()
	testenv.Must(t, r.Load(path))
	c, _ := r.Counter("hits", "Hits.", "host")
	r.Restore(c)
	hits(t, r, "new.example", "new.example", "new.example")
	got, sum := counts(t, r)
	if got["old.example"] != 2 || got["new.example"] != 3 || sum != 2*MaxSeries+5 || len(got) != MaxSeries+1 {
		t.Errorf("old %d, new %d, and %d series count %d", got["old.example"], got["new.example"], len(got), sum)
	}
}

func TestJunkThatWasSentOftenFades(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := NewRegistry()
		hits(t, r, slices.Repeat(junk("junk", MaxSeries), 50)...)
		var got map[string]int
		for range 7 {
			hits(t, r, "example.org")
			got, _ = counts(t, r)
			time.Sleep(halfLife)
		}
		if got["example.org"] == 0 {
			t.Error("a host with a request a day has no series after a week")
		}
	})
}

func TestUnderAFloodNoCountFallsOrIsLost(t *testing.T) {
	const senders, each = 4, 20_000
	r := NewRegistry()
	hits(t, r, junk("first", MaxSeries)...)
	c, _ := r.Counter("hits", "Hits.", "host")
	var flood sync.WaitGroup
	for sender := range senders {
		flood.Go(func() {
			for i := range each {
				host := fmt.Sprint(sender, "-", i/5)
				if i%100 == 0 {
					host = "example.org"
				}
				_ = c.Add(1, host)
			}
		})
	}
	var last map[string]int
	for range 10 {
		got, _ := counts(t, r)
		if got[Overflow] < last[Overflow] || len(got) > MaxSeries+1 {
			t.Errorf("%d series, and the overflow went from %d to %d", len(got), last[Overflow], got[Overflow])
		}
		last = got
	}
	flood.Wait()
	got, sum := counts(t, r)
	if got["example.org"] == 0 || sum != MaxSeries+senders*each {
		t.Errorf("the real host has %d, and all have %d", got["example.org"], sum)
	}
}

func BenchmarkAdd(b *testing.B) {
	for name, hosts := range map[string][]string{"known": {"example.org"}, "junk": junk("junk", 100*MaxSeries)} {
		b.Run(name, func(b *testing.B) {
			c, _ := NewRegistry().Counter("hits", "Hits.", "host")
			for i := 0; b.Loop(); i++ {
				_ = c.Add(1, hosts[i%len(hosts)])
			}
		})
	}
}
