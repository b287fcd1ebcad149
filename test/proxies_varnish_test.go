package test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestVarnishAsksOnceAboutAllButHitsAndLeavesTheVCLAsItWas(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	asked := countQuestions(t, host, rig.DaemonAddress, http.StatusMisdirectedRequest)
	var fetched atomic.Int32
	rig.Serve(t, host, rig.SiteAddress, func(w http.ResponseWriter, r *http.Request) {
		fetched.Add(1)
		_, _ = io.Copy(io.Discard, r.Body) // Other tests look at it.
		fmt.Fprint(w, r.RequestURI, r.Header["X-Forwarded-For"], r.Header["Iocained-State"])
	})
	rig.Varnish(t, host, `
		backend unused { .host = "127.0.0.1:3001"; }
		backend site { .host = "127.0.0.1:3000"; }
		include iocained;
		sub vcl_recv {
			set req.backend_hint = site;
			set req.url = "/mount" + req.url;
		}`)
	client := rig.LocalClient(t, host)
	for _, step := range []struct {
		name           string
		req            rig.Request
		asked, fetched int32
	}{
		{"a miss", rig.Request{Target: "/a"}, 1, 1},
		{"a hit", rig.Request{Target: "/a"}, 0, 0},
		{"a pass", rig.Request{Target: "/a", Header: []string{"Cookie: a=b"}}, 1, 1},
		{"a forged state", rig.Request{Target: "/b", Header: []string{"Iocained-State: done 00"}}, 1, 1},
		{"a body", rig.Request{Method: "POST", Target: "/a", Body: []byte("a=b")}, 1, 1},
		{"a pipe", rig.Request{Method: "PROPFIND", Target: "/a"}, 1, 1},
		{"a GET with a body", rig.Request{Target: "/c", Body: noise(100_000)}, 1, 1},
		{"a hit after it", rig.Request{Target: "/c"}, 0, 0},
		{"the largest body that is held", rig.Request{Method: "POST", Target: "/a", Body: noise(64 << 10)}, 1, 1},
		{"a larger one", rig.Request{Method: "POST", Target: "/a", Body: noise(64<<10 + 1)}, 0, 1},
	} {
		if got, want := client.Do(80, step.req).Body, "/mount"+step.req.Target+"[127.0.0.1] []"; got != want {
			t.Errorf("%s: the site saw %q, want %q", step.name, got, want)
		}
		if a, f := asked.Swap(0), fetched.Swap(0); a != step.asked || f != step.fetched {
			t.Errorf("%s: %d questions and %d fetches, want %d and %d", step.name, a, f, step.asked, step.fetched)
		}
	}
}

func TestVarnishRefusesIocainedAsTheDefaultBackend(t *testing.T) {
	t.Parallel()
	varnish := rig.Start(t, testenv.NewHost(t), rig.VarnishCommand(t, `
		include iocained;
		backend site { .host = "127.0.0.1:3000"; }
		sub vcl_recv { if (req.url == "/a") { set req.backend_hint = site; } }`))
	varnish.Wait()
	wantContains(t, varnish.Log(), "below your own backends")
}

// varnishBefore puts a Varnish before the site, with vcl below the snippet.
func varnishBefore(t *testing.T, host *testenv.Host, vcl string, listen ...string) *rig.Client {
	t.Helper()
	rig.Varnish(t, host, `backend site { .host = "127.0.0.1:3000"; } include iocained; import std;`+vcl, listen...)
	return rig.LocalClient(t, host)
}

// probedHost has the site, and a daemon with probeScript.
func probedHost(t *testing.T, config string) *testenv.Host {
	t.Helper()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	script := testenv.Dir(t, map[string]string{"main.lua": probeScript})
	rig.Daemon(t, host, config+"\n"+scriptHandler("default", script)+" language=lua")
	return host
}

