package builtin

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/lookup"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

// clocked returns a handler and its clock.
func clocked(t *testing.T, settings string) (scripting.Handler, *time.Time) {
	t.Helper()
	env, now := scripttest.New(t, settings), time.Unix(1_800_000_000, 0)
	env.Now = func() time.Time { return now }
	return startIn(t, env), &now
}

func TestTags(t *testing.T) {
	databases := fmt.Sprintf("asn-db-path %q; country-db-path %q\n",
		testenv.ASNDatabase(t), testenv.CountryDatabase(t))
	for _, c := range []struct{ conditions, target, header string }{
		{`address "2001:db8::/32" "198.51.100.0/24"`, "/", "X-Forwarded-For: 198.51.100.9"},
		{`asn 1 "AS64496"`, "/", "X-Forwarded-For: 203.0.113.1"},
		{`country "gb"`, "/", "X-Forwarded-For: 203.0.113.65"},
		{`list "bad"`, "/", "X-Forwarded-For: 198.51.100.9"},
		{`list { bad "header:x-ja4"; }`, "/", "X-JA4: t13d"},
		{`dns-blocklist "bl.example"`, "/", "X-Forwarded-For: 198.51.100.9"},
		{`path "^/é$"; method "GET"`, "/a/../%C3%A9", "A: b"},
		{`query "a=< >"`, "/?x=%&a=%3C+%3E", "A: b"},
		{`query { a "^1$"; }`, "/?a=%31", "A: b"},
		{`header { a "^b"; accept "^$"; }`, "/", "A: b"},
		{`cookie { a "^b c$"; }`, "/", "Cookie: a=b%20c"},
		{`hosts "*.example.net"`, "/", "Host: Git.example.net:443"},
		{`paths "/a" "/b"`, "/b/c", "A: b"},
		{`include "wanted-client" "other"`, "/", "User-Agent: git/2"},
		{`exclude "z"`, "/elsewhere", "A: b"},
	} {
		const others = `tag z { path "^/$"; exclude "wanted-client"; }; tag other { path "never"; }; `
		env := scripttest.New(t, databases+others+"tag it { action 404; "+c.conditions+"; }")
		env.DNS = lookup.New(testenv.DNS(t, "9.100.51.198.bl.example. A 127.0.0.2"), time.Minute)
		_, _ = env.DNS.Listed(netip.MustParseAddr("198.51.100.9"), "bl.example", time.Minute)
		for _, key := range []string{"198.51.100.0/24", "t13d"} {
			if err := env.Lists.Add("bad", key, 0, ""); err != nil {
				t.Fatal(err)
			}
		}
		h := startIn(t, env)
		hit, miss := verdict(t, h, c.target, c.header), verdict(t, h, "/")
		if hit.Ruleset != "tag:it" || answer(t, h, c.target, c.header).Status() != 404 || miss.Decision != "default" || miss.Tags != "z" {
			t.Errorf("%s: %+v, and for another request %+v", c.conditions, hit, miss)
		}
	}
}

func TestLimitsCountByKeyAndForget(t *testing.T) {
	for _, c := range []struct {
		settings string
		header   func(i int) string
		allowed  int
	}{
		{``, func(int) string { return "A: b" }, 3},
		{``, func(i int) string { return fmt.Sprint("X-Forwarded-For: 198.51.100.", i) }, 10},
		{``, func(i int) string { return fmt.Sprint("X-Forwarded-For: 2001:db8::", i) }, 3},
		{`key "prefix"`, func(i int) string { return fmt.Sprint("X-Forwarded-For: 198.51.100.", i) }, 3},
		{`key "prefix"; ipv4-prefix 31`, func(i int) string { return fmt.Sprint("X-Forwarded-For: 198.51.100.", i) }, 10},
		{`key "address" "header:a"`, func(i int) string { return fmt.Sprint("A: ", i%2) }, 6},
		{`key "cookie:id"`, func(int) string { return "A: b" }, 10},
		{`distinct "user-agent"`, func(i int) string { return fmt.Sprint("User-Agent: ", i/2) }, 6},
	} {
		h, now := clocked(t, `limit l { max 3; per "1m"; `+c.settings+" }")
		for range 2 {
			allowed := 0
			for i := range 10 {
				if answer(t, h, "/", c.header(i)).Status() == 421 {
					allowed++
				}
			}
			*now = now.Add(time.Minute)
			if allowed != c.allowed {
				t.Errorf("%s with %s: %d were allowed", c.settings, c.header(0), allowed)
			}
		}
	}
}

func TestAFlowWantsItsStepsInOrderAndInTime(t *testing.T) {
	for visits, want := range map[string]string{
		"/a /b /end": "default", "/a /x /b 9m59s /end": "default",
		"/end": "challenge", "/b /a /end": "challenge", "/a /b 12m /end": "challenge",
	} {
		h, now := clocked(t, `tag second { path "b"; }; flow f { paths "/end"; after "/a" "second"; within "10m"; }`)
		var last scripting.Verdict
		for step := range strings.FieldsSeq(visits) {
			if pause, err := time.ParseDuration(step); err == nil {
				*now = now.Add(pause)
			} else {
				last = verdict(t, h, step)
			}
		}
		if last.Decision != want {
			t.Errorf("%s: %+v", visits, last)
		}
	}
}

