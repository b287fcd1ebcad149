package test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

const metricsConfig = "prometheus-server main { bind \"127.0.0.1:42042\"; }\n"

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// configure replaces the settings that newOperator was given.
func (o *operator) configure(settings string) {
	o.t.Helper()
	write(o.t, o.config, baseConfig(o.state)+settings)
}

// ask sends a request straight to the daemon.
func (o *operator) ask(target string, header ...string) *rig.Response {
	o.t.Helper()
	return rig.LocalClient(o.t, o.Server).Do(daemonPort, rig.Request{Target: target, Header: header})
}

// metric returns the value of a series, which is 0 if it is absent.
func (o *operator) metric(series string) float64 {
	o.t.Helper()
	text := rig.LocalClient(o.t, o.Server).Do(42042, rig.Request{Target: "/metrics"}).Body
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(series) + ` (.*)`).FindStringSubmatch(text)
	if match == nil {
		return 0
	}
	value, _ := strconv.ParseFloat(match[1], 64)
	return value
}

func TestFiftyReloadsUnderLoadLoseNothing(t *testing.T) {
	t.Parallel()
	script := func(version int) string {
		return fmt.Sprintf(`local markov, seen = iocaine.generator.Markov(), iocaine.metrics.registry:new_counter("seen", "Requests.")
kept = coroutine.wrap(function() coroutine.yield() end) kept()
function output(request)
  seen:inc()
  local response = iocaine.Response()
  response.body = "version %d"
  if request.path == "/slow" then response.body = ("x"):rep(5000) response:drip(3) end
  return response
end`, version)
	}
	main := testenv.File(t, "main.lua", script(0))
	o := newOperator(t, metricsConfig+scriptHandler("default", filepath.Dir(main)))
	o.run("ban", "add", "198.51.100.1")
	held := rig.LocalClient(t, o.Server).Connect(daemonPort)
	rig.Send(t, held, rig.Request{Target: "/slow"})

	var sent atomic.Int64
	var done atomic.Bool
	var load sync.WaitGroup
	defer load.Wait()
	defer done.Store(true)
	client := http.Client{Transport: &http.Transport{DialContext: o.Server.DialContext, MaxIdleConnsPerHost: 4}}
	for range 4 {
		load.Go(func() {
			for ; !done.Load(); time.Sleep(2 * time.Millisecond) {
				resp, err := client.Get("http://" + rig.DaemonAddress)
				if err != nil {
					t.Error(err)
					return
				}
				body, _ := io.ReadAll(resp.Body)
				resp.Body.Close()
				if !strings.HasPrefix(string(body), "version ") {
					t.Errorf("%s %q", resp.Status, body)
				}
				sent.Add(1)
			}
		})
	}
	live := func() float64 {
		return o.metric("go_memstats_next_gc_bytes") / (1 + o.metric("go_gc_gogc_percent")/100)
	}
	var goroutines, heap float64
	serving := 0
	for i := 1; i <= 50; i++ {
		if i%5 == 3 {
			write(t, main, script(i)+"\nerror('broken')")
			if out, ok := o.try("reload"); ok || !strings.Contains(out, "main.lua:10: broken") {
				t.Fatalf("reload %d: %t, %s", i, ok, out)
			}
		} else {
			write(t, main, script(i))
			o.run("reload")
			serving = i
		}
		if got := o.ask("/").Body; got != fmt.Sprint("version ", serving) {
			t.Fatalf("after reload %d: %q", i, got)
		}
		if i == 5 {
			goroutines, heap = o.metric("go_goroutines"), live()
		}
	}
	done.Store(true)
	load.Wait()
	if g, h := o.metric("go_goroutines"), live(); g > goroutines+20 || h > 1.5*heap {
		t.Errorf("goroutines went from %v to %v, and the live heap from %v to %v", goroutines, g, heap, h)
	}
	if got, want := o.metric("seen"), float64(sent.Load()+51); got != want {
		t.Errorf("%v requests were counted of %v", got, want)
	}
	if resp := rig.Receive(t, held, rig.Request{}, time.Now()); len(resp.Body) != 5000 {
		t.Errorf("the drip ended after %d bytes", len(resp.Body))
	}
	wantContains(t, o.BanSet(rig.IPv4), "198.51.100.1")
}

