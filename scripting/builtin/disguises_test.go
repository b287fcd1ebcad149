package builtin

import (
	"net/netip"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/lookup"
	"github.com/iocained/iocained/internal/testenv"
)

const (
	deadOpera  = "User-Agent: Opera/9.41.(Windows NT 5.1; xx-XX) Presto/2.9.170 Version/11.00"
	appWebView = "User-Agent: Mozilla/5.0 (Linux; Android 15; Phone Build/AB1; wv) AppleWebKit/537.36 (KHTML, like Gecko) " +
		"Version/4.0 Chrome/139.0.7258.143 Mobile Safari/537.36"
	cubotPhone = "User-Agent: Mozilla/5.0 (Linux; Android 12; Cubot P60) AppleWebKit/537.36 (KHTML, like Gecko) " +
		"Chrome/140.0.0.0 Mobile Safari/537.36"
	fromOurPage = "Referer: https://example.org/"
)

func TestAPoorDisguiseIsChallengedAtOnce(t *testing.T) {
	for _, headers := range [][]string{
		{deadOpera},
		{deadOpera, fromOurPage, "Accept-Language: en"},
		{"User-Agent: Mozilla/5.0 (compatible; MSIE 9.0; Windows NT 6.1; Trident/5.0)"},
		{"User-Agent: Mozilla/5.0 (X11; Linux i686; rv:1.9.6.20) Gecko/2012-05-04 Firefox/3.8"},
		{"User-Agent: Mozilla/5.0 (Macintosh; PPC Mac OS X 10_6_1) AppleWebKit/533.1 (KHTML, like Gecko) Version/4.0.5 Safari/533.1"},
		{chrome, "Sec-Fetch-Mode: cors", "Accept: */*", "Accept-Language: *"},
		{cubotPhone},
	} {
		if v := newStillSite(t, "").visit("/page", headers...); v.Ruleset != "major-browsers" || v.Decision != "challenge" {
			t.Errorf("%q: %+v", headers, v)
		}
	}
}

func TestABetterDisguiseHasOnlyTheAllowance(t *testing.T) {
	for _, headers := range [][]string{
		{"User-Agent: Mozilla/5.0 (Windows NT 5.1) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/49.0.2623.112 Safari/537.36"},
		{"User-Agent: Mozilla/5.0"},
		{"User-Agent: Mozilla/5.0 (Windows NT 10.0; Win64; x64)"},
		{chrome + " Word/1.0"},
		{chrome + " (Word)"},
		{chrome + " Word/1.0", fromOurPage, "Accept-Language: en"},
		navigationBy(chrome + " Word/1.0"),
		navigationBy(chrome + " Wordbot"),
		navigationBy(chrome + " Feed"),
		navigationBy(chrome + " git/2.39"),
		{chrome, "Sec-Fetch-Mode: navigate"},
	} {
		if got := newStillSite(t, "").swarm(headers...); got["default"] < 30 || got["challenge"] < 169 {
			t.Errorf("%q: %v", headers, got)
		}
	}
}

func TestGooglebotFromEverNewAddressesHasOnlyTheAllowance(t *testing.T) {
	site := newStillSite(t, "")
	site.env.DNS = lookup.New(testenv.DNS(t, "1.2.0.192.in-addr.arpa. PTR a.googlebot.com.", "a.googlebot.com. A 192.0.2.1"), time.Minute)
	site.handler = startIn(t, site.env)
	_, err := site.env.DNS.Verify(netip.MustParseAddr("192.0.2.1"), "googlebot.com google.com", time.Minute)
	testenv.Must(t, err)

	// DNS may show a claim false before its request has been judged.
	if got := site.swarm(googlebot); got["default"] > 31 || got["challenge"] > 0 {
		t.Errorf("the swarm: %v", got)
	}
	if v := verdict(t, site.handler, "/new", googlebot, "X-Forwarded-For: 192.0.2.1"); v.Ruleset != "search-engine" {
		t.Errorf("the real one: %+v", v)
	}
}

func TestWhatCannotAnswerIsNeverChallenged(t *testing.T) {
	const safari = "User-Agent: Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) " +
		"Version/18.4 Safari/605.1.15"
	const iPhoneApp = "User-Agent: Mozilla/5.0 (iPhone; CPU iPhone OS 18_4 like Mac OS X) AppleWebKit/605.1.15 " +
		"(KHTML, like Gecko) Mobile/15E148"
	fetch := func(mode, dest string) []string {
		return []string{chrome, "Sec-Fetch-Site: cross-site", "Sec-Fetch-Mode: " + mode, "Sec-Fetch-Dest: " + dest}
	}
	clients := []struct {
		path    string
		headers []string
	}{
		{"/files/a.zip", []string{safari, "Accept: text/html,*/*", fromOurPage}},
		{"/stream", []string{"User-Agent: stagefright/1.2 (Linux;Android 14)"}},
		{"/stream", []string{chrome, "Icy-MetaData: 1"}},
		{"/watch", []string{cubotPhone, "Range: bytes=0-"}},
		{"/page", navigationBy(appWebView)},
		{"/page", navigationBy(iPhoneApp)},
		{"/avatar", fetch("no-cors", "image")},
		{"/embed", fetch("navigate", "iframe")},
		{"/api", fetch("cors", "empty")},
		{"/page", []string{"User-Agent: curl/8.0", "Accept: */*"}},
	}
	for settings, allowed := range map[string]string{
		``:                                "default",
		`tag all { action "challenge"; }`: "default",
		`costly-paths "/"`:                "429",
	} {
		site := newSpentSite(t, settings)
		for _, c := range clients {
			if v := site.visit(c.path, c.headers...); v.Decision != "default" && v.Decision != allowed {
				t.Errorf("%s: %q gets %+v", settings, c.headers, v)
			}
		}
	}
}

func TestAMonitorMayDriveABrowser(t *testing.T) {
	if v := newSpentSite(t, "").visit("/", navigationBy(chrome+" DatadogSynthetics")...); v.Ruleset != "wanted-client" {
		t.Errorf("%+v", v)
	}
}

func TestChromiumWithoutJavaScriptIsGenuine(t *testing.T) {
	if v := newStillSite(t, `on-suspicion "garbage"`).visit("/", navigationBy(chrome)...); v.Decision != "default" {
		t.Errorf("%+v", v)
	}
}
