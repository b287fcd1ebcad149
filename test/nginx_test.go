package test

import (
	"fmt"
	"net/http"
	"net/http/fcgi"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// plainSite is the least that a user has.
const plainSite = `server {
	listen 80;
	listen [::]:80;
	include iocained;
	client_max_body_size 20m;
	location / { proxy_pass http://` + rig.SiteAddress + `; }
}`

// busySite has one of everything that users put in a server block.
const busySite = `
	index index.html;
	error_page 404 /missing.html;
	auth_basic staff;
	auth_basic_user_file /dev/null;
	rewrite ^/old/(.*)$ /app/new/$1 last;
	rewrite ^/moved$ /elsewhere permanent;
	if ($arg_refuse) { return 403; }

	location /staff/ { }
	location / {
		auth_basic off;
		try_files $uri $uri/ =404;
		location /app/ { proxy_pass http://127.0.0.1:3000; }
		location /mount/ { proxy_pass http://127.0.0.1:3000/inner/; }
		location /blog/ { try_files $uri /index.php?q=$uri&$args; }
		location /named/ { try_files $uri @site; }
		location /down/ { proxy_pass http://127.0.0.1:3001; error_page 502 /sorry.html; }
		location /denied/ { deny all; }
		location /either/ { satisfy any; deny all; auth_basic staff; }
		location /private/ { internal; }
		location /ssi.html { ssi on; }
		location /vars/ { return 200 "$request_method $request_uri $uri $is_args $args"; }
		location ~ ^/user/(\w+)$ { return 200 "user $1"; }
		location ~ \.php$ {
			fastcgi_pass 127.0.0.1:9000;
			fastcgi_param SERVER_PROTOCOL $server_protocol;
			fastcgi_param REQUEST_METHOD $request_method;
			fastcgi_param REQUEST_URI $request_uri;
			fastcgi_param SEEN "$request_uri $fastcgi_script_name $query_string";
		}
	}
	location @site { auth_basic off; proxy_pass http://127.0.0.1:3000; }
`

// countQuestions puts a server in iocained's place that answers all with one status.
func countQuestions(t *testing.T, host *testenv.Host, address string, status int) *atomic.Int32 {
	t.Helper()
	asked := new(atomic.Int32)
	rig.Serve(t, host, address, func(w http.ResponseWriter, _ *http.Request) {
		asked.Add(1)
		w.WriteHeader(status)
	})
	return asked
}

// guardedInclude is how the manual keeps busySite's internal location closed.
const guardedInclude = `if ($uri ~ ^/private/) { set $iocained_skip 1; } include iocained-redirect;`

// twinSites serves site with the include on port 80, and without on 81.
func twinSites(t *testing.T, host *testenv.Host, include, site string) (*rig.Client, *rig.Process) {
	t.Helper()
	rig.Site(t, host)
	php := host.Listen("tcp", "127.0.0.1:9000")
	go func() {
		_ = fcgi.Serve(php, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Saw-Request", r.Method+" "+fcgi.ProcessEnv(r)["SEEN"])
		}))
	}()
	root := testenv.Dir(t, map[string]string{
		"index.html": "home", "dir/index.html": "folder", "file.txt": "0123456789",
		"missing.html": "our own 404", "sorry.html": "our own 502", "private/key": "secret",
		"ssi.html": `<!--# include virtual="/file.txt" -->`,
	})
	nginx := rig.Nginx(t, host, fmt.Sprintf(`
		root %q;
		absolute_redirect off;
		server { listen 80; %s %s }
		server { listen 81; %[3]s }`, root, include, site))
	return rig.LocalClient(t, host), nginx
}

func wantSameAnswer(t *testing.T, client *rig.Client, req rig.Request) {
	t.Helper()
	got, want := client.Do(80, req), client.Do(81, req)
	for _, resp := range []*rig.Response{got, want} {
		resp.Arrivals = nil
		resp.Header.Del("Date")
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s %s (-without the snippet +with):\n%s", req.Method, req.Target, diff)
	}
}

// The targets on busySite that nginx.conf asks about, and those that it skips.
var (
	askedTargets = []string{
		"/", "/dir", "/dir/", "/dir?a=1", "/file.txt", "/nothing", "/iocained", "/ssi.html",
		"/old/x?a=1", "/moved?a=1", "/?refuse=1", "/staff/", "/denied/", "/either/", "/down/",
		"/app/x?a=%2F&b=c+d&e=//?%3F", "/app/caf%C3%A9%20%25%23", "/app/a+b:c@d;e", "/app/.git/x",
		"/mount/a%20b?c", "/named/x?y", "/blog/post?p=2", "/x.php?a=%26", "/user/ada",
		"/vars/a%20b?c=%20&$uri", "/app/" + strings.Repeat("a/", 1500), "http://example.org/app/x",
	}
	skippedTargets = []string{
		"/app/a%2Fb", "/app/a%3Fb?c", "/app//a", "/app/a/../b", "/app/./a", "/app/a/.", "/app/a?",
		"/app/caf%c3%a9", "/app/%41", "/app/a|b", "/app/a#b", "/vars/a%2Fb%3Fc//d?e",
		"/private/key", "/%70rivate/key", "/x/../private/key",
	}
)

