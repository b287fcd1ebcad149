package builtin

import (
	"strings"
	"testing"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func TestAForeignOriginMarksABystander(t *testing.T) {
	for origin, banned := range map[string]bool{"https://hostile.example": false, "null": false, "https://example.org:8443": true} {
		h, env := start(t, `trap-paths "/trap"`)
		verdict(t, h, "/trap", chrome, https, "Sec-WebSocket-Key: a", "Origin: "+origin)
		if env.Firewall.Has(scripttest.Client) != banned {
			t.Errorf("%s: banned is %v", origin, !banned)
		}
	}
}

func TestABrowserIsNotBannedOverThePlainSideOfAnHTTPSSite(t *testing.T) {
	const plain = "X-Forwarded-Proto: http"
	for _, c := range []struct {
		earlier string
		headers []string
		banned  bool
	}{
		{https, []string{plain, chrome}, false},
		{https, []string{plain, chrome, "Referer: http://example.org/"}, true},
		{https, []string{plain, gptbot}, true},
		{plain, []string{plain, chrome}, true},
	} {
		h, env := start(t, `trap-paths "/trap"`)
		verdict(t, h, "/", c.earlier)
		if v := verdict(t, h, "/trap", c.headers...); v.Decision != "garbage" || env.Firewall.Has(scripttest.Client) != c.banned {
			t.Errorf("%+v: %+v, and the ban is wrong", c, v)
		}
	}
}

func TestOtherMethodsGetNoPageAndNoChallenge(t *testing.T) {
	h, _ := start(t, `tag all { paths "/guarded"; action "challenge"; }; tag busy { paths "/busy"; action 429; }`)
	for _, c := range []struct {
		target, agent string
		status        int
	}{{"/", "GPTBot", 403}, {"/guarded", "curl/8", 421}, {"/busy", "curl/8", 429}} {
		headers := []classify.Header{{Name: "User-Agent", Value: c.agent}}
		_, response, err := h.Answer(classify.NewRequest("POST", c.target, headers, scripttest.Client, nil))
		if err != nil || response.Status() != c.status || response.Body() != "" {
			t.Errorf("%+v: %+v, %v", c, response, err)
		}
	}
}

// A handler's failure serves the site, so no request may be able to cause one.
func TestAHugeRequestIsStillCaught(t *testing.T) {
	h, _ := start(t, "")
	huge := strings.Repeat("a/<", 300_000)
	for _, c := range [][]string{{"/" + huge}, {"/?" + huge}, {"/", "Host: " + huge}, {"/", gptbot + huge}, {"/", "Cookie: " + huge}} {
		if got := answer(t, h, c[0], append(c[1:], gptbot)...).Status(); got != 200 {
			t.Errorf("%.20q: status %d", c, got)
		}
	}
}
