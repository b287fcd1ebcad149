package test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// A caddySnippet is a shipped file, and the terms in which it talks to iocained.
type caddySnippet struct {
	file    string
	address string
	pass    int
	servers string
}

func eachCaddySnippet(t *testing.T, test func(t *testing.T, s caddySnippet, host *testenv.Host)) {
	t.Parallel()
	for _, s := range []caddySnippet{
		{"caddy.conf", rig.DaemonAddress, http.StatusMisdirectedRequest, ""},
		{"caddy-forward-auth.conf", forwardAuthAddress, http.StatusOK, forwardAuthServer},
	} {
		t.Run(s.file, func(t *testing.T) {
			host := testenv.NewHost(t)
			rig.Site(t, host)
			test(t, s, host)
		})
	}
}

// reflectQuestions stands in for iocained. It refuses everything, and tells in headers what it was asked about.
func (s caddySnippet) reflectQuestions(t *testing.T, host *testenv.Host) {
	rig.Serve(t, host, s.address, func(w http.ResponseWriter, r *http.Request) {
		method, target, name := r.Method, r.RequestURI, r.Host
		if s.servers == forwardAuthServer {
			method = r.Header.Get("X-Forwarded-Method")
			target = r.Header.Get("X-Forwarded-Uri")
			name = r.Header.Get("X-Forwarded-Host")
		}
		w.Header().Set("Asked", method+" "+target)
		w.Header().Set("Asked-From", fmt.Sprint(r.Header.Get("X-Forwarded-Proto"), "://", name, " for ", r.Header.Get("X-Forwarded-For")))
		http.Error(w, "refused", http.StatusForbidden)
	})
}

func TestCaddyAsksAboutWhatTheClientSent(t *testing.T) {
	eachCaddySnippet(t, func(t *testing.T, s caddySnippet, host *testenv.Host) {
		s.reflectQuestions(t, host)
		rig.Caddy(t, host, s.file, `
			:80 {
				import iocained
				method PATCH
				rewrite /wiki/* /index.php?title={path}
				uri strip_prefix /mount
				try_files {path} /index.php?{query}&p={path}
				respond "the site"
			}`)
		client := rig.LocalClient(t, host)
		for _, target := range []string{
			"/", "/wiki/Home", "/wiki/C%2B%2B?action=history", "/Caf%C3%A9", "/mount/a%2Fb%3Fc%25", "//a/../b/./", "/a$1${2}",
			"/QUERY?QUERY=/&&a=%zz+b?", "/a?{env.HOME}={http.request.uuid}\\{", "/?iocained=%2F",
		} {
			for _, method := range []string{"GET", "HEAD", "POST", "VERSION-CONTROL"} {
				// Caddy escapes braces in a path.
				unescape := strings.NewReplacer("%7B", "{", "%7D", "}").Replace
				resp := client.Do(80, rig.Request{Method: method, Target: target})
				if got := unescape(resp.Header.Get("Asked")); got != method+" "+target {
					t.Errorf("%s %s: status %d, asked about %q", method, target, resp.Status, got)
				}
			}
		}
	})
}

func TestCaddyOnAUnixSocketTellsSchemeAndHost(t *testing.T) {
	eachCaddySnippet(t, func(t *testing.T, s caddySnippet, host *testenv.Host) {
		s.reflectQuestions(t, host)
		caddy := rig.Caddy(t, host, s.file, ":80 {\nbind unix/@caddy\nimport iocained\n}")
		conn, err := host.DialContext(t.Context(), "unix", "@caddy")
		testenv.Must(t, err)
		defer conn.Close()
		resp := rig.Exchange(t, conn, rig.Request{Target: "/", Header: []string{"X-Forwarded-For: 198.51.100.1"}})
		if got := resp.Header.Get("Asked-From"); got != "http://example.org for 198.51.100.1, @" {
			t.Errorf("status %d, asked from %q", resp.Status, got)
		}
		if strings.Contains(caddy.Log(), "Unnecessary") {
			t.Errorf("Caddy warns about the snippet:\n%s", caddy.Log())
		}
	})
}

// Caddy reads the body for a question whose URI is the request's own.
func TestCaddyLeavesTheBodyOfAGetAlone(t *testing.T) {
	eachCaddySnippet(t, func(t *testing.T, s caddySnippet, host *testenv.Host) {
		countQuestions(t, host, s.address, s.pass)
		rig.Caddy(t, host, s.file, ":80 {\nimport iocained\nreverse_proxy 127.0.0.1:3000\n}")
		body := []byte("a query")
		for _, target := range []string{"/", "/?", "/?iocained=", "/?iocained=%2F"} {
			resp := rig.LocalClient(t, host).Do(80, rig.Request{Target: target, Body: body, Chunked: true})
			if got := resp.Header.Get("Saw-Body"); got != rig.Digest(body) {
				t.Errorf("%s: status %d, and the site got %q", target, resp.Status, got)
			}
		}
	})
}

