package test

import (
	"fmt"
	"net/http"
	"path/filepath"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

var nginxSetups = []setup{
	{
		name:    "nginx",
		start:   eagerNginx("iocained"),
		twins:   nginxTwins("include iocained;", ""),
		garbage: http.StatusOK,
		cannot:  []string{redirectFirst},
	},
	{
		name:    "nginx-redirect",
		start:   eagerNginx("iocained-redirect"),
		twins:   nginxTwins(`if ($uri ~ ^/(private|limited)/) { set $iocained_skip 1; } include iocained-redirect;`, ""),
		garbage: http.StatusOK,
		cannot: []string{
			"POST", "a chunked PUT", "OPTIONS", "another method",
			"an empty query", "two slashes", "a needless escape", "escaped plus signs", "a dot segment",
		},
	},
	{
		name:    "nginx-forward-auth",
		start:   eagerNginx("iocained-forward-auth"),
		twins:   nginxTwins("include iocained-forward-auth;", "auth_request off;"),
		servers: forwardAuthServer,
		garbage: http.StatusForbidden,
	},
}

// nginxTwins takes the lines that guard a server, and those that the snippet needs beside "satisfy any".
func nginxTwins(guard, besideSatisfy string) func(*testing.T, *testenv.Host, string) {
	const server = `server {
		listen %[1]d;
		%[2]s
		limit_req zone=loose burst=10000 nodelay;
		error_page 404 /missing.html;
		rewrite ^/old/(.*)$ /app/new/$1 last;
		rewrite ^/wiki/(.*)$ /app/index.php?title=$1;
		rewrite ^/moved$ /elsewhere permanent;
		location / { try_files $uri $uri/ =404; }
		location /app/ { %[3]s }
		location /cached/ { %[3]s proxy_cache pages; proxy_cache_key $server_port$uri; proxy_cache_valid 1h; }
		location /down/ { proxy_pass http://127.0.0.1:3001; error_page 502 /sorry.html; }
		location /private/ { internal; }
		location /denied/ { deny all; }
		location /staff/ { auth_basic staff; %[3]s }
		location /either/ { satisfy any; allow 203.0.113.1; deny all; auth_basic staff; %[4]s %[3]s }
		location /vouched/ { auth_request /app/auth; %[3]s }
		location = /app/auth { %[3]s proxy_pass_request_body off; proxy_set_header Content-Length ""; }
		location /limited/ { limit_req zone=strict; %[3]s }
		location /small/ { client_max_body_size 1000; %[3]s }
	}`
	const application = "proxy_pass http://" + rig.SiteAddress + ";"
	return func(t *testing.T, host *testenv.Host, root string) {
		rig.Nginx(t, host, fmt.Sprintf(`
			root %q;
			auth_basic_user_file %q;
			gzip on;
			gzip_types *;
			limit_req_zone $server_port zone=loose:1m rate=10000r/s;
			limit_req_zone $server_port zone=strict:1m rate=1r/m;
			proxy_cache_path cache keys_zone=pages:1m;`, root, filepath.Join(root, "htpasswd"))+
			fmt.Sprintf(server, 80, guard, application, besideSatisfy)+fmt.Sprintf(server, 81, "", application, ""))
	}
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
			add_header Content-Security-Policy %[3]q always;
			large_client_header_buffers 128 8k;
			server {
				listen [::]:80 ipv6only=off;
				listen [::]:443 ssl http2 ipv6only=off;
				ssl_certificate %[1]q;
				ssl_certificate_key %[1]q;
				listen [::]:8080 ipv6only=off;
				if ($server_port = 8080) { return 301 https://$host$request_uri; }
				include %[2]s;
				rewrite ^/wiki/(.*)$ /index.php?title=$1;
				client_max_body_size 20m;
				location / {
					proxy_pass http://127.0.0.1:3000;
					proxy_http_version 1.1;
					proxy_set_header Upgrade $http_upgrade;
					proxy_set_header Connection $http_connection;
				}
				location ~ ^/(git|uncached)/ { proxy_pass http://127.0.0.1:3000; proxy_cache off; }
			}`, rig.Certificate(t), snippet, sitePolicy))
	}
}