func TestNginxRedirectAsksOnceAndLeavesTheSiteAsItWas(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	asked := countQuestions(t, host, rig.DaemonAddress, http.StatusMisdirectedRequest)
	client, nginx := twinSites(t, host, guardedInclude, busySite)
	check := func(req rig.Request, questions int32) {
		t.Helper()
		wantSameAnswer(t, client, req)
		if got := asked.Swap(0); got != questions {
			t.Errorf("%s %s: asked %d times, want %d", req.Method, req.Target, got, questions)
		}
	}
	for _, method := range []string{"GET", "HEAD"} {
		for _, target := range askedTargets {
			check(rig.Request{Method: method, Target: target}, 1)
		}
		for _, target := range skippedTargets {
			check(rig.Request{Method: method, Target: target}, 0)
		}
	}
	for _, header := range []string{"Range: bytes=2-4", "Range: bytes=20-", "If-None-Match: *", "If-Match: \"x\""} {
		check(rig.Request{Target: "/file.txt", Header: []string{header}}, 1)
	}
	check(rig.Request{Target: "/app/x", Body: []byte("body")}, 1)
	for _, method := range []string{"POST", "PUT", "DELETE", "OPTIONS", "PROPFIND"} {
		for _, target := range []string{"/app/a%2Fb", "/app/x", "/down/", "/nothing"} {
			check(rig.Request{Method: method, Target: target, Body: []byte("body")}, 0)
		}
	}
	check(rig.Request{Target: "/app/x", Proto: "HTTP/1.0"}, 1)
	if log := nginx.Log(); strings.Contains(log, "[warn]") {
		t.Error("nginx warns")
	}
}

// forEachInclude runs a test with the Lua snippet and with the one that redirects.
func forEachInclude(t *testing.T, test func(t *testing.T, include string)) {
	t.Parallel()
	for name, include := range map[string]string{"lua": "include iocained;", "redirect": guardedInclude} {
		t.Run(name, func(t *testing.T) { test(t, include) })
	}
}

func TestNginxKeepsEveryByteOfAPathAsItWasSpelled(t *testing.T) { forEachInclude(t, keepsEveryByte) }

func keepsEveryByte(t *testing.T, include string) {
	host := testenv.NewHost(t)
	countQuestions(t, host, rig.DaemonAddress, http.StatusMisdirectedRequest)
	client, _ := twinSites(t, host, include, busySite)
	for b := 1; b < 256; b++ {
		for _, spelling := range []string{fmt.Sprintf("%%%02X", b), fmt.Sprintf("%%%02x", b), string([]byte{byte(b)})} {
			if spelling[0] > ' ' {
				wantSameAnswer(t, client, rig.Request{Target: "/app/a" + spelling + "z?q=" + spelling})
			}
		}
	}
}

func TestNginxServesTheSiteWhateverGoesWrong(t *testing.T) {
	forEachInclude(t, servesWhateverGoesWrong)
}

func servesWhateverGoesWrong(t *testing.T, include string) {
	host := testenv.NewHost(t)
	rig.Site(t, host)
	rig.Nginx(t, host, strings.Replace(plainSite, "include iocained;", include, 1))
	client := rig.LocalClient(t, host)
	wantSite(t, client.Get("/nobody-listens", nil))

	rig.Serve(t, host, rig.DaemonAddress, func(w http.ResponseWriter, r *http.Request) {
		status, err := strconv.Atoi(r.URL.Path[1:])
		if err != nil {
			panic(http.ErrAbortHandler)
		}
		http.Error(w, "not for visitors", status)
	})
	wantSite(t, client.Get("/hangs-up", nil))
	statuses := []int{400, 413, 414, 421, 431}
	for status := 500; status < 600; status++ {
		statuses = append(statuses, status)
	}
	for _, status := range statuses {
		wantSite(t, client.Get(fmt.Sprint("/", status), nil))
	}
}

func TestNginxStillEnforcesTheServersLimits(t *testing.T) {
	forEachInclude(t, enforcesTheServersLimits)
}

func enforcesTheServersLimits(t *testing.T, include string) {
	host := testenv.NewHost(t)
	rig.Site(t, host)
	const limit = "limit_req_zone $binary_remote_addr zone=all:1m rate=1r/m; limit_req zone=all;"
	rig.Nginx(t, host, limit+strings.Replace(plainSite, "include iocained;", include, 1))
	client := rig.LocalClient(t, host)
	if got := client.Peek(80, rig.Request{Target: "/", Header: []string{"Content-Length: 99999999"}}).Status; got != 413 {
		t.Errorf("a body past the limit: status %d, want 413", got)
	}
	wantSite(t, client.Get("/", nil))
	if got := client.Get("/", nil).Status; got != http.StatusServiceUnavailable {
		t.Errorf("past the limit: status %d, want 503", got)
	}
}

// These follow from how nginx treats internal redirects. docs/nginx.md warns of
// both, and this test keeps it true.
func TestNginxRedirectHasTheSideEffectsThatTheManualNames(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	rig.Nginx(t, host, `
		limit_req_zone $binary_remote_addr zone=loose:1m rate=1000r/s;
		limit_req_zone $binary_remote_addr zone=strict:1m rate=1r/m;
		server {
			listen 80;
			set $iocained_skip "";
			if ($uri ~ ^/[a-z]+/skipped) { set $iocained_skip 1; }
			include iocained-redirect;
			limit_req zone=loose burst=100 nodelay;
			location /internal/ { internal; return 204; }
			location /login/ { limit_req zone=strict; proxy_pass http://127.0.0.1:3000; }
		}`)
	client := rig.LocalClient(t, host)
	var got []int
	for _, target := range []string{
		"/internal/asked",
		"/internal/skipped",
		"/login/asked",
		"/login/asked",
		"/login/skipped",
		"/login/skipped",
	} {
		got = append(got, client.Get(target, nil).Status)
	}
	if want := []int{204, 404, 200, 200, 200, 503}; !cmp.Equal(got, want) {
		t.Errorf("statuses %v, want %v", got, want)
	}
}
