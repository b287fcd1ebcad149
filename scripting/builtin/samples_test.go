package builtin

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

// A stillSite is the built-in handler with a clock that stands, so no allowance refills.
type stillSite struct {
	t        *testing.T
	env      *scripttest.Env
	handler  scripting.Handler
	now      time.Time
	visitors int
}

func newStillSite(t *testing.T, settings string) *stillSite {
	t.Helper()
	s := &stillSite{t: t, env: scripttest.New(t, settings), now: time.Unix(1_800_000_000, 0)}
	s.env.Now = func() time.Time { return s.now }
	s.handler = startIn(t, s.env)
	return s
}

// visit comes over HTTPS from a new address to a URL that nobody has asked for, and must not be banned.
func (s *stillSite) visit(path string, headers ...string) scripting.Verdict {
	s.t.Helper()
	s.visitors++
	client := netip.MustParseAddr(fmt.Sprintf("2001:db8:%x::1", s.visitors))
	separator := "?"
	if strings.Contains(path, "?") {
		separator = "&"
	}
	headers = append([]string{https, "X-Forwarded-For: " + client.String()}, headers...)
	v := verdict(s.t, s.handler, fmt.Sprint(path, separator, "n=", s.visitors), headers...)
	if s.env.Firewall.Has(client) {
		s.t.Errorf("%q is banned", headers)
	}
	return v
}

// swarm sends 200 such visitors, and counts their decisions.
func (s *stillSite) swarm(headers ...string) map[string]int {
	s.t.Helper()
	decisions := map[string]int{}
	for range 200 {
		decisions[s.visit("/page", headers...).Decision]++
	}
	return decisions
}

func navigationBy(agent string) []string {
	return []string{agent, "Accept: text/html", "Sec-Fetch-Site: none", "Sec-Fetch-Mode: navigate", "Sec-Fetch-Dest: document"}
}

func newSpentSite(t *testing.T, settings string) *stillSite {
	t.Helper()
	s := newStillSite(t, settings)
	if s.swarm(navigationBy(chrome)...)["challenge"] == 0 {
		t.Fatal("the allowance is not spent")
	}
	return s
}

// A sampleClient is a line of requests.jsonl or clients.jsonl.
type sampleClient struct {
	Name, Kind, Path, Expect string
	Headers                  map[string]string
}

func (c sampleClient) lines() (lines []string) {
	for name, value := range c.Headers {
		lines = append(lines, name+": "+value)
	}
	return lines
}

func readSample(t *testing.T, path string) (clients []sampleClient) {
	t.Helper()
	for line := range strings.Lines(testenv.Read(t, path)) {
		client := sampleClient{Path: "/"}
		testenv.Must(t, json.Unmarshal([]byte(line), &client))
		clients = append(clients, client)
	}
	if len(clients) == 0 {
		t.Fatalf("%s is empty", path)
	}
	return clients
}

func TestOddRequestsGetTheirRightResults(t *testing.T) {
	quiet, spent := newStillSite(t, ""), newSpentSite(t, "")
	for _, c := range readSample(t, "testdata/requests.jsonl") {
		want := map[string]string{"pass": "default", "not-pass": "challenge"}[c.Expect]
		if v := quiet.visit(c.Path, c.lines()...); v.Decision != want {
			t.Errorf("%s on a quiet site: %+v", c.Name, v)
		}
		// Of those that pass, only this one shows its pages to a person.
		if c.Name == "chromium-javascript-off" {
			want = "challenge"
		}
		if v := spent.visit(c.Path, c.lines()...); v.Decision != want {
			t.Errorf("%s once the allowance is spent: %+v", c.Name, v)
		}
	}
}

func TestEveryClientInTheSampleGetsItsRightResult(t *testing.T) {
	testenv.EachSource(t, func(t *testing.T, sample testenv.Source) {
		quiet, spent := newStillSite(t, ""), newSpentSite(t, "")
		for _, c := range readSample(t, sample(t, "traffic/clients.jsonl")) {
			want := strings.Replace(c.Expect, "pass", "default", 1)
			quiet.now = quiet.now.Add(time.Minute)
			if v := quiet.visit(c.Path, c.lines()...); v.Decision != want {
				t.Errorf("on a quiet site, %+v: %s", v, c.Headers["user-agent"])
			}
			dest := c.Headers["sec-fetch-dest"]
			isLarge := c.Kind == "browser" && strings.HasPrefix(c.Headers["user-agent"], "Mozilla/")
			if isLarge && (dest == "" || dest == "document") {
				want = "challenge"
			}
			if v := spent.visit(c.Path, c.lines()...); v.Decision != want {
				t.Errorf("once the allowance is spent, %+v: %s", v, c.Headers["user-agent"])
			}
		}
	})
}
