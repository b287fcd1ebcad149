package builtin

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/lookup"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func verdict(t testing.TB, h scripting.Handler, target string, headers ...string) scripting.Verdict {
	t.Helper()
	v, err := h.Decide(scripttest.Get(target, headers...))
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestClientsAreJudgedRightly(t *testing.T) { testenv.EachSource(t, judgeClients) }

func judgeClients(t *testing.T, sample testenv.Source) {
	clients := testenv.Read(t, sample(t, "traffic/clients.jsonl"))
	for _, lists := range []string{"", fmt.Sprintf("ai-robots-txt-path %q", sample(t, "robots.json"))} {
		h, _ := start(t, lists)
		all, wrong := map[string]int{}, map[string]int{}
		for line := range strings.Lines(clients) {
			var client struct {
				Kind, Expect string
				Headers      map[string]string
			}
			if err := json.Unmarshal([]byte(line), &client); err != nil {
				t.Fatal(err)
			}
			headers := []string{https}
			for name, value := range maps.All(client.Headers) {
				headers = append(headers, name+": "+value)
			}
			if client.Kind != "browser" {
				client.Kind = client.Expect
			}
			all[client.Kind]++
			if v := verdict(t, h, "/", headers...); v.Decision != strings.Replace(client.Expect, "pass", "default", 1) {
				wrong[client.Kind]++
				t.Logf("%+v: %s", v, client.Headers["user-agent"])
			}
		}
		t.Logf("%s: wrong %v of %v", lists, wrong, all)
		if all["browser"] == 0 || wrong["browser"] > 0 || wrong["pass"]*100 > all["pass"] || wrong["garbage"]*20 > all["garbage"] {
			t.Fail()
		}
	}
}

func TestGenericNamesInAListSpareOtherPrograms(t *testing.T) {
	h, _ := start(t, fmt.Sprintf("ai-robots-txt-path %q\nbuilt-in-crawlers #false\nallowed-purposes \"user\"", testenv.File(t, "robots.json",
		`{"LCC": {}, "Spider": {}, "Code": {}, "Applebot": {}, "Claude-User": {}, "Helper": {"function": "AI Assistants"}}`)))
	for agent, want := range map[string]string{
		"Mozilla/4.0 (compatible; MSIE 8.0; SLCC1)": "default",
		"Sogou web spider/4.0":                      "default",
		"Code/1.95.3":                               "default",
		"GPTBot":                                    "default",
		"Applebot/0.1":                              "default",
		"Claude-User":                               "default",
		"Helper/1":                                  "default",
		"Spider/1.0":                                "garbage",
		"LCC (+http://example.net)":                 "garbage",
	} {
		if v := verdict(t, h, "/", "User-Agent: "+agent); v.Decision != want {
			t.Errorf("%s: %+v", agent, v)
		}
	}
}

func TestSearchEnginesPassUntilProvenFalse(t *testing.T) {
	env := scripttest.New(t, `poison-id "cuckoo"`)
	env.DNS = lookup.New(testenv.DNS(t,
		"1.2.0.192.in-addr.arpa. PTR crawl-1.googlebot.com.", "crawl-1.googlebot.com. A 192.0.2.1",
		"2.2.0.192.in-addr.arpa. PTR crawl-1.googlebot.com.",
		"3.2.0.192.in-addr.arpa. PTR notgooglebot.com.", "notgooglebot.com. A 192.0.2.3",
		"5.2.0.192.in-addr.arpa. TXT fail",
		"6.2.0.192.in-addr.arpa. PTR broken.google.com.", "broken.google.com. TXT fail",
	), time.Minute)
	h := startIn(t, env)
	for client, want := range map[string]string{
		"192.0.2.1": "search-engine", "192.0.2.2": "impostor", "192.0.2.3": "impostor", "192.0.2.4": "impostor",
		"192.0.2.5": "search-engine", "192.0.2.6": "search-engine", "10.0.0.1": "search-engine",
	} {
		first := verdict(t, h, "/cuckoo", googlebot, "X-Forwarded-For: "+client)
		_, _ = env.DNS.Verify(netip.MustParseAddr(client), "googlebot.com google.com", time.Minute)
		later := verdict(t, h, "/cuckoo", googlebot, "X-Forwarded-For: "+client)
		if first.Decision != "default" || later.Ruleset != want || env.Firewall.Has(netip.MustParseAddr(client)) {
			t.Errorf("%s: first %+v, later %+v", client, first, later)
		}
	}
	for _, agent := range []string{"Other/1 (like Googlebot)", "Gwene/1.0 (The gwene.org rss-to-news gateway) Googlebot"} {
		if v := verdict(t, h, "/", "User-Agent: "+agent, "X-Forwarded-For: 192.0.2.4"); v.Decision != "default" {
			t.Errorf("%s: %+v", agent, v)
		}
	}
}

