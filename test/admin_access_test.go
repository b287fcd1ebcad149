package test

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

const (
	adminPort  = 42043
	adminToken = "2f6c1d0b9a8e4f7c5b3a"
	bearer     = "Authorization: Bearer " + adminToken
)

func adminConfig(t *testing.T, token, more string) string {
	file := testenv.File(t, "token", token+"\r\n")
	return fmt.Sprintf("admin-server remote {\nbind \"0.0.0.0:%d\"\ntoken-file %q\n%s\n}\n", adminPort, file, more)
}

// api calls the admin-server of adminConfig.
func (o *operator) api(method, target, body string, header ...string) *rig.Response {
	o.t.Helper()
	return rig.LocalClient(o.t, o.Server).Do(adminPort, rig.Request{Method: method, Target: target, Header: header, Body: []byte(body)})
}

func TestTheTokenIsNeverShown(t *testing.T) {
	t.Parallel()
	o := newOperator(t, "log-level \"debug\"\n"+adminConfig(t, adminToken, ""))
	shown := o.api("GET", "/v1/status", "", bearer).Body + o.api("GET", "/v1/status", "", bearer+"x").Body + o.run("reload") + o.run("status")
	for _, format := range []string{"kdl", "json", "toml", "yaml"} {
		shown += o.run("show", "config", "-f", format)
	}
	if shown += o.daemon.Log(); strings.Contains(shown, adminToken) {
		t.Error(shown)
	}
	o.configure(`admin-server remote { bind "127.0.0.1:42044"; }`)
	wantContains(t, o.fail("start"), "needs a token-file")
}

func TestOtherSitesAndThePublicServerCannotReachTheAPI(t *testing.T) {
	t.Parallel()
	o := newOperator(t, adminConfig(t, adminToken, ""))
	o.run("ban", "add", "192.0.2.1")
	for _, header := range []string{
		"Sec-Fetch-Site: cross-site",
		"Sec-Fetch-Site: same-site",
		"Origin: https://other.example",
		"Origin: null",
	} {
		wantAnswerTo(t, header, o.api("POST", "/v1/bans/flush", "", bearer, header), 403)
	}
	preflight := o.api("OPTIONS", "/v1/bans/flush", "", "Origin: https://other.example", "Access-Control-Request-Method: POST")
	wantAnswerTo(t, "a preflight", preflight, 401)
	if preflight.Header.Get("Access-Control-Allow-Origin") != "" {
		t.Error(preflight.Header)
	}
	for _, target := range []string{"/v1/bans/flush", "/v1/status", "/main.js"} {
		req := rig.Request{Method: "POST", Target: target, Header: []string{bearer}}
		wantAnswerTo(t, "the public "+target, rig.LocalClient(t, o.Server).Do(daemonPort, req), 421)
	}

	// The socket has no token, and an operator may forward it to a port. The rig's Host is example.org.
	conn, err := o.Server.DialContext(t.Context(), "unix", o.state+"/admin.sock")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	wantAnswerTo(t, "a name that was rebound", rig.Exchange(t, conn, rig.Request{Method: "POST", Target: "/v1/bans/flush"}), 403)
	if len(o.list()) != 1 {
		t.Error("the ban was lifted")
	}
}

func wantAnswerTo(t *testing.T, what string, resp *rig.Response, status int) {
	t.Helper()
	if resp.Status != status {
		t.Errorf("%s: want %d, got %d: %.200s", what, status, resp.Status, resp.Body)
	}
}

