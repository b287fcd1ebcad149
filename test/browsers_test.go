package test

import (
	"flag"
	"fmt"
	"html"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/test/internal/rig"
)

var allBrowsers = flag.Bool("all-browsers", false, "try Firefox and WebKitGTK as well as Chromium")

// eachBrowser runs them one by one, since a browser takes a small machine's whole attention.
func eachBrowser(t *testing.T, test func(t *testing.T, engine rig.Engine)) {
	engines := []rig.Engine{rig.Chromium}
	if *allBrowsers {
		engines = append(engines, rig.Firefox, rig.WebKit)
	}
	for _, engine := range engines {
		t.Run(string(engine), func(t *testing.T) { test(t, engine) })
	}
}

// withAndWithoutScripts is eachBrowser, twice.
func withAndWithoutScripts(t *testing.T, test func(t *testing.T, engine rig.Engine, prefs rig.Preferences)) {
	eachBrowser(t, func(t *testing.T, engine rig.Engine) {
		t.Run("with scripts", func(t *testing.T) { test(t, engine, rig.Preferences{}) })
		t.Run("without scripts", func(t *testing.T) { test(t, engine, rig.Preferences{NoScripts: true}) })
	})
}

// A visit is a person's machine in front of nginx, iocained and a site.
type visit struct {
	*operator
	front  *rig.Front
	person *rig.Client
}

const (
	challengeEveryone = `declare-handler default { strangers { allowance 0; refill 0; answer-earns 0; }; }`
	challengeTitle    = "One moment"
)

func newVisit(t *testing.T, settings string, site http.HandlerFunc) *visit {
	t.Helper()
	v := &visit{operator: newOperator(t, metricsConfig+"tarpit { duration \"0s\"; }\n"+settings)}
	v.person = v.NewClient(rig.IPv4)
	rig.Serve(t, v.Server, rig.SiteAddress, site)
	v.front = rig.NewFront(t, v.Server)
	return v
}

// leadOn answers with a page that opens another by itself.
func leadOn(w http.ResponseWriter, url string) {
	fmt.Fprintf(w, `<!doctype html><title>The site</title><meta http-equiv="refresh" content="0; url=%s">`, html.EscapeString(url))
}

// twoPages is a site whose every page leads on to /last.
func twoPages(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/last" {
		fmt.Fprint(w, rig.SitePage)
		return
	}
	leadOn(w, "/last")
}

func (v *visit) hits(ruleset, outcome string) float64 {
	return v.metric(fmt.Sprintf(`qmk_ruleset_hits{outcome=%q,ruleset=%q}`, outcome, ruleset))
}

// awaitSite returns the first request for a URI that reached the site.
func (v *visit) awaitSite(uri string) rig.Hit {
	v.t.Helper()
	var hits []rig.Hit
	rig.Eventually(v.t, "the site to be asked for "+uri, func() bool {
		hits = v.front.Hits(func(h rig.Hit) bool { return h.URI == uri && h.ReachedSite() })
		return len(hits) > 0
	})
	return hits[0]
}

func isClick(h rig.Hit) bool { return strings.Contains(h.URI, "__visit_click=") }

// click waits for a challenge of the page at a path, and presses its button.
func (v *visit) click(window *rig.Window, path string) {
	v.t.Helper()
	isFor := func(h rig.Hit) bool { return strings.HasPrefix(h.URI, path) }
	rig.Eventually(v.t, "a challenge at "+path, func() bool { return len(v.front.Hits(isFor)) > 0 })
	window.PressEnter(challengeTitle, func() bool { return slices.ContainsFunc(v.front.Hits(isFor), isClick) })
}

// wantSteps checks all that the browser has asked for, but for icons. So a hidden link that it fetched would show.
func (v *visit) wantSteps(want ...string) {
	v.t.Helper()
	var steps []string
	for _, hit := range v.front.Hits(func(h rig.Hit) bool { return h.URI != "/favicon.ico" }) {
		path, _, _ := strings.Cut(hit.URI, "?")
		step := fmt.Sprint(hit.Status, " ", path)
		if isClick(hit) {
			step += " by a click"
		}
		steps = append(steps, step)
	}
	if !slices.Equal(steps, want) {
		v.t.Errorf("the steps were %q, want %q", steps, want)
	}
	if bans := v.list(); len(bans) > 0 {
		v.t.Errorf("banned: %v", bans)
	}
}

func TestABrowserPassesTheChallengeInOneRoundTrip(t *testing.T) {
	eachBrowser(t, func(t *testing.T, engine rig.Engine) {
		for _, scheme := range []string{"https", "http"} {
			t.Run(scheme, func(t *testing.T) {
				v := newVisit(t, challengeEveryone, twoPages)
				v.person.Open(engine, rig.Preferences{}, scheme+"://example.org/first")
				v.awaitSite("/last")
				v.wantSteps("403 /first", "303 /first", "200 /first", "200 /last")
			})
		}
	})
}

