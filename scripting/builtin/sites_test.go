package builtin

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

const (
	curlAgent = "User-Agent: curl/8.5.0"
	gitAgent  = "User-Agent: git/2.39.5"
)

// spent returns a handler that has no allowance.
func spent(t *testing.T, settings string) scripting.Handler {
	t.Helper()
	h, _ := clocked(t, settings+"\nstrangers { allowance 0; }")
	return h
}

func TestOnceTheAllowanceIsSpentToolsWaitAndGitDoesNot(t *testing.T) {
	for _, agent := range []string{curlAgent, gitAgent, googlebot, "User-Agent: http.rb/5 (Mastodon/4.3; +https://example.net/)"} {
		h, now := clocked(t, `site "forgejo"; verify-search-engines #false`)
		passed := 0
		for i := range 100 {
			if answer(t, h, fmt.Sprintf("/ann/tool/blame/commit/%x/a.png", i), agent).Status() == 421 {
				passed++
			}
		}
		// A new host's first request is paid for before it has an account of its own.
		if passed < 30 || passed > 31 {
			t.Errorf("%s: %d passed", agent, passed)
		}
		v := verdict(t, h, "/ann/tool/archive/main.zip", agent)
		if v.Decision != "429" || v.Ruleset != "costly-path" {
			t.Errorf("%s: %+v", agent, v)
		}
		refusal := answer(t, h, "/ann/tool/graph", agent)
		wait, _ := refusal.Header("Retry-After")
		if refusal.Status() != 429 || wait == "" {
			t.Errorf("%s: %d %v", agent, refusal.Status(), refusal.Headers())
		}
		for _, target := range []string{"/ann/tool.git/info/refs?service=git-upload-pack", "/ann/tool.git/objects/ab/cd", "/ann/tool.rss"} {
			if verdict(t, h, target, agent).Decision != "default" {
				t.Errorf("%s cannot get %s", agent, target)
			}
		}
		*now = now.Add(time.Minute)
		if verdict(t, h, "/ann/tool/archive/main.zip", agent).Decision != "default" {
			t.Errorf("%s: waiting does not help", agent)
		}
	}
}

func TestTheForgePresetStopsACrawlAndNoReader(t *testing.T) {
	for name, headers := range map[string][]string{"a browser": hotPaths[0].headers, "a tool": {curlAgent}} {
		h, now := clocked(t, `site "forgejo"`)
		const requests = 18_000 // in an hour, each from a new address
		passed := 0
		for i := range requests {
			*now = now.Add(time.Hour / requests)
			from := fmt.Sprintf("X-Forwarded-For: 11.0.%d.%d", i/250, i%250+1)
			target := fmt.Sprintf("/ann/tool/blame/commit/%x/app.js", i)
			if verdict(t, h, target, append(slices.Clone(headers), from)...).Decision == "default" {
				passed++
			}
			if i%150 != 0 {
				continue
			}
			reader := verdict(t, h, fmt.Sprintf("/ann/tool/commit/%x", i), hotPaths[0].headers...).Decision
			if reader != "default" && reader != "challenge" {
				t.Fatalf("a reader got %s", reader)
			}
		}
		t.Logf("%s: %d of %d requests passed", name, passed, requests)
		if passed > requests*3/100 {
			t.Fail()
		}
	}
}

func TestAnEndingHidesNoCostlyPageAndImagesStillLoad(t *testing.T) {
	image := []string{chrome, https, "Sec-Fetch-Mode: no-cors", "Sec-Fetch-Dest: image", "Accept: image/*"}
	for _, settings := range []string{`site "forgejo"`, `site "forgejo"; costly-paths "/"`, `site forgejo { costly-paths "/"; }`} {
		h := spent(t, settings)
		for _, c := range []struct {
			target  string
			headers []string
			want    string
		}{
			{"/ann/tool/blame/branch/main/a.png", image, "429"},
			{"/ann/tool/blame/branch/main/a.png", []string{chrome}, "429"},
			{"/ann/tool/blame/branch/main/a.png", hotPaths[0].headers, "challenge"},
			{"/ann/tool/archive/main.tar.gz", hotPaths[0].headers, "challenge"},
			{"/ann/tool/raw/commit/abcd/a.png", image, "default"},
			{"/assets/img/logo.svg", image, "default"},
			{"/logo.png", []string{curlAgent}, "default"},
		} {
			got := verdict(t, h, c.target, c.headers...).Decision
			if got != c.want {
				t.Errorf("%s: %+v got %s", settings, c, got)
			}
		}
	}
}