func TestAFlowLetsAReaderTakeItsSteps(t *testing.T) {
	for _, c := range []struct{ flow, step, header, ruleset string }{
		{`after "/a"; action "ban"`, "/a", "Sec-Fetch-Site: cross-site", "default"},
		{`after "/shop/door"; action 403`, "/shop/door", "A: b", "default"},
		{`after "/"; action 403`, "/shop/door", "A: b", "flow:f"},
	} {
		h, _ := start(t, `flow f { paths "/shop/"; within "10m"; `+c.flow+"; }")
		if step, end := verdict(t, h, c.step, c.header), verdict(t, h, "/shop/till"); step.Ruleset != c.ruleset || end.Ruleset != c.ruleset {
			t.Errorf("%+v: %+v, and then %+v", c, step, end)
		}
	}
}

func TestAChallengeEndsThoughItsRuleNoLongerApplies(t *testing.T) {
	h, _ := start(t, `tag direct { header { referer "^$"; }; action "challenge"; }`)
	page := answer(t, h, "/a", chrome)
	redirect := answer(t, h, "/a?"+testenv.FormQuery(t, page.Body()), chrome, "Referer: https://example.org/a", cookieOf(page))
	if location, _ := redirect.Header("location"); redirect.Status() != 303 || location != "./a" {
		t.Errorf("%+v", redirect)
	}
}

func TestActionsSpareWhomTheyMust(t *testing.T) {
	const settings = `limit all { max 0; per "1m"; action "ban"; ban-for "5m"; }; tag friend { header { a "b"; }; action "pass"; }; logging`
	for _, c := range []struct{ target, header, ruleset string }{
		{"/", "A: c", "limit:all"},
		{"/", "A: b", "tag:friend"},
		{"/robots.txt", "A: c", "trusted-path"},
		{"/", googlebot, "search-engine"},
		{"/a.png", "Sec-Fetch-Site: cross-site", "default"},
	} {
		h, env := start(t, settings)
		v := verdict(t, h, c.target, c.header)
		bans := env.Firewall.Explain(scripttest.Client).Bans
		tagsLogged := v.Tags == "" || strings.Contains(env.Printed.String(), `"tags":"`+v.Tags)
		if v.Ruleset != c.ruleset || (len(bans) > 0) != (c.ruleset == "limit:all") || !tagsLogged {
			t.Errorf("%+v: %+v, %v, %s", c, v, bans, &env.Printed)
		}
		if len(bans) > 0 && bans[0].Until.Sub(bans[0].Since).Round(time.Minute) != 5*time.Minute {
			t.Errorf("%+v", bans)
		}
	}
}

func TestBadRulesNameThePlaceAndTheCause(t *testing.T) {
	for settings, want := range map[string]string{
		`tag a { pth "x"; }`:                              `:2:9: unknown setting "pth" in tag a; did you mean "path"?`,
		`tag a { path "("; }`:                             `:2:14: path: `,
		`tag a { asn 1; }`:                                "set asn-db-path",
		`tag a { action 503; }`:                           "proxies do not pass 503",
		`tag a { include "b"; }; tag b { include "a"; }`:  "depends on itself",
		`tag a { exclude "serch-engine"; }`:               `did you mean "search-engine"?`,
		`tag a { header {}; action "ban"; }`:              "header: expected",
		`tag a { list {}; action "ban"; }`:                "list: expected",
		`tag a { hosts "example.org:8443"; }`:             "no scheme, port or path",
		`tag { path "x"; }`:                               "needs a name",
		`limit a { max 1; }`:                              "limit a needs the setting per",
		`limit a { max 1; per "1m"; key "addrss"; }`:      `did you mean "address"?`,
		`flow a { after "/"; within "1m"; }`:              "needs the setting paths",
		`tag a { path "x"; }; limit a { max 1; per 60; }`: "already the name",
	} {
		_, err := Load(scripttest.New(t, settings).Environment)
		if !blamesTheSetting(err, want) {
			t.Errorf("%s:\nwant %s\ngot  %v", settings, want, err)
		}
	}
}

func TestLimitsAndOffencesFollowTheIPv6Prefix(t *testing.T) {
	env := scripttest.New(t, `limit l { paths "/a"; max 1; per "1m"; }; trap-paths "/trap"; firewall { block-after 2; }`)
	env.Clients.IPv6Prefix = 48
	h := startIn(t, env)
	const first, second = "2001:db8:0:1::1", "2001:db8:0:2::1"
	verdict(t, h, "/a", "X-Forwarded-For: "+first)
	if v := verdict(t, h, "/a", "X-Forwarded-For: "+second); v.Decision != "429" {
		t.Errorf("the limit counts them apart: %+v", v)
	}
	verdict(t, h, "/trap", "X-Forwarded-For: "+first)
	verdict(t, h, "/trap", "X-Forwarded-For: "+second)
	if !env.Firewall.Has(netip.MustParseAddr(second)) {
		t.Error("their offences are counted apart")
	}
}
