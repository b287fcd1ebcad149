// Package scripttest gives tests of handlers an environment that they can inspect.
package scripttest

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/filewatch"
	"github.com/iocained/iocained/internal/state/lists"
	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/internal/state/metrics"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
)

// An Env is an environment with a real firewall that leaves the kernel alone.
type Env struct {
	*scripting.Environment
	Firewall        *firewall.Firewall
	Logged, Printed strings.Builder
}

// New returns an environment for a handler with those settings, in KDL. They
// begin on line 2 of a file named config.kdl.
func New(t testing.TB, settings string) *Env {
	t.Helper()
	cfg, err := config.Load([]string{testenv.File(t, "config.kdl", "declare-handler default {\n"+settings+"\n}")})
	if err != nil {
		t.Fatal(err)
	}
	e := new(Env)
	e.Firewall, err = firewall.Open(firewall.Options{
		Backend: "none", TableName: "iocaine", Timeout: time.Hour, MaxTimeout: 24 * time.Hour, Ports: []uint16{80},
		IPv6Prefix: 64, Size: 1000, StateDirectory: t.TempDir(), Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	stopped := make(chan error)
	go func() { stopped <- e.Firewall.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
	e.Environment = &scripting.Environment{
		Config:     cfg.Handlers["default"].Config,
		Seed:       "seed",
		InstanceID: "instance-id",
		MazeKey:    []byte("0123456789abcdef0123456789abcdef"),
		Deadline:   time.Minute,
		Wait:       time.Minute,
		Files:      new(filewatch.Set),
		Tallies:    tally.NewStore([]byte("secret")),
		Lists:      lists.InMemory(func() time.Time { return e.Now() }),
		Now:        time.Now,
		Bans:       e.Firewall,
		Metrics:    metrics.NewRegistry(),
		Shared:     new(memo.Cache),
		Log:        slog.New(slog.NewTextHandler(&e.Logged, nil)),
		Stdout:     &e.Printed,
	}
	return e
}

// Scrape returns what Prometheus would see.
func (e *Env) Scrape() string {
	w := httptest.NewRecorder()
	e.Metrics.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return w.Body.String()
}

// Client is the address that Get's requests come from, unless a header says otherwise.
var Client = netip.MustParseAddr("192.0.2.7")

// Get returns a request from a proxy, with headers written as "Name: value".
func Get(target string, lines ...string) *classify.Request {
	headers := []classify.Header{{Name: "X-Forwarded-For", Value: Client.String()}}
	for _, line := range append(lines, "Host: example.org") {
		name, value, _ := strings.Cut(line, ": ")
		headers = append(headers, classify.Header{Name: name, Value: value})
	}
	return classify.NewRequest(http.MethodGet, target, headers, netip.Addr{}, nil)
}
