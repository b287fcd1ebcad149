package test

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestVarnishAsksOnlyOnMissesAndPassesAndLeavesTheVCLAsItWas(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	asked := countQuestions(t, host, rig.DaemonAddress, http.StatusMisdirectedRequest)
	var fetched atomic.Int32
	rig.Serve(t, host, rig.SiteAddress, func(w http.ResponseWriter, r *http.Request) {
		fetched.Add(1)
		fmt.Fprint(w, r.RequestURI, r.Header["X-Forwarded-For"], r.Header["Iocained-Url"], r.Header["Iocained-Step"])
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
		{"a forged step", rig.Request{Target: "/b", Header: []string{"Iocained-Step: pass"}}, 1, 1},
		{"a body", rig.Request{Method: "POST", Target: "/a", Body: []byte("a=b")}, 0, 1},
		{"a pipe", rig.Request{Method: "PROPFIND", Target: "/a"}, 0, 1},
	} {
		if got, want := client.Do(80, step.req).Body, "/mount"+step.req.Target+"[127.0.0.1] [] []"; got != want {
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

var varnishSetup = setup{name: "varnish", start: eagerVarnish, garbage: http.StatusOK}

func eagerVarnish(t *testing.T, host *testenv.Host) {
	rig.Varnish(t, host, `
		backend site { .host = "127.0.0.1:3000"; }
		include iocained;
		sub vcl_recv {
			if (req.http.Upgrade) { return (pipe); }
			if (req.url ~ "^/git/") { return (pass); }
			unset req.http.Cookie;
		}
		sub vcl_pipe {
			set bereq.http.Upgrade = req.http.Upgrade;
			set bereq.http.Connection = req.http.Connection;
		}
		sub vcl_backend_response {
			set beresp.do_stream = false;
			set beresp.do_gzip = beresp.http.Content-Type ~ "html";
			set beresp.http.Cache-Control = "public";
			set beresp.ttl = 1h;
			return (deliver);
		}`)
	rig.TLSTerminator(t, host)
}