func TestAnEnginesOtherCrawlersDoNotGetItsAddressBanned(t *testing.T) {
	const other = "User-Agent: Mozilla/5.0 (compatible; GoogleOther)"
	for _, c := range []struct {
		client, earlier, agent string
		banned                 bool
	}{
		{"192.0.2.1", "A: b", other, false},
		{"192.0.2.1", googlebot, chrome, false},
		{"198.51.100.2", "A: b", other, true},
		{"198.51.100.2", googlebot, chrome, true},
	} {
		env, client := scripttest.New(t, `poison-id "cuckoo"`), netip.MustParseAddr(c.client)
		resolver := testenv.DNS(t, "1.2.0.192.in-addr.arpa. PTR crawl-1.googlebot.com.", "crawl-1.googlebot.com. A 192.0.2.1")
		env.DNS = lookup.New(resolver, time.Minute)
		_, _ = env.DNS.Verify(client, "googlebot.com google.com", time.Minute)
		h := startIn(t, env)
		verdict(t, h, "/", c.earlier, "X-Forwarded-For: "+c.client)
		if v := verdict(t, h, "/cuckoo", c.agent, "X-Forwarded-For: "+c.client); v.Decision != "garbage" || env.Firewall.Has(client) != c.banned {
			t.Errorf("%+v: %+v", c, v)
		}
	}
}

func TestAnEmptyDecisionHeaderIsNoDecision(t *testing.T) {
	h, _ := start(t, `trusted-decision-header "iocaine-decision"`)
	if got := answer(t, h, "/", "Iocaine-Decision: ").Status(); got != 421 {
		t.Errorf("status %d", got)
	}
}

func TestWhatCountsTowardABan(t *testing.T) {
	fetch := func(site, dest string) []string {
		return []string{chrome, https, "Sec-Fetch-Mode: navigate", "Sec-Fetch-Site: " + site, "Sec-Fetch-Dest: " + dest}
	}
	const never = 10
	for _, c := range []struct {
		settings string
		headers  []string
		takes    int
	}{
		{"", nil, 1},
		{"", []string{"Referer: http://EXAMPLE.org:80/a", "Accept: */*"}, 1},
		{"", []string{chrome, https}, 1},
		{"", append(fetch("same-origin", "document"), "Referer: https://example.org/cuckoo"), 1},
		{"firewall { block-after 4; }", nil, 4},
		{"", fetch("none", "document"), 3},
		{"", append(fetch("same-origin", "document"), "Referer: https://example.org/issues/1?cuckoo"), 3},
		{"", fetch("cross-site", "document"), never},
		{"", fetch("same-site", "document"), never},
		{"", fetch("same-origin", "iframe"), never},
		{"", append(fetch("none", "document"), "Sec-Purpose: prefetch"), never},
		{"", []string{chrome, "Referer: http://other.example/"}, never},
		{"", []string{chrome, "Accept: image/avif,*/*"}, never},
		{"", []string{chrome, https, "Referer: https://other.example/"}, never},
		{"", []string{chrome, https, "Accept: image/avif,*/*"}, never},
		{"", []string{chrome, "X-Moz: prefetch"}, never},
		{"", []string{"User-Agent: Mozilla/5.0 (compatible; Let's Encrypt validation server; +https://www.letsencrypt.org)"}, never},
		{"observe", nil, never},
	} {
		h, env := start(t, "poison-id \"cuckoo\"\n"+c.settings)
		n := 0
		for ; n < never && !env.Firewall.Has(scripttest.Client); n++ {
			answer(t, h, fmt.Sprint("/cuckoo/", n), c.headers...)
		}
		if n != c.takes {
			t.Errorf("%+v: it took %d", c, n)
		}
	}
}

func TestObserveCountsLogsAndPasses(t *testing.T) {
	h, env := start(t, "observe")
	if answer(t, h, "/", gptbot).Status() != 421 || !strings.Contains(env.Logged.String(), "GPTBot") ||
		!strings.Contains(env.Scrape(), `{outcome="garbage",ruleset="ai.robots.txt"} 1`) {
		t.Errorf("logged %s, counted %s", &env.Logged, env.Scrape())
	}
}
