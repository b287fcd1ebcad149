package test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

var haproxySetup = setup{name: "haproxy", start: eagerHAProxy, servers: spoaServer, garbage: http.StatusOK}

func eagerHAProxy(t *testing.T, host *testenv.Host) {
	rig.HAProxy(t, host, fmt.Sprintf(`
		cache pages
			total-max-size 4
		frontend web
			bind :::80 v4v6
			bind :::443 v4v6 ssl crt %q alpn h2,http/1.1
			iocained
			http-response set-header Cache-Control public
			default_backend site
		backend site
			http-request cache-use pages unless { path_beg /git/ }
			http-response cache-store pages
			server site 127.0.0.1:3000`, rig.Certificate(t)))
}
