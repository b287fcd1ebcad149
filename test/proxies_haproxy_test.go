package test

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

var haproxySetup = setup{name: "haproxy", start: eagerHAProxy, twins: twinHAProxy, servers: spoaServer, garbage: http.StatusOK}

func eagerHAProxy(t *testing.T, host *testenv.Host) {
	rig.HAProxy(t, host, fmt.Sprintf(`
		cache pages
			total-max-size 4
		frontend web
			bind :::80 v4v6
			bind :::8080 v4v6
			bind :::443 v4v6 ssl crt %q alpn h2,http/1.1
			option forwardfor
			http-request redirect scheme https if { dst_port 8080 }
			iocained
			filter cache pages
			filter compression
			compression algo gzip
			http-request set-header X-Forwarded-For %%[src]
			http-request set-header X-Forwarded-Proto %%[ssl_fc,iif(https,http)]
			http-request replace-pathq ^/wiki/([^?]*).* /index.php?title=\1
			http-request cache-use pages unless { path_beg /git/ /uncached/ }
			http-response set-header Cache-Control public
			http-response set-header Content-Security-Policy %q
			http-response cache-store pages
			use_backend iocained
			default_backend site
		backend site
			server site 127.0.0.1:3000`, rig.Certificate(t), sitePolicy))
}

// HAProxy has no internal locations, so /private/ is simply denied.
func twinHAProxy(t *testing.T, host *testenv.Host, root string) {
	const site = `
		cache pages%[1]d
			total-max-size 4
		frontend web%[1]d
			bind :%[1]d
			http-request redirect location /dir/ if { path /dir }
			%[2]s
			filter cache pages%[1]d
			filter compression
			compression algo gzip
			stick-table type ip size 10 store http_req_cnt
			acl ada http_auth(staff)
			http-request redirect prefix /app if { path /moved }
			http-request replace-path ^/old/(.*) /app/\1
			http-request replace-pathq ^/wiki/([^?]*)\??(.*) /app/index.php?title=\1&\2
			http-request deny if { path,url_dec -m sub /private/ /denied/ }
			http-request auth if { path_beg /staff/ } !ada
			http-request auth if { path_beg /either/ } !ada !{ src 203.0.113.1 }
			http-request deny deny_status 401 if { path_beg /vouched/ } !{ req.cook(session) ada }
			http-request track-sc0 src if { path_beg /limited/ }
			http-request deny deny_status 429 if { sc0_http_req_cnt gt 1 }
			http-request deny deny_status 413 if { path_beg /small/ } { req.hdr_val(content-length) gt 1000 }
			http-request return status 200 content-type text/plain file %[3]s/file.txt if { path /file.txt }
			http-request return status 404 content-type text/html file %[3]s/missing.html if { path /nothing }
			http-request cache-use pages%[1]d if { path_beg /cached/ }
			http-response cache-store pages%[1]d
			%[4]s
			use_backend down if { path_beg /down/ }
			default_backend site`
	with := fmt.Sprintf(site, 80, "iocained", root, "use_backend iocained")
	without := fmt.Sprintf(site, 81, "", root, "")
	rig.HAProxy(t, host, without+with+fmt.Sprintf(`
		userlist staff
			user ada insecure-password lovelace
		backend down
			http-error status 503 content-type text/html file %s/sorry.html
		backend site
			server site 127.0.0.1:3000`, root))
}

const trustedDecision = `declare-handler default { trusted-decision-header "Iocaine-Decision"; trap-paths "/trap"; }` + "\n"

const haproxyLines = "iocained\n\tuse_backend iocained"

// behindHAProxy starts the site, iocained with a handler, and a frontend with the given lines.
func behindHAProxy(t *testing.T, handler, lines string) *rig.Client {
	t.Helper()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	rig.Daemon(t, host, `tarpit { duration "0s"; }`+"\n"+handler+"\n"+spoaServer)
	rig.HAProxy(t, host, fmt.Sprintf(`
		backend site
			server site 127.0.0.1:3000
		frontend web
			bind :443 ssl crt %q alpn h2,http/1.1
			bind :80
			default_backend site
			%s`, rig.Certificate(t), lines))
	return rig.LocalClient(t, host)
}

func probeHandler(t *testing.T) string {
	return scriptHandler("default", testenv.Dir(t, map[string]string{"main.lua": probeScript})) + " language=lua"
}

func TestHAProxyStillGuardsWithTheTwoOlderLines(t *testing.T) {
	t.Parallel()
	client := behindHAProxy(t, trustedDecision, fmt.Sprintf(`
		filter spoe engine iocaine config %s
		http-request replace-pathq ^/wiki/([^?]*).* /index.php?title=\1
		use_backend iocained if { var(txn.iocaine.response) -m found } !{ var(txn.iocaine.response) -m str default }`,
		rig.Snippet(t, "haproxy-spoe.conf")))
	d := &deployment{setup: haproxySetup, v4: client}
	for _, scenario := range []func(*testing.T, *deployment){
		crawlerCannotEvade, caughtPostGets403, forgedDecisionIsIgnored, challengeEnds, otherBodiesArrive, webSocketOpens,
	} {
		scenario(t, d)
	}
}

