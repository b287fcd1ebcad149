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
	root := testenv.Dir(t, map[string]string{"index.html": "home", "file.txt": "0123456789", "404.html": "ours", "private/key": "secret"})
	rig.Apache(t, host, []string{"dir", "rewrite"}, fmt.Sprintf(`
		Listen 81
		DocumentRoot %q
		ErrorDocument 404 /404.html
		<Location /private>
			Require all denied
		</Location>
		<Directory />
			RewriteEngine on
			RewriteRule /old$ /file.txt
		</Directory>
		<VirtualHost *:80>
			iocained
		</VirtualHost>`, root))
	for _, req := range []rig.Request{
		{Target: "/"}, {Target: "/old"}, {Target: "/nothing"}, {Target: "/private/key"},
		{Target: "/file.txt", Header: []string{"Range: bytes=2-4"}},
		{Target: "/file.txt", Header: []string{"If-None-Match: *"}},
	} {
		wantSameAnswer(t, rig.LocalClient(t, host), req)
		if got := asked.Swap(0); got != 1 {
			t.Errorf("%s: asked %d times", req.Target, got)
		}
	}
}

var apacheSetup = setup{name: "apache", start: eagerApache, garbage: http.StatusOK}

func eagerApache(t *testing.T, host *testenv.Host) {
	const site = `
		iocained
		AllowEncodedSlashes NoDecode
		ProxyPass / http://127.0.0.1:3000/ nocanon upgrade=websocket
		AddOutputFilterByType DEFLATE text/html
		Header always set Cache-Control public
		CacheEnable socache /
		CacheDisable /git/
		CacheSocache shmcb
		CacheIgnoreNoLastMod on
		CacheStoreNoStore on`
	modules := []string{"proxy", "proxy_http", "ssl", "http2", "filter", "deflate", "headers", "cache", "cache_socache", "socache_shmcb"}
	rig.Apache(t, host, modules, fmt.Sprintf(`
		Listen 443
		<VirtualHost *:80>%[1]s
		</VirtualHost>
		<VirtualHost *:443>%[1]s
			Protocols h2 http/1.1
			SSLEngine on
			SSLCertificateFile %[2]q
		</VirtualHost>`, site, rig.Certificate(t)))
}
