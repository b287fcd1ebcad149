package builtin

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func TestGarbageHasTheTypeAskedForAndRunsNothing(t *testing.T) {
	h, _ := start(t, "")
	for target, want := range map[string]string{
		"/": "text/html", "/a.css/": "text/html", "/a?b.css": "text/html", "/a.css?v=1": "text/css", "/a.JS": "text/javascript",
		"/a.json": "application/json", "/a.xml": "application/xml", "/a.txt": "text/plain", "/a.jpg": "image/jpeg", "/a.png": "image/png",
	} {
		response := answer(t, h, target, gptbot)
		contentType, _ := response.Header("content-type")
		sniffing, _ := response.Header("x-content-type-options")
		policy, _ := response.Header("content-security-policy")
		forbids := strings.HasPrefix(policy, "script-src 'none'") || strings.HasPrefix(policy, "default-src 'none'")
		if !strings.HasPrefix(contentType, want) || sniffing != "nosniff" || !forbids || strings.Contains(policy, "sandbox") {
			t.Errorf("%s: %v", target, response.Headers())
		}
		over, chosen := response.Drip()
		if blocksThePage := want == "text/css" || want == "text/javascript"; chosen != blocksThePage || over != 0 {
			t.Errorf("%s: a drip of %v, chosen %v", target, over, chosen)
		}
	}
}

func TestGarbageCannotReplaceAServiceWorker(t *testing.T) {
	h, _ := start(t, "")
	contentType, _ := answer(t, h, "/sw.js", gptbot, "Service-Worker: script").Header("content-type")
	if strings.Contains(contentType, "script") {
		t.Error(contentType)
	}
}

func TestATemplatesOwnScriptMayRun(t *testing.T) {
	for _, template := range []string{"<script src=/count.js></script>", "<body onload=count()>"} {
		h, _ := start(t, fmt.Sprintf("template %q", template))
		if policy, forbids := answer(t, h, "/", gptbot).Header("content-security-policy"); forbids {
			t.Errorf("%s: %s", template, policy)
		}
	}
}

func TestAPagesAssetsBringNoBanNearer(t *testing.T) {
	asset := regexp.MustCompile(`<(?:link|script|img)[^>]* (?:href|src)="?([^" >]+)`)
	for _, settings := range []string{"", `limit l { max 1; per "1m"; action "ban"; }`} {
		maker, _ := start(t, "")
		h, env := start(t, settings)
		for i := range 20 {
			path := fmt.Sprint("/git/page", i)
			links := asset.FindAllStringSubmatch(answer(t, maker, path, gptbot).Body(), -1)
			if len(links) < 3 {
				t.Fatalf("%s links %q", path, links)
			}
			for _, link := range links {
				// Over plain HTTP, this is all that a browser says of a script.
				v := verdict(t, h, link[1], chrome, "X-Forwarded-Proto: http", "Accept: */*", "Referer: http://example.org"+path)
				if v.Ruleset != "poisoned-url" || env.Firewall.Has(scripttest.Client) {
					t.Fatalf("with %q, %s: %+v, or a ban", settings, link[1], v)
				}
			}
		}
		if v := verdict(t, h, "/page"); v.Decision != "default" {
			t.Errorf("with %q, the reader then gets %+v", settings, v)
		}
	}
}

func TestALayoutsFontIsNoOffenceOverPlainHTTP(t *testing.T) {
	const referer = "Referer: http://example.org/"
	for _, c := range []struct {
		target, header string
		banned         bool
	}{{"/closed/a.woff2", referer, false}, {"/closed/a.js", referer, false}, {"/closed/a.js", "A: b", true}, {"/closed/a", referer, true}} {
		h, env := start(t, `trap-paths "/closed/"`)
		verdict(t, h, c.target, chrome, "X-Forwarded-Proto: http", "Accept: */*", c.header)
		if env.Firewall.Has(scripttest.Client) != c.banned {
			t.Errorf("%+v", c)
		}
	}
}