func TestABrowserPassesTheChallengeByOneClick(t *testing.T) {
	cases := map[string]rig.Preferences{
		"without scripts":            {NoScripts: true},
		"without scripts or cookies": {NoScripts: true, NoCookies: true},
		"driven":                     {Driven: true},
	}
	eachBrowser(t, func(t *testing.T, engine rig.Engine) {
		for name, prefs := range cases {
			t.Run(name, func(t *testing.T) {
				v := newVisit(t, challengeEveryone, twoPages)
				window := v.person.Open(engine, prefs, "https://example.org/first")
				window.AwaitTitle(challengeTitle)
				time.Sleep(2 * time.Second) // A browser that goes on, or fetches links ahead, does so in this time.
				v.click(window, "/first")
				v.awaitSite("/last")
				v.wantSteps("403 /first", "303 /first by a click", "200 /first", "200 /last")
			})
		}
	})
}

func TestABrowserWithoutCookiesPassesByOneClick(t *testing.T) {
	eachBrowser(t, func(t *testing.T, engine rig.Engine) {
		v := newVisit(t, challengeEveryone, twoPages)
		window := v.person.Open(engine, rig.Preferences{NoCookies: true}, "https://example.org/first")
		v.click(window, "/first?__visit=")
		v.awaitSite("/last")
		v.wantSteps("403 /first", "403 /first", "303 /first by a click", "200 /first", "200 /last")
	})
}

func TestABrowserKeepsTheURLThroughTheChallenge(t *testing.T) {
	uris := []string{
		"/0/plain",
		"/1/?a=1&b=2&a=3",
		"/2/a%20b%2Fc?a=%20+%2B&flag&=x&&b=%FF%00%0A;c=[1]|~*",
		"/3/Special:Search?submit=1&action=edit&forms=1&documentElement=1",
		"/4/x?_charset_=latin1&isindex=1",
		"/5/x?long=" + strings.Repeat("%C3%A9", 600),
		"/6/near-the-limit-of-nginx?long=" + strings.Repeat("a%20", 2000),
	}
	// Each page takes the pass away, and leads to the next. Its style shows the fragment, with no script.
	site := func(w http.ResponseWriter, r *http.Request) {
		i := slices.Index(uris, r.RequestURI)
		if i < 0 {
			return
		}
		http.SetCookie(w, &http.Cookie{Name: "__visit", Path: "/", MaxAge: -1})
		fmt.Fprintf(w, `<!doctype html><title>Page %[1]d</title><style>#part:target { background: url(/fragment-%[1]d.png) }</style>`, i)
		fmt.Fprintf(w, `<a id="part" href="%s#part">next</a>`, html.EscapeString(uris[(i+1)%len(uris)]))
	}
	withAndWithoutScripts(t, func(t *testing.T, engine rig.Engine, prefs rig.Preferences) {
		v := newVisit(t, challengeEveryone, site)
		window := v.person.Open(engine, prefs, "https://example.org"+uris[0]+"#part")
		for i, uri := range uris {
			isAsked := func(h rig.Hit) bool { return h.URI == uri && h.Status == http.StatusForbidden }
			if i > 0 {
				window.PressEnter(fmt.Sprint("Page ", i-1), func() bool { return len(v.front.Hits(isAsked)) > 0 })
			}
			if prefs.NoScripts {
				v.click(window, uri[:3])
			}
			v.awaitSite(uri)
			// A URL that is too long for a form goes by a link, to which only a script can add the fragment.
			if len(uri) < 8000 || !prefs.NoScripts {
				v.awaitSite(fmt.Sprintf("/fragment-%d.png", i))
			}
		}
	})
}

func TestALinkFromAnotherSiteGainsNothingByTheChallenge(t *testing.T) {
	// Nobody is challenged at /robots.txt.
	site := func(w http.ResponseWriter, r *http.Request) {
		switch r.RequestURI {
		case "/robots.txt?login":
			http.SetCookie(w, &http.Cookie{Name: "strict", Value: "1", SameSite: http.SameSiteStrictMode})
			http.SetCookie(w, &http.Cookie{Name: "lax", Value: "1", SameSite: http.SameSiteLaxMode})
			leadOn(w, "https://other.example/robots.txt?link")
		case "/robots.txt?link":
			leadOn(w, "https://example.org/delete?all=1")
		default:
			twoPages(w, r)
		}
	}
	withAndWithoutScripts(t, func(t *testing.T, engine rig.Engine, prefs rig.Preferences) {
		v := newVisit(t, challengeEveryone, site)
		window := v.person.Open(engine, prefs, "https://example.org/robots.txt?login")
		answer := "303 /delete"
		if prefs.NoScripts {
			v.click(window, "/delete")
			answer += " by a click"
		}
		got := v.awaitSite("/delete?all=1")
		if strings.Contains(got.Cookie, "strict=") || !strings.Contains(got.Cookie, "lax=") || got.FetchSite != "cross-site" {
			t.Errorf("the site got the cookies %q, and Sec-Fetch-Site %q", got.Cookie, got.FetchSite)
		}
		if last := v.awaitSite("/last"); !strings.Contains(last.Cookie, "strict=") || !strings.Contains(last.Cookie, "__visit=") {
			t.Errorf("the site's own link brought the cookies %q", last.Cookie)
		}
		v.wantSteps("200 /robots.txt", "200 /robots.txt", "403 /delete", answer, "200 /delete", "200 /last")
	})
}

