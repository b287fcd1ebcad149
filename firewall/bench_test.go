package firewall

import (
	"fmt"
	"log/slog"
	"net/netip"
	"runtime"
	"runtime/metrics"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

const million = 1_000_000

func BenchmarkHas(b *testing.B) {
	for _, n := range []int{0, million} {
		d := opened(b, testenv.NewHost(b), Options{Backend: "none"})
		networks := many(2*million, true)
		d.add(0, "", networks[:n]...)
		for name, asked := range map[string][]netip.Prefix{"banned": networks[:n], "free": networks[million:]} {
			if len(asked) == 0 {
				continue
			}
			b.Run(fmt.Sprint(n, "/", name), func(b *testing.B) {
				i := 0
				for b.Loop() {
					d.Has(asked[i%million].Addr())
					i++
				}
			})
		}
	}
}

// BenchmarkRestore compares a start with a million stored bans, from Open until
// the kernel has the last, with "nft -f" on the same. Run it with -benchtime 1x.
func BenchmarkRestore(b *testing.B) {
	for _, is4 := range []bool{true, false} {
		b.Run(map[bool]string{true: "ipv4", false: "ipv6"}[is4], func(b *testing.B) {
			opts := Options{StateDirectory: b.TempDir()}
			byNft := prepareRestore(b, opts.StateDirectory, is4)
			for b.Loop() {
				restore(b, opts, is4, byNft)
			}
		})
	}
}

// A cost is wall time, and the CPU time that a busy machine does not inflate.
type cost struct{ wall, cpu time.Duration }

// meter returns a function that tells what this process and its ended children
// have spent since.
func meter(b *testing.B) func() cost {
	cpu := func() (total time.Duration) {
		for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
			var usage syscall.Rusage
			testenv.Must(b, syscall.Getrusage(who, &usage))
			total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
		}
		return total
	}
	began, before := time.Now(), cpu()
	return func() cost { return cost{time.Since(began), cpu() - before} }
}

// prepareRestore stores the bans, and returns what it costs nft to load them.
func prepareRestore(b *testing.B, dir string, is4 bool) cost {
	networks := many(million, is4)
	f, err := open(Options{Backend: "none", StateDirectory: dir, Log: slog.New(slog.DiscardHandler)}, 0)
	testenv.Must(b, err)
	_, err = f.Add(b.Context(), networks, 0, "poisoned-url")
	testenv.Must(b, err)
	f.Close()

	var script strings.Builder
	keyType := "ipv6_addr"
	if is4 {
		keyType = "ipv4_addr"
	}
	fmt.Fprintf(&script, "table inet t { set s { type %s; flags timeout; elements = {\n", keyType)
	for _, p := range networks {
		fmt.Fprintf(&script, "%s timeout 4h comment \"poisoned-url\",\n", p.Addr())
	}
	file, host := testenv.File(b, "bans.nft", script.String()+"}; }; }\n"), testenv.NewHost(b)
	runtime.GC()
	spent := meter(b)
	host.Run("nft", "-f", file)
	return spent()
}

func restore(b *testing.B, opts Options, is4 bool, byNft cost) {
	host := testenv.NewHost(b)
	runtime.GC()
	stop, peak := make(chan struct{}), make(chan uint64)
	go func() {
		heap, most := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}, uint64(0)
		for {
			metrics.Read(heap)
			most = max(most, heap[0].Value.Uint64())
			select {
			case <-stop:
				peak <- most
				return
			case <-time.After(2 * time.Millisecond):
			}
		}
	}()
	spent := meter(b)
	d := start(b, host, opts)
	ready, client := spent().wall, many(1, is4)[0].Addr()
	var slowest time.Duration
	for d.Stats().Pending > 0 {
		asked := time.Now()
		if !d.Has(client) {
			b.Fatal("a stored ban does not hold")
		}
		slowest = max(slowest, time.Since(asked))
		time.Sleep(time.Millisecond)
	}
	took := spent()
	close(stop)
	b.ReportMetric(float64(<-peak)/1e6, "peak-heap-MB")
	b.ReportMetric(took.wall.Seconds(), "restore-s")
	b.ReportMetric(ready.Seconds(), "open-s")
	b.ReportMetric(byNft.wall.Seconds(), "nft-s")
	b.ReportMetric(took.wall.Seconds()/byNft.wall.Seconds(), "restore/nft")
	b.ReportMetric(took.cpu.Seconds()/byNft.cpu.Seconds(), "restore/nft-cpu")
	b.ReportMetric(slowest.Seconds()*1000, "slowest-Has-ms")
	b.ReportMetric(0, "ns/op")

	defer d.stop()
	d.kernel.mu.Lock()
	defer d.kernel.mu.Unlock()
	// Listing a million elements takes the kernel far longer than loading them.
	for sample := range slices.Chunk(many(million, is4), 20) {
		if _, ok, err := d.kernel.table.Lookup(sample[0]); !ok {
			b.Fatalf("the kernel lacks %s: %v", sample[0], err)
		}
	}
}

// BenchmarkSingleBan times each ban from Block until the kernel has confirmed it.
// One follows the other at once, so each waits out the pause between batches.
func BenchmarkSingleBan(b *testing.B) {
	taken := make(chan struct{}, 1)
	d := start(b, testenv.NewHost(b), Options{
		StateDirectory: b.TempDir(), DropEstablished: true, OnBan: func(netip.Prefix) { taken <- struct{}{} },
	})
	networks := many(100_000, true)
	var waits []time.Duration
	for b.Loop() {
		began := time.Now()
		testenv.Must(b, d.Block(networks[len(waits)], 0, "poisoned-url"))
		<-taken
		waits = append(waits, time.Since(began))
	}
	if n := len(held(b, d.host)); n != len(waits) {
		b.Fatalf("the kernel holds %d of %d", n, len(waits))
	}
	slices.Sort(waits)
	b.ReportMetric(waits[len(waits)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(waits[len(waits)*99/100].Seconds()*1000, "p99-ms")
}

// BenchmarkSave times each ban from Block until the disk has confirmed it. One
// follows the other at once, so each waits out the pause between saves.
func BenchmarkSave(b *testing.B) {
	d := start(b, testenv.NewHost(b), Options{StateDirectory: b.TempDir()})
	networks := many(100_000, true)
	var slowest time.Duration
	i := 0
	for b.Loop() {
		began := time.Now()
		testenv.Must(b, d.Block(networks[i], 0, "poisoned-url"))
		testenv.Eventually(b, "it is being saved", func() bool { return d.Stats().Unsaved == 0 })
		testenv.Must(b, d.disk.Sync()) // waits for the save under way
		slowest = max(slowest, time.Since(began))
		i++
	}
	b.ReportMetric(slowest.Seconds()*1000, "slowest-ms")
}

// BenchmarkRepair times the return of 100,000 bans after "nft flush ruleset".
func BenchmarkRepair(b *testing.B) {
	d := start(b, testenv.NewHost(b), Options{})
	d.add(0, "poisoned-url", many(100_000, true)...)
	var done uint64
	for b.Loop() {
		d.host.Run("nft", "flush ruleset")
		done++
		testenv.Eventually(b, "all are back", func() bool { s := d.Stats(); return s.Repairs == done && s.Pending == 0 })
	}
}
