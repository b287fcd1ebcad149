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
	t.Parallel()
	for _, c := range []struct {
		snippet, address string
		pass             int
	}{
		{"caddy.conf", rig.DaemonAddress, http.StatusMisdirectedRequest},
		{"caddy-forward-auth.conf", forwardAuthAddress, http.StatusOK},
	} {
		host := testenv.NewHost(t)
		asked := countQuestions(t, host, c.address, c.pass)
		rig.Site(t, host)
		root := testenv.Dir(t, map[string]string{"dir/index.html": "folder", "file.txt": "0123456789"})
		rig.Caddy(t, host, c.snippet, fmt.Sprintf(busyCaddySite, root))
		for _, target := range []string{"/file.txt", "/old", "/dir", "/dir/", "/nothing", "/down", "/mount/a%2Fb?c", "/mount/a/../b"} {
			wantSameAnswer(t, rig.LocalClient(t, host), rig.Request{Target: target})
			if got := asked.Swap(0); got != 1 {
				t.Errorf("%s, %s: asked %d times", c.snippet, target, got)
			}
		}
	}
}

var caddySetups = []setup{
	{name: "caddy", start: eagerCaddy("caddy.conf"), garbage: http.StatusOK},
	{name: "caddy-forward-auth", start: eagerCaddy("caddy-forward-auth.conf"), servers: forwardAuthServer, garbage: http.StatusForbidden},
}

func eagerCaddy(snippet string) func(*testing.T, *testenv.Host) {
	return func(t *testing.T, host *testenv.Host) {
		rig.Caddy(t, host, snippet, fmt.Sprintf(`
			(site) {
				import iocained
				encode gzip
				header Cache-Control public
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
			}`, rig.Certificate(t)))
	}
}