func TestBackLeadsPastTheChallenge(t *testing.T) {
	site := func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `<!doctype html><title>Page %s</title>`, r.URL.Path)
		if r.Host == "other.example" {
			fmt.Fprint(w, `<a autofocus href="https://example.org/second">on</a>`)
		} else {
			fmt.Fprint(w, `<button autofocus onclick="history.back()">back</button>`)
		}
	}
	eachBrowser(t, func(t *testing.T, engine rig.Engine) {
		v := newVisit(t, challengeEveryone, site)
		window := v.person.Open(engine, rig.Preferences{}, "https://other.example/robots.txt")
		window.PressEnter("Page /robots.txt", func() bool { return window.Shows("Page /second") })
		window.PressEnter("Page /second", func() bool { return window.Shows("Page /robots.txt") })
		if steps := v.hits("stranger", "challenge") + v.hits("challenge", "challenge"); steps != 2 {
			t.Errorf("the challenge took %v steps", steps)
		}
	})
}

func TestADownloadFromAnotherSiteGetsThroughTheChallenge(t *testing.T) {
	site := func(w http.ResponseWriter, r *http.Request) {
		if r.Host == "other.example" {
			leadOn(w, "https://example.org/get?id=1")
			return
		}
		w.Header().Set("Content-Disposition", "attachment; filename=saved.txt")
		fmt.Fprint(w, "content")
	}
	eachBrowser(t, func(t *testing.T, engine rig.Engine) {
		v := newVisit(t, challengeEveryone, site)
		window := v.person.Open(engine, rig.Preferences{}, "https://other.example/robots.txt")
		v.awaitSite("/get?id=1")
		if engine == rig.WebKit {
			return // It asks where to save the file.
		}
		rig.Eventually(t, "the file", func() bool {
			content, _ := os.ReadFile(filepath.Join(window.Home, "Downloads", "saved.txt")) // It is not there at first.
			return string(content) == "content"
		})
	})
}

func TestABrowserIsNotBannedByAPageThatEmbedsTheMaze(t *testing.T) {
	site := func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `<html><img src=%[1]q><iframe src="%[1]s?framed"></iframe>`, r.URL.Query().Get("embed"))
	}
	eachBrowser(t, func(t *testing.T, engine rig.Engine) {
		for _, scheme := range []string{"https", "http"} {
			t.Run(scheme, func(t *testing.T) {
				v := newVisit(t, "", site)
				links, _ := rig.Maze(t, "/", v.ask("/", rig.GPTBot()...))
				v.person.Open(engine, rig.Preferences{}, fmt.Sprintf("%[1]s://other.example/?embed=%[1]s://example.org%s", scheme, links[0]))
				rig.Eventually(t, "the image and the frame", func() bool { return v.hits("poisoned-url", "garbage") >= 2 })
				if bans := v.list(); len(bans) > 0 || v.hits("major-browsers", "challenge") > 0 {
					t.Errorf("%v challenges; banned: %v", v.hits("major-browsers", "challenge"), bans)
				}
			})
		}
	})
}

func TestTextBrowsersReadTheSiteUnchallenged(t *testing.T) {
	t.Parallel()
	v := newVisit(t, challengeEveryone, rig.AnswerAsSite)
	for _, url := range []string{"http://example.org/", "https://example.org/"} {
		wantContains(t, v.person.Run("lynx", "-dump", url), "The real site")
		wantContains(t, v.person.Run("w3m", "-o", "ssl_ca_file="+rig.Certificate(t), "-dump", url), "The real site")
	}
}

func TestAProxyThatGivesNoSchemeIsWarnedOfOnce(t *testing.T) {
	t.Parallel()
	o := newOperator(t, "")
	o.ask("/", rig.Browser()...)
	o.ask("/", rig.Browser()...)
	if log := o.daemon.Log(); strings.Count(log, "X-Forwarded-Proto") != 1 {
		t.Error(log)
	}
}
