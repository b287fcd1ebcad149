// Package test runs the built daemon with real proxies and the real kernel.
package test

import (
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestMain(m *testing.M) {
	// These tests mostly wait, so the number of cores is too low a default.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	os.Exit(rig.Main(m))
}

// scriptHandler declares the handler at path. Its deadline is long, because a busy
// machine can pause the daemon for more than the default.
func scriptHandler(name, path string) string {
	return fmt.Sprintf(`declare-handler %s path=%q deadline="2m"`, name, path)
}

// baseConfig is what the daemon of every operator has, on two lines. Requests
// wait for a script state, where by default they would soon pass unjudged.
func baseConfig(state string) string {
	return fmt.Sprintf("state-directory %q\nfirewall { enable }; limits { script-wait \"2m\"; }\n", state)
}

// wantWithinASecond repeats an action until one run takes at most a second. A
// busy machine makes some runs slow, but a slow daemon makes all of them slow.
func wantWithinASecond(t *testing.T, what string, action func(run int)) {
	t.Helper()
	best, end := time.Hour, time.Now().Add(testenv.Patience)
	for run := 1; run <= 200 && time.Now().Before(end); run++ {
		began := time.Now()
		action(run)
		best = min(best, time.Since(began))
		if best <= time.Second {
			t.Logf("%s took %v", what, best)
			return
		}
	}
	t.Errorf("%s took %v at best", what, best)
}

// dripTime is the tarpit's duration in dripConfig.
const (
	dripTime   = 2 * time.Second
	dripConfig = "tarpit { duration \"2s\"; }\n"
)

func wantSite(t *testing.T, resp *rig.Response) {
	t.Helper()
	if resp.Status != 200 || resp.Body != rig.SitePage {
		t.Fatalf("want the site, got status %d:\n%s", resp.Status, resp.Body)
	}
}

// wantDripped leaves room for a busy machine, on which pieces run together.
func wantDripped(t *testing.T, resp *rig.Response) {
	t.Helper()
	if resp.Status != 200 || len(resp.Arrivals) < 2 || resp.Spread() < dripTime/2 {
		t.Fatalf("want 200 spread over %v, got %d with pieces at %v", dripTime, resp.Status, resp.Arrivals)
	}
}