func TestAReloadChangesTheTokenAndTheAllowList(t *testing.T) {
	t.Parallel()
	o := newOperator(t, adminConfig(t, adminToken, ""))
	near, far := o.NewClient(rig.IPv4), o.NewClient(rig.IPv4)
	status := func(c *rig.Client, header ...string) *rig.Response {
		return c.Do(adminPort, rig.Request{Target: "/v1/status", Header: header})
	}
	wantAnswerTo(t, "anyone with the token", status(far, bearer), 200)

	o.configure(adminConfig(t, adminToken+"new", fmt.Sprintf("allow %q", near.Addr)))
	o.run("reload")
	wantAnswerTo(t, "the old token", status(near, bearer), 401)
	wantAnswerTo(t, "the new token", status(near, bearer+"new"), 200)
	wantAnswerTo(t, "another address", status(far, bearer+"new", "X-Forwarded-For: "+near.Addr.String()), 403)
	wantAnswerTo(t, "its page", far.Do(adminPort, rig.Request{Target: "/"}), 403)

	o.configure(`admin-server remote { bind "other.sock"; }`)
	o.daemon.Signal(syscall.SIGHUP)
	o.daemon.Await(func() bool { return strings.Contains(o.daemon.Log(), "needs a restart") })
	wantAnswerTo(t, "the port that stays open until a restart", status(near), 401)
}

func TestAReloadRenewsTheCertificate(t *testing.T) {
	t.Parallel()
	pair := testenv.File(t, "pair.pem", read(t, rig.Certificate(t)))
	o := newOperator(t, adminConfig(t, adminToken, fmt.Sprintf("tls-certificate %q", pair)))
	wantAnswerTo(t, "plain HTTP", o.api("GET", "/v1/status", "", bearer), 400)
	wantTrusted := func(name string) {
		t.Helper()
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM([]byte(read(t, pair)))
		conn := tls.Client(rig.LocalClient(t, o.Server).Connect(adminPort), &tls.Config{ServerName: name, RootCAs: roots})
		wantAnswerTo(t, name, rig.Exchange(t, conn, rig.Request{Target: "/v1/status", Header: []string{bearer}}), 200)
	}
	wantTrusted("example.org")
	o.Server.Run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=admin.example",
		"-addext", "subjectAltName=DNS:admin.example", "-keyout", pair, "-out", pair)
	o.run("reload")
	wantTrusted("admin.example")
}

// dashboard starts "iocained dashboard" and returns its link.
func (o *operator) dashboard() string {
	o.t.Helper()
	p := rig.Start(o.t, o.Server, rig.Command(o.t, "dashboard", "-c", o.config))
	p.Await(func() bool { return strings.Contains(p.Log(), "\n") })
	link, _, _ := strings.Cut(p.Log(), "\n")
	return link
}

func TestTheLinkWorksOnceAndOnlyOnLoopback(t *testing.T) {
	t.Parallel()
	o := newOperator(t, "")
	origin, code, _ := strings.Cut(o.dashboard(), "/#code=")
	call := func(want int, host, method, path, token string) string {
		t.Helper()
		req := httptest.NewRequest(method, origin+path, nil)
		req.Host = host
		req.Header.Set("Authorization", "Bearer "+token)
		conn, err := o.Server.DialContext(t.Context(), "tcp", req.URL.Host)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		_ = req.Write(conn) // The read fails too.
		resp, err := http.ReadResponse(bufio.NewReader(conn), req)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		body, _ := io.ReadAll(resp.Body)
		if resp.StatusCode != want {
			t.Fatalf("%s%s with %q: want %d, got %d: %s", host, path, token, want, resp.StatusCode, body)
		}
		return string(body)
	}
	call(401, "localhost", "POST", "/session", "wrong")
	call(401, "localhost", "GET", "/v1/status", code)
	call(403, "localhost.other.example", "POST", "/session", code)
	token := strings.Split(call(200, "localhost:1", "POST", "/session", code), `"`)[3]
	call(401, "localhost", "POST", "/session", code)
	call(401, "localhost", "POST", "/v1/bans/flush", "")
	call(403, "other.example", "GET", "/v1/status", token)
	wantContains(t, call(200, "[::1]:80", "GET", "/v1/status", token), "nftables")

	o.stop(syscall.SIGTERM)
	wantContains(t, call(502, "localhost", "GET", "/v1/status", token), "no daemon listens")
	wantContains(t, o.fail("dashboard"), "no daemon listens")
}
