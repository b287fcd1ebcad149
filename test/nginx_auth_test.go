package test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

const forwardAuthAddress = "127.0.0.1:42071"

func TestNginxForwardAuthLeavesTheSiteAsItWas(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	asked := countQuestions(t, host, forwardAuthAddress, http.StatusOK)
	site := strings.Replace(busySite, "satisfy any;", "satisfy any; auth_request off;", 1)
	client, nginx := twinSites(t, host, "include iocained-forward-auth;", site)
	for _, target := range slices.Concat(askedTargets, skippedTargets) {
		wantSameAnswer(t, client, rig.Request{Target: target})
		if got := asked.Swap(0); got > 1 {
			t.Errorf("%s: asked %d times", target, got)
		}
	}
	if strings.Contains(nginx.Log(), "[warn]") {
		t.Error("nginx warns")
	}
}

// docs/nginx.md warns of these, and this test keeps it true.
func TestNginxForwardAuthHasTheSideEffectsThatTheManualNames(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	rig.Daemon(t, host, `tarpit { duration "0s"; }`+"\n"+forwardAuthServer)
	rig.Nginx(t, host, fmt.Sprintf(`server {
		listen 80;
		include iocained-forward-auth;
		location /either { satisfy any; deny all; %[1]s }
		location /return { return 204; }
		location /own-page { error_page 404 /404.html; %[1]s }
		location /mended { error_page 404 /404.html; error_page 401 = @iocained_answer; %[1]s }
	}`, "proxy_pass http://"+rig.SiteAddress+";"))
	client := rig.LocalClient(t, host)
	wantSite(t, client.Get("/either", rig.Browser()))
	for target, want := range map[string]int{"/return": 204, "/own-page": 401, "/mended": 403} {
		if got := client.Get(target, rig.GPTBot()).Status; got != want {
			t.Errorf("%s: status %d, want %d", target, got, want)
		}
	}
}