func TestVarnishBelievesNoStateThatARollbackBringsBack(t *testing.T) {
	t.Parallel()
	client := varnishBefore(t, probedHost(t, ""), `
		sub vcl_recv {
			if (req.restarts == 0 && req.http.Restart) {
				std.rollback(req);
				return (restart);
			}
			if (req.url == "/private") { return (synth(403)); }
			std.rollback(req);
		}`)
	for _, forged := range []string{
		"Iocained-Step: pass", "Iocained-State: resume ask 00", "Iocained-State: resume pipe ask 00", "Iocained-State: pipe ask 00 /a",
		"Iocained-State: done 00", "Iocained-State: wait 00 /a", "Iocained-State: ask 00 /a",
	} {
		for _, header := range [][]string{{forged}, {forged, "Restart: yes"}} {
			if got := client.Get("/private", header).Status; got != http.StatusForbidden {
				t.Errorf("%q: status %d, want the site's 403", header, got)
			}
			// The rollback also takes Varnish's own entry from X-Forwarded-For.
			wantSeen(t, client.Get("/echo", append(header, "X-Forwarded-For: 198.51.100.1")), "127.0.0.1 http GET example.org")
		}
	}
}

func TestVarnishAsksOnceAcrossTheSitesOwnRestarts(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	asked := countQuestions(t, host, rig.DaemonAddress, http.StatusMisdirectedRequest)
	client := varnishBefore(t, host, `
		sub vcl_recv {
			if (req.url == "/early") {
				set req.url = "/end";
				return (restart);
			}
			return (pass);
		}
		sub vcl_deliver {
			if (req.url == "/late") {
				std.rollback(req);
				set req.url = "/end";
				return (restart);
			}
		}`)
	for _, target := range []string{"/early", "/late"} {
		got := client.Get(target, nil).Header.Get("Saw-Request")
		if questions := asked.Swap(0); got != "GET /end" || questions != 1 {
			t.Errorf("%s: the site saw %q after %d questions", target, got, questions)
		}
	}
}

func TestVarnishOnAUnixSocketKeepsAddressAndScheme(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(t.TempDir(), "socket")
	varnishBefore(t, probedHost(t, `trusted-proxies "127.0.0.1"`), "", socket)
	conn, err := net.Dial("unix", socket)
	testenv.Must(t, err)
	defer conn.Close()
	req := rig.Request{Target: "/echo", Header: []string{"X-Forwarded-For: 198.51.100.1", "X-Forwarded-Proto: https"}}
	wantSeen(t, rig.Exchange(t, conn, req), "198.51.100.1 https GET example.org")
}

func TestVarnishTakesTheSnippetInVCL40(t *testing.T) {
	t.Parallel()
	host := probedHost(t, "")
	rig.Varnish(t, host, `vcl 4.0;
		backend site { .host = "127.0.0.1:3000"; }
		include iocained;
		sub vcl_recv { set req.esi = false; }`)
	client := rig.LocalClient(t, host)
	wantSite(t, client.Get("/", nil))
	wantAnswer(t, client.Get("/busy", nil), http.StatusTooManyRequests)
}

// Varnish itself has room for 56 headers, beside X-Forwarded-For and X-Varnish.
func TestVarnishKeepsItsRoomForHeaders(t *testing.T) {
	t.Parallel()
	host := probedHost(t, "")
	client := varnishBefore(t, host, `sub vcl_recv { return (pass); }`)
	rig.TLSTerminator(t, host)
	for count := 52; count <= 60; count++ {
		for _, first := range []string{"Accept: */*", "Cookie: a=b", "X-Forwarded-Proto: https"} {
			header := append([]string{first}, manyHeaders(count-2, 1)...)
			if count > 56 {
				if resp := client.Get("/busy", header); resp.Status == http.StatusOK {
					t.Errorf("%d headers with %q skip the question", count, first)
				}
				continue
			}
			wantSite(t, client.Get("/", header))
			wantSeen(t, client.GetTLS("/echo", header), "127.0.0.1 https GET example.org")
			// The handler would answer this with 429, if it were not spared.
			wantSite(t, client.Do(80, rig.Request{Method: "POST", Target: "/busy", Header: header[:count-2], Body: []byte("a=b")}))
		}
	}
}

func TestVarnishKeepsItsWorkspaceForLargeRequests(t *testing.T) {
	t.Parallel()
	host := probedHost(t, "")
	client := varnishBefore(t, host, `
		sub vcl_recv { unset req.http.Cookie; }
		# The site repeats the URL in a header, which must be shorter.
		sub vcl_backend_fetch { set bereq.url = "/"; }`)
	rig.TLSTerminator(t, host)
	for size := 1000; size <= 31_000; size += 3000 {
		query := "?" + strings.Repeat("x", size)
		wantSite(t, client.Get("/"+query, nil))
		wantAnswer(t, client.Get("/busy"+query, nil), http.StatusTooManyRequests)
	}
	// HTTP/2 has no limit for all cookies together.
	var cookies []string
	for i := range 28 {
		cookies = append(cookies, fmt.Sprintf("Cookie: c%d=%s", i, strings.Repeat("x", 1000)))
		if resp := client.GetHTTP2("/busy", cookies); resp.Status == http.StatusOK {
			t.Errorf("%d KB of cookies skip the question", len(cookies))
		}
		if len(cookies) <= 18 {
			wantSite(t, client.GetHTTP2(fmt.Sprint("/guarded?", i), append(cookies, "Cookie: pass=yes")))
		}
	}
}