func TestHAProxysCacheKeepsCrawlersAndReadersApart(t *testing.T) {
	t.Parallel()
	client := behindHAProxy(t, trustedDecision, `iocained
		filter cache pages
		http-request cache-use pages
		http-response set-header Cache-Control max-age=60
		http-response set-header Cloudflare-CDN-Cache-Control max-age=60
		http-response cache-store pages
		use_backend iocained
		cache pages
			total-max-size 4`)
	for range 2 {
		garbage := client.Get("/page", rig.GPTBot())
		wantAnswer(t, garbage, http.StatusOK)
		if got := garbage.Header.Get("Cloudflare-CDN-Cache-Control"); got != "" {
			t.Errorf("a CDN is told %q about garbage", got)
		}
		wantSite(t, client.Get("/page", rig.Browser()))
	}
	if resp := client.Get("/page", rig.Browser()); resp.Header.Get("Age") == "" {
		t.Errorf("the page is not cached: %v", resp.Header)
	}
}

// Each kind of request grows until HAProxy itself refuses it.
func TestNoRequestIsTooLargeForSPOE(t *testing.T) {
	t.Parallel()
	client := behindHAProxy(t, trustedDecision, haproxyLines)
	padding := func(size int) string { return strings.Repeat("x", 14_800+size) }
	for name, grown := range map[string]func(size int) rig.Request{
		"a header": func(size int) rig.Request { return rig.Request{Target: "/", Header: []string{"A: " + padding(size)}} },
		"a scheme": func(size int) rig.Request {
			return rig.Request{Target: "/", Header: []string{"X-Forwarded-Proto: " + padding(size)}}
		},
		"a path":       func(size int) rig.Request { return rig.Request{Target: "/" + padding(size)} },
		"a query":      func(size int) rig.Request { return rig.Request{Target: "/?" + padding(size)} },
		"a method":     func(size int) rig.Request { return rig.Request{Target: "/", Method: strings.ToUpper(padding(size))} },
		"many headers": func(size int) rig.Request { return rig.Request{Target: "/", Header: manyHeaders(80+size/8, 140)} },
	} {
		for size := 0; size < 2000; size += 8 {
			req := grown(size)
			req.Header = rig.GPTBot(req.Header...)
			resp := client.Peek(80, req)
			if resp.Status == http.StatusBadRequest && size > 0 {
				break
			}
			if resp.Header.Get("Cache-Control") != "no-store" || resp.Status >= 500 {
				t.Fatalf("%s, grown by %d: status %d with %.200v", name, size, resp.Status, resp.Header)
			}
		}
	}
}

func TestHAProxyNamesTheClientOfAnyListener(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(testenv.Dir(t, nil), "s")
	client := behindHAProxy(t, `trusted-proxies "127.0.0.1"`+"\n"+probeHandler(t), fmt.Sprintf(`
		bind %s
		bind :81 accept-proxy
		http-request set-src req.hdr(Real-Address) if { req.hdr(Real-Address) -m found }
		%s`, socket, haproxyLines))
	const secure = "X-Forwarded-Proto: https"
	wantSeen(t, client.Get("/echo", []string{"Real-Address: 198.51.100.1", secure}), "198.51.100.1 https GET example.org")
	wantProxyProtocolIsNoHop(t, client.Connect(81))

	conn, err := net.Dial("unix", socket)
	testenv.Must(t, err)
	defer conn.Close()
	tunnelled := rig.Request{Target: "/echo", Header: []string{"X-Forwarded-For: 198.51.100.3", secure}}
	wantSeen(t, rig.Exchange(t, conn, tunnelled), "198.51.100.3 https GET example.org")
}

// Behind the PROXY protocol, the headers are the client's own.
func wantProxyProtocolIsNoHop(t *testing.T, conn net.Conn) {
	t.Helper()
	fmt.Fprint(conn, "PROXY TCP4 198.51.100.2 192.0.2.1 50000 80\r\n")
	forged := rig.Request{Target: "/echo", Header: []string{"X-Forwarded-Proto: https"}}
	wantSeen(t, rig.Exchange(t, conn, forged), "198.51.100.2 http GET example.org")
}

// Browsers open WebSockets this way where they can (RFC 8441), and then send no key.
func TestHAProxyKnowsAWebSocketOverHTTP2(t *testing.T) {
	t.Parallel()
	client := behindHAProxy(t, trustedDecision, haproxyLines)
	// The certificate is the test's own.
	conn := tls.Client(client.Connect(443), &tls.Config{InsecureSkipVerify: true, NextProtos: []string{"h2"}})
	testenv.Must(t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	var block bytes.Buffer
	encoder := hpack.NewEncoder(&block)
	for _, line := range []string{
		":method: CONNECT", ":protocol: websocket", ":scheme: https", ":authority: example.org", ":path: /chat",
		"origin: https://example.org", "sec-websocket-version: 13", rig.Chrome,
	} {
		name, value, _ := strings.Cut(line, ": ")
		testenv.Must(t, encoder.WriteField(hpack.HeaderField{Name: strings.ToLower(name), Value: value}))
	}
	fmt.Fprint(conn, http2.ClientPreface)
	framer := http2.NewFramer(conn, conn)
	framer.ReadMetaHeaders = hpack.NewDecoder(4096, nil)
	testenv.Must(t, framer.WriteSettings())
	testenv.Must(t, framer.WriteHeaders(http2.HeadersFrameParam{StreamID: 1, BlockFragment: block.Bytes(), EndHeaders: true}))
	for {
		frame, err := framer.ReadFrame()
		testenv.Must(t, err)
		if head, ok := frame.(*http2.MetaHeadersFrame); ok {
			if head.PseudoValue("status") != "200" || strings.Contains(fmt.Sprint(head.Fields), "no-store") {
				t.Errorf("the site did not answer: %v", head.Fields)
			}
			return
		}
	}
}
