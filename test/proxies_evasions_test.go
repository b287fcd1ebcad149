package test

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/iocained/iocained/test/internal/rig"
)

// evasions are the ways in which a client may try to keep a proxy from asking.
// An empty target is a new path. %d in any other makes it new, for the caches.
var evasions = map[string]rig.Request{
	"an empty body":         {Body: []byte{}},
	"a body":                {Body: []byte("a")},
	"an empty chunked body": {Chunked: true},
	"a lone Upgrade":        {Header: []string{"Upgrade: websocket"}},
	"a WebSocket":           {Header: handshake()},
	"Expect":                {Header: []string{"Expect: 100-continue"}},
	"HTTP/1.0":              {Proto: "HTTP/1.0"},
	"hop-by-hop names":      {Header: []string{"Connection: X-Forwarded-For, X-Forwarded-Proto, Iocained-Question, Iocained-Method"}},

	"POST":           {Method: "POST", Body: []byte("a=b")},
	"a chunked PUT":  {Method: "PUT", Body: []byte("a=b"), Chunked: true},
	"OPTIONS":        {Method: "OPTIONS"},
	"another method": {Method: "PROPFIND"},

	"an odd port":       {Host: "example.org:x"},
	"Trailer":           {Header: []string{"Trailer: Host"}},
	"a control byte":    {Header: []string{"Odd: a\x01b"}},
	"55 headers":        {Header: manyHeaders(55, 1)},
	"95 headers":        {Header: manyHeaders(95, 1)},
	"14 KB of headers":  {Header: manyHeaders(2, 7000)},
	"28 KB of headers":  {Header: manyHeaders(4, 7000)},
	"80 KB of headers":  {Header: manyHeaders(12, 7000)},
	"600 KB of headers": {Header: manyHeaders(85, 7000)},

	"an empty query":      {Target: "/a%d?"},
	"two slashes":         {Target: "//a%d"},
	"a needless escape":   {Target: "/%%61%d"},
	"escaped plus signs":  {Target: "/wiki/C%%2B%%2B%d"},
	"a dot segment":       {Target: "/b/../a%d"},
	"a broken escape":     {Target: "/a%d?b=%%zz"},
	"an absolute target":  {Target: "http://example.org/a%d"},
	"a target of 7,000 B": {Target: "/a%d?" + strings.Repeat("b", 7000)},
}

func manyHeaders(count, size int) (lines []string) {
	for i := range count {
		lines = append(lines, fmt.Sprintf("Padding-%d: %s", i, strings.Repeat("x", size)))
	}
	return lines
}

var evasionCount atomic.Int32

// wantNoEvasion takes a proxy's own refusal as good as iocained's.
func (d *deployment) wantNoEvasion(t *testing.T, client *rig.Client, header []string) {
	t.Helper()
	for _, name := range slices.Sorted(maps.Keys(evasions)) {
		req := evasions[name]
		req.Target = fmt.Sprintf(cmp.Or(req.Target, "/evasion/%d"), evasionCount.Add(1))
		req.Header = slices.Concat(req.Header, header)
		resp := client.Peek(80, req)
		reached := resp.Header.Get("Saw-Request") != "" || resp.Status == http.StatusSwitchingProtocols
		if reached != slices.Contains(d.cannot, name) || resp.Status >= 500 {
			t.Errorf("%s: status %d; reached the site: %v", name, resp.Status, reached)
		}
	}
}

func crawlerCannotEvade(t *testing.T, d *deployment) {
	d.wantNoEvasion(t, d.v4.For(t), rig.GPTBot())
}

func bannedClientCannotEvade(t *testing.T, d *deployment) {
	const offender = "X-Forwarded-For: 198.51.100.66"
	cdn := d.cdn.For(t)
	cdn.Peek(80, rig.Request{Target: "/trap", Header: []string{offender}})
	d.wantNoEvasion(t, cdn, rig.Browser(offender))
	wantSite(t, cdn.Get("/neighbour", rig.Browser("X-Forwarded-For: 198.51.100.67")))
}

func caughtPostGets403(t *testing.T, d *deployment) {
	if slices.Contains(d.cannot, "POST") {
		return
	}
	for _, method := range []string{"POST", "PUT", "DELETE"} {
		resp := d.v4.For(t).Do(80, rig.Request{Method: method, Target: "/caught", Header: rig.GPTBot(), Body: []byte("a=b")})
		wantAnswer(t, resp, http.StatusForbidden)
	}
}

func formIsNeverChallenged(t *testing.T, d *deployment) {
	// Firefox sends no Sec-CH-UA, so this is doubted with any method.
	doubted := rig.Browser("Sec-Fetch-Dest: document", `Sec-CH-UA: "Chromium";v="140"`)
	wantAnswer(t, d.v4.For(t).GetTLS("/form", doubted), http.StatusForbidden)
	form := rig.Request{Method: "POST", Target: "/form", Header: doubted, Body: []byte("a=b")}
	wantSite(t, rig.Exchange(t, d.v4.For(t).ConnectTLS(), form))
}

func foreignWebSocketBansNobody(t *testing.T, d *deployment) {
	const visitor = "X-Forwarded-For: 198.51.100.70"
	cdn := d.cdn.For(t)
	cdn.Peek(80, rig.Request{Target: "/trap", Header: handshake(rig.Chrome, "Origin: https://hostile.example", visitor)})
	wantSite(t, cdn.Get("/after-the-socket", rig.Browser(visitor)))
}

// redirectFirst stands in cannot for a proxy that asks before the site's own redirect.
const redirectFirst = "redirect first"

// On plain HTTP a browser does not say who sent it, so a hostile page could get it banned.
func redirectComesFirst(t *testing.T, d *deployment) {
	client := d.v6.For(t)
	wantSite(t, client.GetTLS("/before-the-redirect", rig.Browser()))
	resp := client.Peek(8080, rig.Request{Target: "/trap", Header: []string{rig.Chrome}})
	if strings.HasPrefix(resp.Header.Get("Location"), "https://") == slices.Contains(d.cannot, redirectFirst) {
		t.Errorf("status %d with %v", resp.Status, resp.Header)
	}
	wantSite(t, client.GetTLS("/after-the-redirect", rig.Browser()))
}

func challengeEnds(t *testing.T, d *deployment) {
	for _, target := range []string{"/wiki/Home?action=history", "/Caf%C3%A9"} {
		visitor := rig.NewVisitor(d.v4.For(t), rig.Chrome)
		page := visitor.Get(target)
		wantAnswer(t, page, http.StatusForbidden)
		if policies := page.Header.Values("Content-Security-Policy"); slices.Contains(policies, sitePolicy) {
			t.Errorf("%s: the challenge has the site's policy: %q", target, policies)
		}
		wantSite(t, visitor.PassChallenge(page))
		if visitor.Target != target {
			t.Errorf("the challenge of %s leads to %s", target, visitor.Target)
		}
	}
}