func TestVarnishAsksAboutHTTP2BodiesOfKnownLengthAndLosesNone(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	asked := countQuestions(t, host, rig.DaemonAddress, http.StatusMisdirectedRequest)
	varnishBefore(t, host, "")
	transport := &http.Transport{DialContext: host.DialContext, Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	defer transport.CloseIdleConnections()
	body := noise(20_000)
	// A MultiReader hides the length.
	for questions, reader := range []io.Reader{io.MultiReader(bytes.NewReader(body)), bytes.NewReader(body)} {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://127.0.0.1/", reader)
		testenv.Must(t, err)
		resp, err := transport.RoundTrip(req)
		testenv.Must(t, err)
		resp.Body.Close()
		if got, n := resp.Header.Get("Saw-Body"), int(asked.Swap(0)); got != rig.Digest(body) || n != questions {
			t.Errorf("the site got %s after %d questions, want %d", got, n, questions)
		}
	}
}

func TestVarnishHoldsABodyWhileIocainedHangsOrIsStopped(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	silent := host.Listen("tcp", rig.DaemonAddress)
	client := varnishBefore(t, host, "")
	body := noise(64 << 10)
	for _, state := range []string{"hangs", "is stopped"} {
		for _, method := range []string{"POST", "PROPFIND"} {
			resp := client.Do(80, rig.Request{Method: method, Target: "/", Body: body})
			if got := resp.Header.Get("Saw-Body"); got != rig.Digest(body) {
				t.Errorf("%s while iocained %s: status %d, and the site got %s", method, state, resp.Status, got)
			}
		}
		wantSite(t, client.Do(80, rig.Request{Target: "/", Header: []string{"Cookie: a=b"}, Body: body}))
		silent.Close()
	}
}

func TestVarnishCachesNothingThatAHeldBodyMayHaveShaped(t *testing.T) {
	t.Parallel()
	client := varnishBefore(t, probedHost(t, ""), `sub vcl_recv { return (hash); }`)
	for _, method := range []string{"POST", "GET", "HEAD"} {
		client.Do(80, rig.Request{Method: method, Target: "/" + method, Body: []byte("a=b")})
		if got := client.Get("/"+method, nil).Header.Get("Saw-Body"); got != rig.Digest(nil) {
			t.Errorf("after a %s, the cache has a page for %s", method, got)
		}
	}
}

func TestVarnishLetsNoHeldBodyPassForARequest(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	for address, status := range map[string]int{rig.SiteAddress: http.StatusOK, rig.DaemonAddress: http.StatusMisdirectedRequest} {
		rig.Serve(t, host, address, func(w http.ResponseWriter, r *http.Request) {
			if r.ContentLength == 0 && !r.Close {
				t.Errorf("%s may read on after %s %s", address, r.Method, r.URL)
			}
			w.WriteHeader(status)
		})
	}
	client := varnishBefore(t, host, `
		sub forget_the_body {
			set req.method = "GET";
			set req.url = "/sorry";
			unset req.http.Content-Length;
		}
		sub vcl_recv {
			if (req.url == "/early") { call forget_the_body; }
			return (pass);
		}
		sub vcl_deliver {
			if (req.url == "/late") {
				call forget_the_body;
				return (restart);
			}
		}`)
	for _, target := range []string{"/early", "/late"} {
		client.Do(80, rig.Request{Method: "POST", Target: target, Body: []byte("GET /private HTTP/1.1\r\nHost: a\r\n\r\n")})
	}
}

func TestVarnishPipesNoUpgradeWithABodyPastTheQuestion(t *testing.T) {
	t.Parallel()
	client := varnishBefore(t, probedHost(t, ""), `sub vcl_recv { return (pipe); }`)
	if got := client.Do(80, rig.Request{Target: "/busy", Header: handshake(), Body: []byte("a")}).Status; got != http.StatusBadRequest {
		t.Errorf("status %d", got)
	}
}

var varnishSetup = setup{
	name: "varnish", start: eagerVarnish, twins: twinVarnishes, garbage: http.StatusOK,
	cannot: []string{"a chunked PUT"},
}

func eagerVarnish(t *testing.T, host *testenv.Host) {
	varnishBefore(t, host, `
		sub vcl_recv {
			if (std.port(local.ip) == 8080) { return (synth(308)); }
			if (req.http.Upgrade) { return (pipe); }
			if (req.url ~ "^/(git|uncached)/") { return (pass); }
			set req.url = regsub(req.url, "^/wiki/([^?]*).*", "/index.php?title=\1");
			unset req.http.Cookie;
		}
		sub vcl_synth {
			if (resp.status == 308) { set resp.http.Location = "https://" + req.http.Host + req.url; }
		}
		sub vcl_pipe {
			set bereq.http.Upgrade = req.http.Upgrade;
			set bereq.http.Connection = req.http.Connection;
		}
		sub vcl_backend_fetch {
			# This keeps the body of a GET.
			if (bereq.url ~ "^/uncached/") { return (fetch); }
		}
		sub vcl_backend_response {
			set beresp.do_stream = false;
			set beresp.do_gzip = beresp.http.Content-Type ~ "html";
			set beresp.http.Cache-Control = "public";
			set beresp.ttl = 1h;
			return (deliver);
		}
		sub vcl_deliver { set resp.http.Content-Security-Policy = "`+sitePolicy+`"; }`)
	rig.TLSTerminator(t, host)
}

// Varnish serves no files and counts no requests, so a second backend has the files, and /limited/ has no limit.
func twinVarnishes(t *testing.T, host *testenv.Host, root string) {
	rig.Serve(t, host, "127.0.0.1:3001", func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // Files have no use for it.
		http.FileServer(http.Dir(root)).ServeHTTP(w, r)
	})
	const backends = `
		import std;
		backend app { .host = "127.0.0.1:3000"; }
		backend files { .host = "127.0.0.1:3001"; }
		backend down { .host = "127.0.0.1:3002"; }
		acl office { "203.0.113.0"/24; }`
	const site = `
		sub want_ada {
			if (req.http.Authorization != "Basic YWRhOmxvdmVsYWNl") { return (synth(401)); }
		}
		sub vcl_recv {
			if (req.restarts == 0) { unset req.http.Internal; }
			if (req.http.Internal) {
				set req.backend_hint = files;
				return (pass);
			}
			if (req.url ~ "rivate/|^/denied/") { return (synth(403)); }
			if (req.url ~ "^/moved") { return (synth(301)); }
			if (req.url ~ "^/staff/" || (req.url ~ "^/either/" && client.ip !~ office)) { call want_ada; }
			if (req.url ~ "^/vouched/" && req.http.Cookie !~ "session=ada") { return (synth(401)); }
			if (req.url ~ "^/small/" && std.integer(req.http.Content-Length, 0) > 1000) { return (synth(413)); }
			set req.url = regsub(req.url, "^/old/", "/app/new/");
			set req.url = regsub(req.url, "^/wiki/([^?]*).*", "/app/index.php?title=\1");
			if (req.url ~ "^/down/") {
				set req.backend_hint = down;
				# A pipe would hang up without a status.
				return (pass);
			} else if (req.url !~ "^/(app|cached|staff|either|vouched|limited|small)/") {
				set req.backend_hint = files;
			}
			if (req.url ~ "^/app/") { return (pass); }
		}
		sub vcl_backend_fetch {
			if (bereq.url ~ "^/app/x") { return (fetch); }
		}
		sub vcl_backend_response {
			set beresp.do_gzip = beresp.http.Content-Type ~ "text";
			# Whether a stream gets a Range is a matter of timing.
			set beresp.do_stream = false;
		}
		sub vcl_deliver {
			if (resp.http.X-Accel-Redirect) {
				set req.url = resp.http.X-Accel-Redirect;
				set req.method = "GET";
				set req.http.Internal = "yes";
				unset req.http.Content-Length;
				return (restart);
			}
		}`
	rig.Varnish(t, host, backends+"include iocained;"+site, ":80")
	rig.Varnish(t, host, backends+site, ":81")
}
