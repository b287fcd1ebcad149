package classify

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

func randomText(rng *rand.Rand, n int) string {
	const letters = "abcABC/\xc3"
	text := make([]byte, n)
	for i := range text {
		text[i] = letters[rng.IntN(len(letters))]
	}
	return string(text)
}

// engines builds a set in each of the two ways, whatever its size.
var engines = map[string]func(patterns []string) *Patterns{
	"ahocorasick": func(patterns []string) *Patterns { return &Patterns{short: newShortList(patterns)} },
	"automaton":   func(patterns []string) *Patterns { return &Patterns{long: newAutomaton(patterns)} },
}

const usualAgent = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36"

func TestPatternsAgreeWithAPlainSearch(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	fold := func(s string) string { return string(appendLower(nil, s)) }
	for range 300 {
		patterns := make([]string, rng.IntN(30))
		for i := range patterns {
			patterns[i] = randomText(rng, 1+rng.IntN(3)+rng.IntN(3)+rng.IntN(5))
		}
		withEmpty := append(slices.Clone(patterns), "")
		chosen, err := NewPatterns(withEmpty)
		if err != nil {
			t.Fatal(err)
		}
		sets := map[string]*Patterns{"NewPatterns": chosen}
		for name, build := range engines {
			sets[name] = build(withEmpty)
		}
		for range 50 {
			text := randomText(rng, rng.IntN(3*foldBytes)>>rng.IntN(8))
			want := slices.ContainsFunc(patterns, func(p string) bool { return strings.Contains(fold(text), fold(p)) })
			for name, set := range sets {
				if set.Matches(text) != want {
					t.Fatalf("%s: %q in %q: want %v", name, patterns, text, want)
				}
			}
		}
	}
}

func TestPatternIsFoundAtEveryOffset(t *testing.T) {
	for _, pattern := range []string{"x", "GPTBot", strings.Repeat("Ab", maxShortBytes/2)} {
		for name, build := range engines {
			set := build([]string{pattern})
			for offset := range 3 * foldBytes {
				text := strings.Repeat(" ", offset) + strings.ToUpper(pattern)
				if !set.Matches(text) || !set.Matches(text+usualAgent) || set.Matches(text[:len(text)-1]) {
					t.Fatalf("%s: %q at offset %d is matched wrongly", name, pattern, offset)
				}
			}
		}
	}
}

func TestOnlyShortListsUseTheLibrary(t *testing.T) {
	for size, want := range map[int]bool{maxShortBytes: true, maxShortBytes + 1: false} {
		set, err := NewPatterns([]string{"a", strings.Repeat("b", size-1)})
		if err != nil {
			t.Fatal(err)
		}
		if got := set.short != nil; got != want {
			t.Errorf("%d bytes: short = %t, want %t", size, got, want)
		}
	}
}

func TestPatternsDoNotAllocate(t *testing.T) {
	for name, build := range engines {
		set := build([]string{"GPTBot", "Perplexity"})
		for _, text := range []string{usualAgent, strings.Repeat(usualAgent, 20)} {
			if n := testing.AllocsPerRun(100, func() { set.Matches(text) }); n != 0 {
				t.Errorf("%s: %v allocations for %d bytes", name, n, len(text))
			}
		}
	}
}

// This is for the race detector.
func TestPatternsCanBeShared(t *testing.T) {
	for name, build := range engines {
		set := build([]string{"Chrome", "Safari"})
		var users sync.WaitGroup
		for range 4 {
			users.Go(func() {
				if !set.Matches(usualAgent) {
					t.Errorf("%s: no match", name)
				}
			})
		}
		users.Wait()
	}
}

func TestTooManyPatternsAreRefused(t *testing.T) {
	if _, err := NewPatterns([]string{strings.Repeat("a", maxPatternBytes+1)}); err == nil {
		t.Error("no error")
	}
}

func tenThousandNames() []string {
	rng := rand.New(rand.NewPCG(7, 8))
	names := make([]string, 10_000)
	for i := range names {
		names[i] = crawlerName(rng) + "/1.0"
	}
	return names
}

// So many patterns have states beyond the transition table.
func TestTenThousandPatternsMatch(t *testing.T) {
	names := tenThousandNames()
	m, err := NewPatterns(names)
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range names {
		if short := name[:len(name)-1]; m.Matches(short) || !m.Matches(short+strings.ToUpper(name)) {
			t.Fatalf("%q is matched wrongly", name)
		}
	}
}

// BenchmarkTenThousandPatterns reports the heap that the built set keeps.
func BenchmarkTenThousandPatterns(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / 1e6
	}
	names := tenThousandNames()
	before := heap()
	b.ReportAllocs()
	var m *Patterns
	for b.Loop() {
		m, _ = NewPatterns(names)
	}
	b.ReportMetric(heap()-before, "MB-kept")
	if !m.Matches(names[0]) {
		b.Error("no match")
	}
}

// BenchmarkPatternEngines gives the figures behind maxShortBytes: the time to
// search a browser's user agent, and the memory that a set keeps.
func BenchmarkPatternEngines(b *testing.B) {
	for _, size := range []int{16, 32, 64, 128, 512, 2048} {
		var patterns []string
		names := strings.Join(tenThousandNames(), "")
		for i := 0; i < size; i += 8 {
			patterns = append(patterns, names[i:i+8])
		}
		for _, name := range slices.Sorted(maps.Keys(engines)) {
			b.Run(fmt.Sprintf("%d-bytes/%s", size, name), func(b *testing.B) {
				// Many copies drown the noise in the heap's size.
				sets := make([]*Patterns, 16384/size)
				before := testenv.LiveHeap()
				start := time.Now()
				for i := range sets {
					sets[i] = engines[name](patterns)
				}
				building := time.Since(start)
				kept := testenv.LiveHeap() - before
				for b.Loop() {
					if sets[0].Matches(usualAgent) {
						b.Fatal("the search ended early")
					}
				}
				b.ReportMetric(float64(kept)/1000/float64(len(sets)), "KB-kept")
				b.ReportMetric(float64(building.Microseconds())/float64(len(sets)), "µs-to-build")
			})
		}
	}
}