func TestAReloadAppliesWhatItCanAndNamesTheRest(t *testing.T) {
	t.Parallel()
	o := newOperator(t, "")
	client := o.NewClient(rig.IPv4)
	rig.Serve(t, o.Server, ":80", func(http.ResponseWriter, *http.Request) {})
	o.run("ban", "add", client.Addr.String())

	o.configure(fmt.Sprintf(`firewall { allow "%s"; }; tarpit { duration "0s"; }`, client.Addr))
	o.daemon.Signal(syscall.SIGHUP)
	client.Get("/", nil) // It tries until the kernel lets it in.
	rig.Eventually(t, "the reload", func() bool { return strings.Contains(o.daemon.Log(), "reloaded") })
	if resp := o.ask("/", rig.GPTBot()...); resp.Status != 200 || resp.Header.Get("Content-Length") == "" || resp.Spread() > 10*time.Second {
		t.Errorf("status %d over %v", resp.Status, resp.Spread())
	}

	o.configure(metricsConfig + `firewall { ports 80; }`)
	wantContains(t, o.run("reload"), "firewall needs a restart", "prometheus-server main needs a restart")
	o.configure(`tarpit { duraton "1s"; }`)
	if out, ok := o.try("reload"); ok || !strings.Contains(out, `config.kdl:3:10: unknown setting "duraton"`) {
		t.Errorf("%t, %s", ok, out)
	}
}

func TestChangedDataFilesArePickedUp(t *testing.T) {
	t.Parallel()
	asns := testenv.Read(t, testenv.ASNDatabase(t))
	robots, db := testenv.File(t, "robots.json", `{"OldBot": {}}`), testenv.File(t, "asn.mmdb", asns)
	o := newOperator(t, fmt.Sprintf(`tarpit { duration "0s"; }
		declare-handler default { ai-robots-txt-path %q; unwanted-asns { db-path %q; list 64496 64497; }; }`, robots, db))
	o.configure("not { yet") // A changed data file must not make the daemon read this broken configuration.

	write(t, db, asns[:len(asns)/2])
	rig.Eventually(t, "the cut-off file to be refused", func() bool { return strings.Contains(o.daemon.Log(), "a changed file is not used") })
	if got := o.ask("/", "X-Forwarded-For: 203.0.113.1").Status; got != 200 {
		t.Errorf("the old database gives %d", got)
	}
	write(t, db, testenv.Read(t, testenv.IPinfoDatabase(t)))
	if err := os.Rename(testenv.File(t, "new.json", `{"NewBot": {}}`), robots); err != nil {
		t.Fatal(err)
	}
	rig.Eventually(t, "both files to be used", func() bool {
		return o.ask("/", "X-Forwarded-For: 203.0.113.129").Status == 200 && o.ask("/", "User-Agent: NewBot/1").Status == 200
	})
}

func TestALimitKeepsItsCountsThroughAFailedReload(t *testing.T) {
	t.Parallel()
	const limit = `declare-handler default { limit l { max 1; per %q; }; %s }`
	o := newOperator(t, fmt.Sprintf(limit, "1h", ""))
	o.ask("/", "X-Forwarded-For: 198.51.100.1")
	o.configure(fmt.Sprintf(limit, "2h", "tag bad { pth 1; }"))
	if out, ok := o.try("reload"); ok {
		t.Fatal(out)
	}
	o.configure(fmt.Sprintf(limit, "1h", ""))
	o.run("reload")
	if got := o.ask("/", "X-Forwarded-For: 198.51.100.1").Status; got != http.StatusTooManyRequests {
		t.Errorf("the second request gets %d", got)
	}
}
