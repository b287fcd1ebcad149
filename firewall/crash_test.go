package firewall

import (
	"log/slog"
	"net/netip"
	"path/filepath"
	"testing"

	"github.com/iocained/iocained/internal/state/mirror"
	"github.com/iocained/iocained/internal/testenv"
)

type doomedFile struct {
	banFile
	after int
}

func (f doomedFile) Keys(yield func(netip.Prefix) bool) {
	testenv.KillAfter(f.after, f.banFile.Keys, yield)
}

func TestAKillDuringARewriteLosesNoBan(t *testing.T) {
	t.Parallel()
	networks := many(mirror.Batch+100, true)
	testenv.EachCrash(t, mirror.Batch, func(t *testing.T, after int, damaged bool) {
		host := testenv.NewHost(t)
		dir := testenv.Crashed(t, func(dir string) {
			opts := Options{Backend: "none", StateDirectory: dir}
			d := opened(t, host, opts)
			d.add(0, "", networks...)
			if damaged {
				d.add(0, "to be damaged", prefix("192.0.2.1"))
				d.Close()
				testenv.Damage(t, filepath.Join(dir, "bans.db"), "to be damaged")
				d = opened(t, host, opts)
			}
			d.disk.Use(doomedFile{banFile{d.Firewall}, after}, "bans", slog.Default())
			d.ledger.Disk.Invalidate()
			testenv.Must(t, d.disk.Sync())
		})
		for range 2 {
			d := start(t, host, Options{Backend: "none", StateDirectory: dir})
			if n := len(d.listed()); n != len(networks) {
				t.Errorf("%d of %d bans came back", n, len(networks))
			}
			d.stop()
		}
		if drafts, _ := filepath.Glob(filepath.Join(dir, "*.new")); len(drafts) > 0 {
			t.Errorf("left behind: %v", drafts)
		}
	})
}

type weighedFile struct {
	banFile
	peak *int64
}

func (f weighedFile) Keys(yield func(netip.Prefix) bool) {
	n := 0
	for p := range f.banFile.Keys {
		n++
		if n%(16*mirror.Batch) == 0 {
			*f.peak = max(*f.peak, testenv.LiveHeap())
		}
		if !yield(p) {
			return
		}
	}
}

// BenchmarkRewrite reports the heap that rewriting a million bans takes beside the ledger's.
func BenchmarkRewrite(b *testing.B) {
	d := opened(b, testenv.NewHost(b), Options{Backend: "none", StateDirectory: b.TempDir()})
	d.add(0, "poisoned-url", many(1_000_000, true)...)
	before, peak := testenv.LiveHeap(), int64(0)
	d.disk.Use(weighedFile{banFile{d.Firewall}, &peak}, "bans", slog.Default())
	for b.Loop() {
		d.ledger.Disk.Invalidate()
		testenv.Must(b, d.disk.Sync())
	}
	b.ReportMetric(float64(peak-before)/1e6, "MB-more-heap")
}
