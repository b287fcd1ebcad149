package builtin

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

// cookieOf returns the header in which a browser sends a response's cookie back.
func cookieOf(r *scripting.Response) string {
	value, _ := r.Header("set-cookie")
	return "Cookie: " + strings.Split(value, ";")[0]
}

func TestTheChallengeLeadsBackToTheSameURL(t *testing.T) {
	now := time.Now()
	env := scripttest.New(t, `contact "<ops@example.org>"`)
	env.Now = func() time.Time { return now }
	h := startIn(t, env)
	for _, target := range []string{"/", "/a/b?x=1&y=%22", "/a?b;c&&d=+", "//evil.example/", "/https:evil.example", "/a%2Fb/c%20d"} {
		base, _ := url.Parse("https://example.org" + target)
		page := answer(t, h, target, chrome, https)
		again := answer(t, h, target, chrome, https, cookieOf(page))
		if page.Status() != 403 || !strings.Contains(page.Body(), "&lt;ops@example.org&gt;") || again.Status() != 403 {
			t.Errorf("%s: %+v", target, page)
		}
		path, _, _ := strings.Cut(target, "?")
		next := path + "?" + testenv.FormQuery(t, page.Body())
		stuck := answer(t, h, next, chrome, https)
		if stuck.Status() != 403 || strings.Contains(stuck.Body(), "<script") {
			t.Errorf("without cookies: %+v", stuck)
		}
		redirect := answer(t, h, next, chrome, https, cookieOf(page))
		location, _ := redirect.Header("location")
		back, err := base.Parse(location)
		if redirect.Status() != 303 || err != nil || back.String() != base.String() {
			t.Errorf("%s: %+v", target, redirect)
		}

		pass := cookieOf(redirect)
		for _, c := range []struct {
			what    string
			headers []string
			want    int
		}{
			{"another address", []string{chrome, pass, "X-Forwarded-For: 198.51.100.1"}, 421},
			{"an updated browser", []string{strings.Replace(chrome, "140", "141", 1), pass}, 421},
			{"another host", []string{chrome, pass, "Host: example.net"}, 403},
			{"a changed pass", []string{chrome, strings.Replace(pass, "=2.A", "=2.B", 1)}, 403},
			{"a crawler's name", []string{gptbot, pass}, 200},
			{"a cookie of the same name", []string{chrome, strings.Replace(pass, "Cookie: ", "Cookie: __visit=another-sites; ", 1)}, 421},
		} {
			if got := answer(t, h, target, append(c.headers, https)...).Status(); got != c.want {
				t.Errorf("%s with %s: %d", target, c.what, got)
			}
		}
		now = now.Add(8 * 24 * time.Hour)
		if answer(t, h, target, chrome, https, pass).Status() != 403 {
			t.Error("the pass does not expire")
		}
	}
}
