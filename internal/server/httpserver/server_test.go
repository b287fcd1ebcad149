package httpserver

import (
	"bufio"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/server/judge"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/tarpit"
)

var testLimits = config.Limits{
	Connections: 100, HeaderSize: 72 << 10, BodySize: 64 << 10, ReadTimeout: testenv.Patience, IdleTimeout: testenv.Patience,
}

// byPath takes the path as its decision, and says it in the body. The query
// can ask for a further header, or for no drip.
type byPath struct{ scripting.Handler }

func (byPath) Decide(req *classify.Request) (scripting.Verdict, error) {
	return scripting.Verdict{Decision: req.Path()[1:]}, nil
}

func (byPath) Output(req *classify.Request, decision string) (r scripting.Response, err error) {
	if decision == "broken" {
		return r, errors.New("main.lua:1: oops")
	}
	if decision == "panic" {
		panic("main.lua:1: oops")
	}
	cookie, _ := req.Cookie("big")
	err = errors.Join(r.SetBody(decision+cookie), r.SetHeader("content-length", "1"), r.SetHeader("content-type", "text/plain"))
	if decision == "empty" {
		err = errors.Join(err, r.SetBody(""))
	}
	if header, _ := req.Query("header"); header != "" {
		name, value, _ := strings.Cut(header, ": ")
		err = errors.Join(err, r.SetHeader(name, value))
	}
	if _, now := req.Query("now"); now {
		err = errors.Join(err, r.SetDrip(0))
	}
	return r, err
}

func (h byPath) Answer(req *classify.Request) (scripting.Verdict, scripting.Response, error) {
	verdict, _ := h.Decide(req)
	response, err := h.Output(req, verdict.Decision)
	return verdict, response, err
}

type oneBan netip.Addr

func (b oneBan) Has(addr netip.Addr) bool { return addr == netip.Addr(b) }

type lockedLog struct {
	sync.Mutex
	lines []string
}

func (l *lockedLog) Write(line []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	l.lines = append(l.lines, string(line))
	return len(line), nil
}

func serve(t *testing.T, dripTime time.Duration) (address string, log *lockedLog) {
	t.Helper()
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	log = new(lockedLog)
	dripper := tarpit.NewDripper(tarpit.DripLimits{MaxConnections: 10, MaxPerClient: 1})
	logger, pace := slog.New(slog.NewTextHandler(log, nil)), new(Pace)
	pace.Set(dripTime, 0)
	bans := oneBan(netip.MustParseAddr("192.0.2.66"))
	server := New(Options{
		Judge:   judge.New(judge.Setup{Handler: byPath{}}, bans, func(*classify.Request, scripting.Verdict) {}, logger),
		Dripper: dripper, Pace: pace, Limits: testLimits, Log: logger,
	})
	stopped := make(chan error)
	go func() { stopped <- dripper.Run(t.Context()) }()
	go func() { stopped <- server.Serve(t.Context(), ln) }()
	t.Cleanup(func() {
		if err := errors.Join(<-stopped, <-stopped); err != nil {
			t.Error(err)
		}
	})
	return ln.Addr().String(), log
}

// ask returns once the response's head is in.
func ask(t *testing.T, address, line string, headers ...string) *http.Response {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if _, err := io.WriteString(conn, strings.Join(append([]string{line, "Host: a"}, headers...), "\r\n")+"\r\n\r\n"); err != nil {
		t.Fatal(err)
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: strings.Fields(line)[0]})
	if err != nil {
		t.Fatal(err)
	}
	return response
}

func body(t *testing.T, response *http.Response) string {
	t.Helper()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestGarbageIsDrippedOverBothVersions(t *testing.T) {
	const over = 300 * time.Millisecond
	address, _ := serve(t, over)
	for _, version := range []string{"HTTP/1.0", "HTTP/1.1"} {
		start := time.Now()
		response := ask(t, address, "GET /garbage "+version, "Cookie: big="+strings.Repeat("x", 64_000))
		if got := body(t, response); len(got) != 64_007 || time.Since(start) < over || response.Header.Get("Cache-Control") != "no-store" {
			t.Errorf("%s: %d bytes in %v, %v", version, len(got), time.Since(start), response.Header)
		}
	}
}

func TestWhatIsNotDrippedKeepsItsConnection(t *testing.T) {
	address, _ := serve(t, time.Hour)
	const client = "X-Forwarded-For: 192.0.2.1"
	if held := ask(t, address, "GET /garbage HTTP/1.1", client); !held.Close {
		t.Fatal("the first request was not dripped")
	}
	for _, c := range []struct{ line, header, body string }{
		{"GET /garbage HTTP/1.1", client, "garbage"},
		{"HEAD /garbage HTTP/1.1", "A: b", ""},
		{"GET /garbage?now HTTP/1.1", "A: b", "garbage"},
		{"GET /another HTTP/1.1", "A: b", "another"},
		{"GET /default?now HTTP/1.1", "X-Forwarded-For: 192.0.2.66", "garbage"},
	} {
		response := ask(t, address, c.line, c.header)
		if response.Close || response.ContentLength != 7 || response.Header.Get("Content-Type") != "text/plain" || body(t, response) != c.body {
			t.Errorf("%+v: %+v", c, response)
		}
	}
}

func TestAFailingHandlerGives500AndFewLogLines(t *testing.T) {
	address, log := serve(t, 0)
	for _, path := range slices.Repeat([]string{"/broken", "/panic"}, 25) {
		response := ask(t, address, "GET "+path+" HTTP/1.1")
		if response.StatusCode != http.StatusInternalServerError || body(t, response) != "" {
			t.Fatalf("%+v", response)
		}
	}
	log.Lock()
	defer log.Unlock()
	if len(log.lines) == 0 || len(log.lines) > 25 || !strings.Contains(log.lines[0], "main.lua:1: oops") {
		t.Errorf("log: %q", log.lines)
	}
}

func TestBandwidthHoldsOverTimeForPagesOfAnySize(t *testing.T) {
	for _, page := range []int{100, 5000} {
		synctest.Test(t, func(t *testing.T) {
			var pace Pace
			pace.Set(0, 1000)
			sent := 0
			for range 10_000 {
				if pace.admit(page) {
					sent += page
				}
				time.Sleep(10 * time.Millisecond)
			}
			if sent < 100_000 || sent > 101_000+page {
				t.Errorf("pages of %d bytes: %d bytes in 100 s", page, sent)
			}
		})
	}
}
