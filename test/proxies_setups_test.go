package test

import (
	"slices"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// A setup is a proxy with a shipped snippet, set up as the manual says.
type setup struct {
	name string

	// start puts the site behind ports 80 and 443. The proxy buffers, compresses and
	// caches as eagerly as it can. It adds sitePolicy to every page, and rewrites
	// /wiki/NAME to /index.php?title=NAME. Port 8080 has the snippet too, but the
	// site's own rule redirects all of it to HTTPS.
	start func(t *testing.T, host *testenv.Host)
	// twins serves a site that has all of twinTargets twice: on port 80 with the
	// snippet, and on port 81 without. root holds twinFiles.
	twins func(t *testing.T, host *testenv.Host, root string)

	servers string // what the manual adds to iocained's configuration
	garbage int    // the status of a page of the maze

	// cannot names the evasions that this proxy has no way to catch. The manual lists them.
	cannot []string
}

const (
	spoaServer        = `haproxy-spoa-server spoa { bind "127.0.0.1:42070"; use handler-from=default; }`
	forwardAuthServer = `http-server default { bind "127.0.0.1:42071"; forward-auth; }`

	// sitePolicy is a Content-Security-Policy under which no challenge would work.
	sitePolicy = "default-src 'none'; sandbox"
)

var setups = slices.Concat(nginxSetups, caddySetups, []setup{haproxySetup, varnishSetup, apacheSetup})
