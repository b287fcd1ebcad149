package test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/iocained/iocained/test/internal/rig"
)

// probeScript acts on the path. Behind HAProxy, decide runs for SPOE and output
// for HTTP, so /echo reports what each of them saw.
const probeScript = `
local function seen(request)
  return table.concat({ request.client_ip, request.scheme, request.method, request:header("host"), request:query("q") }, " ")
end

local function decide(request)
  local earlier = request:header("iocaine-decision")
  if earlier then return earlier end
  if request.path == "/echo" then return seen(request) end
  if request.path == "/fail" then error("as planned") end
  if request.path == "/busy" or request.path == "/late" then return request.path end
  if request.path ~= "/guarded" or request:cookie("pass") == "yes" then return "default" end
  return request:cookie("proof") == "42" and "solved" or "challenge"
end

local function output(request, decision)
  local response = iocaine.Response()
  if decision == "default" then
    response.status = 421
  elseif decision == "/late" then
    response.status = tonumber(request:query("status"))
  elseif decision == "/busy" then
    response.status = 429
  elseif decision == "challenge" then
    response.status, response.body = 403, "<p>Prove it</p>"
    response:set_header("Content-Type", "text/html")
    response:set_header("Set-Cookie", "proof=42; Path=/")
  elseif decision == "solved" then
    response.status = 303
    response:set_header("Set-Cookie", "pass=yes; Path=/; HttpOnly")
    response:set_header("Location", "./guarded?a=b%20c")
  else
    response:set_header("Decide-Saw", decision)
    response:set_header("Output-Saw", seen(request))
  end
  return response
end

return { decide = decide, output = output }
`

func wantSeen(t *testing.T, resp *rig.Response, want ...any) {
	t.Helper()
	for _, name := range []string{"Decide-Saw", "Output-Saw"} {
		if got := resp.Header.Get(name) + "\n"; got != fmt.Sprintln(want...) {
			t.Errorf("%s %q, want %v (status %d)", name, got, want, resp.Status)
		}
	}
}

func addressAndSchemeArrive(t *testing.T, d *deployment) {
	forged := func(scheme string) []string {
		return []string{
			"X-Forwarded-For: 198.51.100.1", "X-Forwarded-For: 198.51.100.2", "X-Forwarded-Proto: " + scheme,
			"X-Forwarded-Method: PUT", "X-Forwarded-Uri: /other", "Iocained-Hop-Proto: " + scheme, "Iocained-Method: PUT",
		}
	}
	for _, client := range []*rig.Client{d.v4.For(t), d.v6.For(t)} {
		wantSeen(t, client.Get("/echo", nil), client.Addr, "http GET example.org")
		wantSeen(t, client.GetTLS("/echo", nil), client.Addr, "https GET example.org")
		wantSeen(t, client.Get("/echo", forged("https")), client.Addr, "http GET example.org")
		wantSeen(t, client.GetTLS("/echo", forged("http")), client.Addr, "https GET example.org")
	}
}

func trustedHopIsBelieved(t *testing.T, d *deployment) {
	const visitor = "X-Forwarded-For: 198.51.100.1"
	cdn := d.cdn.For(t)
	wantSeen(t, cdn.Get("/echo", []string{visitor, "X-Forwarded-Proto: https"}), "198.51.100.1 https GET example.org")
	wantSeen(t, cdn.GetTLS("/echo", []string{visitor, "X-Forwarded-Proto: http"}), "198.51.100.1 http GET example.org")
	// A hop that says nothing of the scheme leaves the proxy's own, whatever its client has added.
	wantSeen(t, cdn.GetTLS("/echo", []string{visitor, "Iocained-Hop-Proto: http"}), "198.51.100.1 https GET example.org")
}

func handlerSeesOnlyReads(t *testing.T, d *deployment) {
	client := d.v4.For(t)
	wantSite(t, client.Do(80, rig.Request{Method: "POST", Target: "/busy", Body: []byte("a=b")}))
	if resp := client.Peek(80, rig.Request{Target: "/busy", Header: handshake()}); resp.Status != http.StatusSwitchingProtocols {
		t.Errorf("a WebSocket gets %d", resp.Status)
	}
	wantAnswer(t, client.Get("/busy", []string{"Upgrade: websocket"}), http.StatusTooManyRequests)
}

func handlerSeesAllMethods(t *testing.T, d *deployment) {
	if slices.Contains(d.cannot, "POST") {
		return
	}
	post := func(target string) *rig.Response {
		return d.v4.For(t).Do(80, rig.Request{Method: "POST", Target: target, Body: []byte("a=b")})
	}
	wantAnswer(t, post("/busy"), http.StatusTooManyRequests)
	wantAnswer(t, post("/echo"), http.StatusForbidden)
	wantSite(t, post("/guarded"))
}

func requestArrives(t *testing.T, d *deployment) {
	client := d.v4.For(t)
	resp := client.Do(80, rig.Request{Method: "HEAD", Target: "/echo?q=a%26b%2F{http.request.host}"})
	wantSeen(t, resp, client.Addr, "http HEAD example.org a&b/{http.request.host}")
}

func challengeCanBePassed(t *testing.T, d *deployment) {
	client := d.v4.For(t)
	page := client.Get("/guarded", rig.Browser())
	wantAnswer(t, page, http.StatusForbidden)
	if got := page.Header["Set-Cookie"]; page.Body != "<p>Prove it</p>" || !slices.Equal(got, []string{"proof=42; Path=/"}) {
		t.Errorf("the challenge is %q with cookies %q", page.Body, got)
	}
	redirect := client.Get("/guarded", rig.Browser("Cookie: proof=42"))
	wantAnswer(t, redirect, http.StatusSeeOther)
	got := slices.Concat(redirect.Header["Location"], redirect.Header["Set-Cookie"])
	if want := []string{"./guarded?a=b%20c", "pass=yes; Path=/; HttpOnly"}; !slices.Equal(got, want) {
		t.Errorf("the redirect has %q, want %q", got, want)
	}
	wantSite(t, client.Get("/guarded?a=b%20c", rig.Browser("Cookie: proof=42; pass=yes")))
}

func bare429Arrives(t *testing.T, d *deployment) {
	resp := d.v4.For(t).Get("/busy", rig.GPTBot())
	wantAnswer(t, resp, http.StatusTooManyRequests)
	if resp.Body != "" {
		t.Errorf("body %q", resp.Body)
	}
}

func failingScriptServesTheSite(t *testing.T, d *deployment) {
	wantSite(t, d.v4.For(t).Get("/fail", rig.Browser()))
	rig.Eventually(t, "the script's error", func() bool { return strings.Contains(d.daemon.Log(), "as planned") })
}

// Here decide refuses, but output then answers 421. HAProxy has chosen its
// backend by then, and can only keep the 421 from the client.
func lateAnswersServeTheSite(t *testing.T, d *deployment) {
	if d.servers == spoaServer {
		wantAnswer(t, d.v4.For(t).Get("/late?status=421", nil), http.StatusServiceUnavailable)
		return
	}
	for _, status := range []int{421, 400, 413, 431, 500, 502, 503, 504} {
		wantSite(t, d.v4.For(t).Get(fmt.Sprint("/late?status=", status), nil))
	}
}
