package test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestApacheAsksOnceAndServesItsFilesAsBefore(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	asked := countQuestions(t, host, rig.DaemonAddress, http.StatusMisdirectedRequest)
	root := testenv.Dir(t, map[string]string{
		"index.html": "home", "file.txt": "0123456789", "404.html": "ours", "private/key": "secret",
		"page.shtml": `<!--#include virtual="/file.txt" --><!--#include virtual="/nothing" -->`,
	})
	rig.Apache(t, host, []string{"dir", "include", "mime", "negotiation", "rewrite"}, fmt.Sprintf(`
		Listen 81
		DocumentRoot %q
		ErrorDocument 403 /404.html
		ErrorDocument 404 /404.html
		TypesConfig /dev/null
		AddType text/plain .txt
		AddOutputFilter INCLUDES .shtml
		<Location /private>
			Require all denied
		</Location>
		<Directory />
			Options FollowSymLinks Includes MultiViews
			RewriteEngine on
			RewriteRule /oldest$ /older
			RewriteRule /older$ /old
			RewriteRule /old$ /file.txt
		</Directory>
		<VirtualHost *:80>
			iocained
		</VirtualHost>`, root))
	for _, req := range []rig.Request{
		{Target: "/"}, {Target: "/old"}, {Target: "/nothing"}, {Target: "/private/key"},
		{Target: "/oldest"}, {Target: "/file"}, {Target: "/page.shtml"}, {Target: "/a%2Fb"},
		{Method: "POST", Target: "/nothing", Body: []byte("a=b")},
		{Target: "/file.txt", Header: []string{"Range: bytes=2-4"}},
		{Target: "/file.txt", Header: []string{"If-None-Match: *"}},
	} {
		wantSameAnswer(t, rig.LocalClient(t, host), req)
		if got := asked.Swap(0); got != 1 {
			t.Errorf("%s: asked %d times", req.Target, got)
		}
	}
}

// behindApache starts the site, iocained with a handler, and Apache with the given settings.
func behindApache(t *testing.T, handler string, modules []string, settings string) *rig.Client {
	t.Helper()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	rig.Daemon(t, host, `tarpit { duration "0s"; }`+"\n"+handler)
	rig.Apache(t, host, append(modules, "proxy", "proxy_http"), settings+"\n")
	return rig.LocalClient(t, host)
}

const apacheProxyPass = `
	AllowEncodedSlashes NoDecode
	ProxyPass / http://127.0.0.1:3000/ nocanon`

func TestApacheStillGuardsAsAQuickHandler(t *testing.T) {
	t.Parallel()
	line := fmt.Sprintf("LuaQuickHandler %q iocained", rig.Snippet(t, "apache.lua"))
	d := &deployment{setup: apacheSetup, v4: behindApache(t, trustedDecision, nil, line+apacheProxyPass)}
	for _, scenario := range []func(*testing.T, *deployment){
		crawlerCannotEvade, caughtPostGets403, forgedDecisionIsIgnored, otherBodiesArrive,
	} {
		scenario(t, d)
	}
}

func TestApacheRedirectsToHTTPSBeforeItAsks(t *testing.T) {
	t.Parallel()
	const rewrite = "RewriteEngine on\nRewriteCond %{HTTPS} off\nRewriteRule ^ https://example.org%{REQUEST_URI} [R=301,L]\n"
	const redirect = "Redirect permanent / https://example.org/\n"
	for name, c := range map[string]struct{ settings, htaccess string }{
		"Redirect":                 {settings: redirect},
		"RewriteRule":              {settings: rewrite},
		"Redirect in a Location":   {settings: "<Location />\nRedirect permanent https://example.org%{REQUEST_URI}\n</Location>"},
		"Redirect in .htaccess":    {htaccess: redirect},
		"RewriteRule in .htaccess": {htaccess: rewrite},
		"a redirect with a page":   {settings: "ErrorDocument 301 /moved.html\nRedirect permanent /trap https://example.org/trap"},
	} {
		t.Run(name, func(t *testing.T) {
			host := testenv.NewHost(t)
			asked := countQuestions(t, host, rig.DaemonAddress, http.StatusForbidden)
			rig.Apache(t, host, []string{"alias", "rewrite"}, fmt.Sprintf(`
				DocumentRoot %[1]q
				<Directory %[1]q>
					AllowOverride All
				</Directory>
				<VirtualHost *:80>
					iocained
					%[2]s
				</VirtualHost>`, testenv.Dir(t, map[string]string{".htaccess": c.htaccess, "moved.html": "moved"}), c.settings))
			resp := rig.LocalClient(t, host).Get("/trap", []string{rig.Chrome})
			if resp.Header.Get("Location") != "https://example.org/trap" || asked.Load() != 0 {
				t.Errorf("status %d with %v, after %d questions", resp.Status, resp.Header, asked.Load())
			}
		})
	}
}

// Apache refuses an escaped slash before the hook runs, and hands the request to the ErrorDocument.
func TestApacheGuardsASiteThatIsItsOwnErrorDocument(t *testing.T) {
	t.Parallel()
	client := behindApache(t, trustedDecision, nil, "\tiocained\nErrorDocument 404 /index.php\nProxyPass / http://127.0.0.1:3000/")
	if resp := client.Get("/a%2Fb", rig.Browser()); resp.Body != rig.SitePage {
		t.Errorf("a reader gets %d with %q", resp.Status, resp.Body)
	}
	wantAnswer(t, client.Get("/a%2Fb", rig.GPTBot()), http.StatusOK)
	wantAnswer(t, client.Do(80, rig.Request{Method: "POST", Target: "/a%2Fb", Header: rig.GPTBot()}), http.StatusForbidden)
}

