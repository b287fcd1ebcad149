package test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

var nginxSetups = []setup{
	{name: "nginx", start: eagerNginx("iocained"), garbage: http.StatusOK},
	{name: "nginx-forward-auth", start: eagerNginx("iocained-forward-auth"), servers: forwardAuthServer, garbage: http.StatusForbidden},
}

func eagerNginx(snippet string) func(*testing.T, *testenv.Host) {
	return func(t *testing.T, host *testenv.Host) {
		rig.Nginx(t, host, fmt.Sprintf(`
			gzip on;
			gzip_proxied any;
			proxy_buffering on;
			proxy_cache_path cache keys_zone=pages:1m;
			proxy_cache pages;
			proxy_cache_key $request_uri;
			proxy_cache_valid 200 403 1h;
			proxy_ignore_headers Cache-Control;
			expires 1h;
			add_header Cache-Control public always;
			server {
				listen [::]:80 ipv6only=off;
				listen [::]:443 ssl http2 ipv6only=off;
				ssl_certificate %[1]q;
				ssl_certificate_key %[1]q;
				include %[2]s;
				client_max_body_size 20m;
				location / {
					proxy_pass http://127.0.0.1:3000;
					proxy_http_version 1.1;
					proxy_set_header Upgrade $http_upgrade;
					proxy_set_header Connection $http_connection;
				}
				location /git/ { proxy_pass http://127.0.0.1:3000; proxy_cache off; }
			}`, rig.Certificate(t), snippet))
	}
}
