package replay

import (
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/testenv"
)

var noon = time.Date(2025, 3, 1, 12, 0, 0, 0, time.UTC)

func line(minute int, client, path, agent string) string {
	at := noon.Add(time.Duration(minute) * time.Minute).Format("02/Jan/2006:15:04:05 -0700")
	return fmt.Sprintf("%s - - [%s] \"GET %s HTTP/1.1\" 200 1 \"-\" \"%s\"\n", client, at, path, agent)
}

func replay(t *testing.T, settings string, log io.Reader) *Report {
	t.Helper()
	settings += fmt.Sprintf("\nstate-directory %q", t.TempDir())
	cfg, err := config.Load([]string{testenv.File(t, "config.kdl", settings)})
	if err != nil {
		t.Fatal(err)
	}
	report, err := Run(cfg, Options{Stdin: log, Top: 2, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func handler(t *testing.T, decide string) string {
	script := `local seen = iocaine.tally("seen", { window = "10m", fields = { hits = "sum" } })
return { output = iocaine.Response, decide = function(r) ` + decide + ` end }`
	return fmt.Sprintf("declare-handler default path=%q deadline=\"2m\"\n", testenv.Dir(t, map[string]string{"main.lua": script}))
}

const trap = `if r.path == "/trap" then iocaine.firewall.block(r.client_ip, { reason = "trap" }) return "garbage" end
if r.path == "/fail" then error("no") end
return "default"`

func wantCounts(t *testing.T, r *Report, want string) {
	t.Helper()
	var got []string
	for _, s := range r.Rulesets {
		got = append(got, fmt.Sprint(s.Ruleset, "=", s.Requests))
	}
	slices.Sort(got)
	if strings.Join(got, " ") != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBansEndAndDoubleOnTheLogsClock(t *testing.T) {
	r := replay(t, handler(t, trap)+`firewall { timeout "1h"; }`, strings.NewReader(
		line(0, "2001:db8::1", "/trap", "first")+
			line(59, "2001:db8::2", "/", "")+ // banned, with its /64
			line(59, "2001:db8:0:1::1", "/", "")+
			line(60, "2001:db8::1", "/fail", "")+
			line(61, "2001:db8::1", "/trap", "")+
			line(180, "2001:db8::1", "/", "")+ // banned, for twice as long
			line(181, "2001:db8::1", "/", "")))
	wantCounts(t, r, "banned=2 default=2 failed=1 garbage=2")
	if len(r.Bans) != 1 {
		t.Fatalf("got %v", r.Bans)
	}
	b := r.Bans[0]
	got := fmt.Sprintln(b.Network, b.Since.Sub(noon), b.Until.Sub(noon), b.Times, b.Reason, b.Path, b.Agent)
	if got != "2001:db8::/64 0s 3h1m0s 2 trap /trap first\n" {
		t.Errorf("got %s", got)
	}
}

func TestProtectedClientsAreNeverBanned(t *testing.T) {
	var log string
	for _, client := range []string{"127.0.0.1", "10.1.2.3", "192.0.2.7", "198.51.100.7", "unix:", "2001:db8::1"} {
		log += line(0, client, "/trap", "")
	}
	log += line(1, "2001:db8::2", "/trap", "") + line(2, "2001:db8::1", "/", "")
	r := replay(t, handler(t, trap)+`trusted-proxies "192.0.2.0/24"; firewall { allow "198.51.100.7" "2001:db8::1"; }`, strings.NewReader(log))
	wantCounts(t, r, "default=1 garbage=7")
	if len(r.Bans) != 1 || !r.Bans[0].Since.Equal(noon.Add(time.Minute)) {
		t.Errorf("got %v", r.Bans)
	}
}

func TestTalliesRunOnTheLogsClock(t *testing.T) {
	var log string
	for _, minute := range []int{0, 20, 40, 41, 60} {
		log += line(minute, "192.0.2.1", "/", "")
	}
	wantCounts(t, replay(t, handler(t, `return "seen" .. seen:add(r.client_ip, "hits")`), strings.NewReader(log)), "seen1=4 seen2=1")
}

func TestAClientsTextCannotDriveTheTerminalOrGrowTheReport(t *testing.T) {
	var log, out strings.Builder
	for i := range 2 * maxRulesets {
		log.WriteString(line(0, "192.0.2.1", "/", `\x1b[2J\n`+strconv.Itoa(i)+strings.Repeat("x", 1000)))
	}
	r := replay(t, handler(t, `return r:header("user-agent")`), strings.NewReader(log.String()))
	if err := r.Print(&out, false); err != nil || len(r.Rulesets) != maxRulesets+1 ||
		strings.Contains(out.String(), "\x1b") || strings.Contains(out.String(), strings.Repeat("x", maxText)) {
		t.Errorf("%d rulesets, %v:\n%.2000q", len(r.Rulesets), err, out.String())
	}
}

func TestTheCommonestNameIsFoundAmongManyEvenIfItComesLate(t *testing.T) {
	var f frequent
	for i := range 100_000 {
		f.add(strconv.Itoa(i / 2))
		if i >= 50_000 && i%100 == 0 {
			f.add("late")
		}
	}
	if top := f.top(1)[0]; top.Name != "late" || top.Requests < 450 || len(f.names) > maxNames || !f.dropped {
		t.Errorf("got %v of %d", top, len(f.names))
	}
}

// heapAtEnd measures the live heap when a reader before it is used up.
type heapAtEnd struct{ bytes uint64 }

func (h *heapAtEnd) Read([]byte) (int, error) {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // empties the pools
	runtime.ReadMemStats(&stats)
	h.bytes = stats.HeapAlloc
	return 0, io.EOF
}

func TestALogOf2015TrapsNobodyAndTenOfThemTakeNoMoreMemory(t *testing.T) {
	testenv.EachAccessLog(t, replayTenYears)
}

func replayTenYears(t *testing.T, path string) {
	data := testenv.Read(t, path)
	var heaps [10]heapAtEnd
	var parts []io.Reader
	for i := range heaps {
		parts = append(parts, strings.NewReader(strings.ReplaceAll(data, "/2015:", fmt.Sprintf("/%d:", 2015+i))), &heaps[i])
	}
	r := replay(t, "", io.MultiReader(parts...))
	runtime.KeepAlive(parts)
	if r.Requests != 10*strings.Count(data, "\n") || len(r.Bans) > 0 {
		t.Errorf("%d requests, and the bans %v", r.Requests, r.Bans)
	}
	for _, s := range r.Rulesets {
		if s.Decision == "garbage" || s.Ruleset == "failed" {
			t.Errorf("%+v", s)
		}
	}
	growth := int64(heaps[9].bytes) - int64(heaps[0].bytes)
	t.Logf("the heap grew by %d bytes", growth)
	if growth > int64(len(data))/2 {
		t.Error("that is too much")
	}
}
