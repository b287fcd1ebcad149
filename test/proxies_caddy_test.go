package test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

const busyCaddySite = `
	(site) {
		root * %q
		rewrite /old /file.txt
		handle_path /mount/* {
			reverse_proxy 127.0.0.1:3000
		}
		handle /down {
			reverse_proxy 127.0.0.1:3001
		}
		handle {
			file_server
		}
		handle_errors {
			respond "our own {err.status_code}"
		}
	}
	:80 {
		import iocained
		import site
	}
	:81 {
		import site
	}`

func TestCaddyAsksOnceAndLeavesTheSiteAsItWas(t *testing.T) {
	eachCaddySnippet(t, func(t *testing.T, s caddySnippet, host *testenv.Host) {
		asked := countQuestions(t, host, s.address, s.pass)
		root := testenv.Dir(t, map[string]string{"dir/index.html": "folder", "file.txt": "0123456789"})
		rig.Caddy(t, host, s.file, fmt.Sprintf(busyCaddySite, root))
		for _, target := range []string{"/file.txt", "/old", "/dir", "/dir/", "/nothing", "/down", "/mount/a%2Fb?c", "/mount/a/../b"} {
			wantSameAnswer(t, rig.LocalClient(t, host), rig.Request{Target: target})
			if got := asked.Swap(0); got != 1 {
				t.Errorf("%s: asked %d times", target, got)
			}
		}
	})
}

var caddySetups = []setup{
	{name: "caddy", start: eagerCaddy("caddy.conf"), twins: caddyTwins("caddy.conf"), garbage: http.StatusOK},
	{
		name: "caddy-forward-auth", start: eagerCaddy("caddy-forward-auth.conf"), twins: caddyTwins("caddy-forward-auth.conf"),
		servers: forwardAuthServer, garbage: http.StatusForbidden,
	},
}

func eagerCaddy(snippet string) func(*testing.T, *testenv.Host) {
	return func(t *testing.T, host *testenv.Host) {
		rig.Caddy(t, host, snippet, fmt.Sprintf(`
			(site) {
				import iocained
				encode gzip
				header Cache-Control public
				header Content-Security-Policy %[2]q
				@wiki path_regexp wiki ^/wiki/(.*)
				rewrite @wiki /index.php?title={re.wiki.1}
				handle {
					reverse_proxy 127.0.0.1:3000
				}
			}
			:80 {
				import site
			}
			https://example.org {
				tls %[1]q %[1]q
				import site
			}
			:8080 {
				import iocained
				redir https://{host}{uri}
			}`, rig.Certificate(t), sitePolicy))
	}
}

// Caddy has neither a cache nor a rate limit of its own. The hash is that of ada's password.
const caddyTwinSite = `
	(ada) {
		ada $2b$04$.vHbhAgtOnJId4ZAE6MhTetojt0rV1D8rAOU/XpbzPt332mGtQSV2
	}
	(site) {
		root * %q
		encode gzip
		redir /moved /dir/?{query}
		uri /old/* replace /old/ /app/
		rewrite /wiki/* /app/index.php?title={path}&{query}
		try_files {path} {path}/ {path}.html
		basicauth /staff/* {
			import ada
		}
		@elsewhere {
			path /either/*
			not remote_ip 203.0.113.1
		}
		basicauth @elsewhere {
			import ada
		}
		forward_auth /vouched/* 127.0.0.1:3000 {
			uri /app/auth
		}
		request_body /small/* {
			max_size 1000
		}
		error /private/* 404
		error /denied/* 403
		reverse_proxy /down/* 127.0.0.1:3001
		@application path /app/* /cached/* /staff/* /either/* /vouched/* /limited/* /small/*
		reverse_proxy @application 127.0.0.1:3000 {
			@download header X-Accel-Redirect *
			handle_response @download {
				rewrite * {rp.header.X-Accel-Redirect}
				file_server
			}
		}
		file_server
		handle_errors {
			@missing expression {err.status_code} == 404
			rewrite @missing /missing.html
			rewrite * /sorry.html
			file_server
		}
	}
	:80 {
		import iocained
		import site
	}
	:81 {
		import site
	}`

func caddyTwins(snippet string) func(*testing.T, *testenv.Host, string) {
	return func(t *testing.T, host *testenv.Host, root string) {
		rig.Caddy(t, host, snippet, fmt.Sprintf(caddyTwinSite, root))
	}
}