func TestApachesQuickCacheKeepsNoGarbage(t *testing.T) {
	t.Parallel()
	client := behindApache(t, trustedDecision, apacheCacheModules, "\tiocained"+apacheCache+apacheProxyPass)
	wantAnswer(t, client.Get("/page", rig.GPTBot()), http.StatusOK)
	wantSite(t, client.Get("/page", rig.Browser()))
}

func TestApacheBelievesTheHopThatModRemoteIPBelieves(t *testing.T) {
	t.Parallel()
	client := behindApache(t, probeHandler(t), []string{"remoteip"}, `
		Listen 81
		Listen 82
		iocained
		RemoteIPHeader X-Forwarded-For
		<VirtualHost *:80>
			RemoteIPInternalProxy 127.0.0.1
		</VirtualHost>
		<VirtualHost *:81>
			RemoteIPProxyProtocol on
		</VirtualHost>
		<VirtualHost *:82>
			RemoteIPInternalProxy 192.0.2.1
		</VirtualHost>`)
	req := rig.Request{Target: "/echo", Header: []string{"X-Forwarded-For: 198.51.100.1", "X-Forwarded-Proto: https"}}
	wantSeen(t, client.Do(80, req), "198.51.100.1 https GET example.org")
	wantSeen(t, client.Do(82, req), "127.0.0.1 http GET example.org")
	wantProxyProtocolIsNoHop(t, client.Connect(81))
}

var apacheSetup = setup{name: "apache", start: eagerApache, twins: twinApache, garbage: http.StatusOK}

var apacheCacheModules = []string{"cache", "cache_socache", "socache_shmcb"}

const apacheCache = `
	CacheEnable socache /
	CacheSocache shmcb
	CacheIgnoreNoLastMod on
	CacheStoreNoStore on`

func eagerApache(t *testing.T, host *testenv.Host) {
	site := fmt.Sprintf(`
		iocained
		AllowEncodedSlashes NoDecode
		RewriteEngine on
		RewriteRule ^/wiki/(.*) /index.php?title=$1 [PT]
		ProxyPass / http://127.0.0.1:3000/ nocanon upgrade=websocket
		AddOutputFilterByType DEFLATE text/html
		Header always set Cache-Control public
		Header always set Content-Security-Policy %q
		CacheQuickHandler off
		CacheDisable /git/
		CacheDisable /uncached/`, sitePolicy) + apacheCache
	modules := []string{"alias", "rewrite", "proxy", "proxy_http", "ssl", "http2", "filter", "deflate", "headers"}
	rig.Apache(t, host, append(modules, apacheCacheModules...), fmt.Sprintf(`
		Listen 443
		Listen 8080
		<VirtualHost *:80>%[1]s
		</VirtualHost>
		<VirtualHost *:8080>
			iocained
			Redirect permanent / https://example.org/
		</VirtualHost>
		<VirtualHost *:443>%[1]s
			Protocols h2 http/1.1
			SSLEngine on
			SSLCertificateFile %[2]q
		</VirtualHost>`, site, rig.Certificate(t)))
}

// Apache has no limit on the rate of requests, so /limited/ limits the methods.
func twinApache(t *testing.T, host *testenv.Host, root string) {
	const site = `
		<VirtualHost *:%[1]d>
			%[2]s
			DocumentRoot %[3]q
			AllowEncodedSlashes NoDecode
			ErrorDocument 404 /missing.html
			ErrorDocument 503 /sorry.html
			SetOutputFilter DEFLATE
			CacheEnable socache /cached/
			CacheIgnoreNoLastMod on
			RewriteEngine on
			RewriteRule ^/old/(.*) /app/$1 [PT]
			RewriteRule ^/wiki/(.*) /app/index.php?title=$1 [PT,QSA,B]
			Redirect /moved /app/x
			ProxyPass /down/ http://127.0.0.1:1/
			ProxyPassMatch ^/(app|cached|staff|either|vouched|limited|small)/ http://127.0.0.1:3000 nocanon
			<Location /private/>
				Require env REDIRECT_STATUS
			</Location>
			<Location /denied/>
				Require all denied
			</Location>
			<LocationMatch ^/(staff|either)/>
				AuthType Basic
				AuthName staff
				AuthUserFile %[3]s/htpasswd
				Require valid-user
			</LocationMatch>
			<Location /either/>
				Require valid-user
				Require ip 203.0.113.1
			</Location>
			<Location /vouched/>
				Require expr "%%{HTTP_COOKIE} =~ /session=ada/"
			</Location>
			<Location /limited/>
				Require method GET
			</Location>
			<Location /small/>
				LimitRequestBody 1000
			</Location>
		</VirtualHost>`
	modules := append([]string{
		"alias", "auth_basic", "authn_core", "authn_file", "authz_host", "authz_user", "deflate", "dir", "proxy", "proxy_http", "rewrite",
	}, apacheCacheModules...)
	rig.Apache(t, host, modules, "Listen 81\nCacheSocache shmcb"+fmt.Sprintf(site, 80, "iocained", root)+fmt.Sprintf(site, 81, "", root))
}