func TestSitesApplyWhereTheyAreDeclared(t *testing.T) {
	manual := testenv.Read(t, filepath.Join(testenv.Root(t), "docs/sites.md"))
	several, _, _ := strings.Cut(strings.Split(manual, "declare-handler default {")[2], "}\n```")
	for _, c := range []struct{ settings, costly, free string }{
		{
			several,
			`git.example.org/a/b/graph GIT.example.org.:443/a/b/graph example.org/w/index.php?oldid=1 de.example.org/wiki/Special:Log
			example.net/git/a/b/graph shop.example.org/compare/a shop.example.org/products?size=9`,
			`example.org/a/b/graph example.org/index.php?oldid=1 example.net/a/b/graph example.net/wiki/Special:Log example.org/compare/a
			shop.example.org/products shop.example.org/products?page=1`,
		},
		{`site "cgit" "WordPress"`, "a/b/log a/?s=b", "a/search.php"},
		{`site "cgit"; site phpbb hosts="b"; site "wordpress"`, "a/b/log a/?s=b b/search.php", "a/search.php"},
		{`site forgejo { routes "!/*/*/archive/**" "/*/*/stars"; }`, "a/b/c/stars a/b/c/graph", "a/b/c/archive/main.zip"},
		{
			`site forgejo { costly-paths "/"; }`,
			"a/b/c/issues/1 a/b",
			"a/b/c.git/info/refs a/b/c.rss a/b.atom a/api/v1/version a/b/c/raw/a a/b/c/releases a/user/login",
		},
	} {
		h := spent(t, c.settings)
		for want, urls := range map[string]string{"429": c.costly, "default": c.free} {
			for url := range strings.FieldsSeq(urls) {
				host, path, _ := strings.Cut(url, "/")
				got := verdict(t, h, "/"+path, curlAgent, "Host: "+host).Decision
				if got != want {
					t.Errorf("%.60s: %s gets %s, want %s", c.settings, url, got, want)
				}
			}
		}
	}
}

func TestBadSitesNameThePlaceAndTheCause(t *testing.T) {
	const choices = "is none of cgit, dokuwiki, forgejo, gitea, gitlab, mediawiki, phpbb, wordpress"
	for settings, want := range map[string]string{
		`site "forgego"`:                      `"forgego" ` + choices,
		`site forgego { hosts "a"; }`:         `"forgego" ` + choices,
		`site a { preset "trac"; }`:           `site.a.preset: "trac" ` + choices,
		`site`:                                "expected a preset",
		`site 3`:                              "expected a preset",
		`site { cgit "a"; }`:                  "expected a preset",
		`site cgit { host "a"; }`:             `"host" is none of preset, hosts, under`,
		`site cgit { hosts; }`:                "site.cgit.hosts: expected one or more strings",
		`site cgit { hosts "https://a"; }`:    "site.cgit.hosts: expected a name with no scheme",
		`site cgit { under "git"; }`:          `site.cgit.under: expected a path such as "/git"`,
		`site cgit { routes "log"; }`:         `site.cgit.routes: pattern "log": it must start with`,
		`site cgit { routes "/a**"; }`:        "must stand alone",
		`site cgit { routes "/a?"; }`:         "a name must follow",
		`site a { costly-paths { b "c"; }; }`: "expected one or more strings",
	} {
		_, err := Load(scripttest.New(t, settings).Environment)
		if !blamesTheSetting(err, want) {
			t.Errorf("%s:\nwant %s\ngot  %v", settings, want, err)
		}
	}
}

const allSites = `site "forgejo" "gitlab" "cgit" "mediawiki" "dokuwiki" "phpbb" "wordpress"`

func TestSitesAllocateNothing(t *testing.T) {
	h, _ := start(t, allSites)
	req := scripttest.Get("/wiki/Apple?a=b+c%21", curlAgent)
	got := testing.AllocsPerRun(500, func() { _, _, _ = h.Answer(req) })
	if got > 0 {
		t.Errorf("%v allocations", got)
	}
}

func BenchmarkSites(b *testing.B) {
	req := scripttest.Get("/ann/tool/src/branch/main/a.go?lang=en", curlAgent)
	for name, settings := range map[string]string{"none": "", "forgejo": `site "forgejo"`, "all": allSites} {
		h, _ := start(b, settings)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, _, _ = h.Answer(req)
			}
		})
	}
}