// A question that cannot be sent, or that iocained finds too long, would count as a pass.
func TestCaddyLetsNoRequestSpoilTheQuestion(t *testing.T) {
	eachCaddySnippet(t, func(t *testing.T, s caddySnippet, host *testenv.Host) {
		rig.Daemon(t, host, dripConfig+"declare-handler default\n"+s.servers)
		certificate := rig.Certificate(t)
		rig.Caddy(t, host, s.file, fmt.Sprintf(`
			:80 {
				import iocained
				respond 202
			}
			https://example.org {
				tls %[1]q %[1]q
				import iocained
				respond 202
			}`, certificate))
		client := rig.LocalClient(t, host)
		const nearlyAll = 1<<20 + 2000 // of what Caddy accepts
		for name, req := range map[string]rig.Request{
			"a path that grows":  {Target: "/" + strings.Repeat("|", 900_000)},
			"a huge query":       {Target: "/?" + strings.Repeat("/", nearlyAll)},
			"a huge host":        {Target: "/", Host: strings.Repeat("a", nearlyAll)},
			"a huge scheme":      {Target: "/", Header: []string{"X-Forwarded-Proto: " + strings.Repeat("a", nearlyAll)}},
			"bytes of no UTF-8":  {Target: "/\xff?\xfe"},
			"CONNECT":            {Method: "CONNECT", Target: "example.org:80"},
			"an asterisk":        {Target: "*"},
			"an opaque target":   {Target: "a:b"},
			"no path":            {Target: "http://example.org"},
			"an unknown upgrade": {Target: "/", Header: []string{"Connection: Upgrade", "Upgrade: \xff"}},
		} {
			req.Header = rig.GPTBot(req.Header...)
			if client.Peek(80, req).Status == http.StatusAccepted {
				t.Errorf("%s reached the site", name)
			}
		}
		// Over HTTP/2, Caddy accepts a method that it then refuses to send.
		status := host.Run("curl", "--http2", "--noproxy", "*", "--resolve", "example.org:443:127.0.0.1", "--cacert", certificate,
			"-s", "-o", "/dev/null", "-w", "%{http_code}", "-A", "GPTBot", "-X", "G(T", "https://example.org/")
		if status == "202" {
			t.Error("an odd method reached the site")
		}
	})
}

func TestCaddyKeepsTheSitesHeadersOffOurAnswers(t *testing.T) {
	names := []string{
		"Cache-Control", "CDN-Cache-Control", "Surrogate-Control",
		"Content-Security-Policy", "Content-Type", "Content-Encoding", "Content-Disposition",
	}
	ours := http.Header{"Cache-Control": {"no-store"}, "Content-Type": {"text/html"}}
	eachCaddySnippet(t, func(t *testing.T, s caddySnippet, host *testenv.Host) {
		rig.Serve(t, host, s.address, func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Refuse") == "" {
				w.WriteHeader(s.pass)
				return
			}
			w.Header().Set("Content-Type", "text/html")
			w.Header()["Content-Security-Policy"] = r.Header["Policy"]
			w.WriteHeader(http.StatusForbidden)
		})
		site := "header Strict-Transport-Security max-age=1\nreverse_proxy 127.0.0.1:3000\n"
		for _, name := range names {
			site += fmt.Sprintf(`
				header /set %[1]s theirs
				header /added +%[1]s theirs
				header /default ?%[1]s theirs
				header /deferred {
					%[1]s theirs
					-Server
				}
				`, name)
		}
		rig.Caddy(t, host, s.file, fmt.Sprintf(":80 {\nimport iocained\n%s}\n:81 {\n%[1]s}", site))
		client := rig.LocalClient(t, host)
		for _, target := range []string{"/set", "/added", "/default", "/deferred"} {
			wantSameAnswer(t, client, rig.Request{Target: target})
			got := client.Get(target, []string{"Refuse: yes"}).Header
			for _, name := range names {
				if !slices.Equal(got.Values(name), ours.Values(name)) {
					t.Errorf("%s: %s is %q", target, name, got.Values(name))
				}
			}
			if got.Get("Strict-Transport-Security") == "" {
				t.Errorf("%s: the site's HSTS is gone", target)
			}
			got = client.Get(target, []string{"Refuse: yes", "Policy: img-src *"}).Header
			if policies := got.Values("Content-Security-Policy"); !slices.Equal(policies, []string{"img-src *"}) {
				t.Errorf("%s: our own policy became %q", target, policies)
			}
		}
	})
}
