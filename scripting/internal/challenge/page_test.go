package challenge

import (
	"html"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/iocained/iocained/internal/testenv"
)

// checkRoundTrip takes both steps for a query, which must come back to the byte.
func checkRoundTrip(t *testing.T, c *Challenge, query string) {
	page, err := c.Respond(visit("/a/b?" + query))
	testenv.Must(t, err)
	if strings.Count(page.Body(), "<script") > 1 || !utf8.ValidString(page.Body()) {
		t.Errorf("%q gives the page %s", query, page.Body())
	}
	redirect, err := c.Respond(visit("/a/b?"+testenv.FormQuery(t, page.Body()), "Cookie", probeCookie+"=1"))
	location, _ := redirect.Header("location")
	if want := strings.TrimSuffix("./b?"+query, "?"); err != nil || strings.TrimSuffix(location, "?") != want {
		t.Errorf("%q leads to %q, %v", query, location, err)
	}
}

func TestAnyQuerySurvivesTheForm(t *testing.T) {
	c := challengeAt(t, "key", noon)
	rng := rand.New(rand.NewPCG(17, 2))
	parts := []string{"a", "=", "&", "%", "%20", "+", ";", "\"", "<script>", "é", "\xff", "%ff", "%0a", "submit", "_charset_", "/", "x_"}
	for range 2000 {
		var query strings.Builder
		for range rng.IntN(8) {
			query.WriteString(parts[rng.IntN(len(parts))])
		}
		checkRoundTrip(t, c, query.String())
	}
	checkRoundTrip(t, c, "q="+strings.Repeat("a", 5000))
}

func TestALongURLStaysWithinWhatAProxyTakes(t *testing.T) {
	const proxyLimit = 8170 // nginx's and Apache's request line, less the method and the protocol
	c := challengeAt(t, "key", noon)
	link := regexp.MustCompile(`<a [^>]*href="\?([^"]*)"`)
	for _, path := range []string{"/", "/" + strings.Repeat("p", 1400), "/" + strings.Repeat("p", 3900)} {
		for _, part := range []string{"a", "/", "&", `"><`} {
			for size := 100; len(path)+size < 8080; size += 70 {
				query := "q=" + strings.Repeat(part, size/len(part))
				page, err := c.Respond(visit(path + "?" + query))
				testenv.Must(t, err)
				var next string
				if found := link.FindStringSubmatch(page.Body()); found != nil {
					next = html.UnescapeString(found[1])
				} else {
					next = testenv.FormQuery(t, page.Body()) + "&" + clickField + "=1"
				}
				redirect, _ := c.Respond(visit(path+"?"+next, "Cookie", probeCookie+"=1"))
				location, _ := redirect.Header("location")
				if len(path)+len(next) > proxyLimit || !strings.HasSuffix(location, "?"+query) {
					t.Fatalf("a path of %d bytes, and %d of %q: %d bytes lead to %.40q", len(path), size, part, len(next), location)
				}
			}
		}
	}
}

func FuzzAnswer(f *testing.F) {
	c := challengeAt(f, "key", noon)
	f.Add("/a/b", "x=1&"+formOf(f, c, visit("/")), "__visit_probe=1")
	f.Add("//example.net", formOf(f, c, visit("/?a;b")), "__visit=1.1900000000.AAAA; __visit_probe=1")
	f.Fuzz(func(t *testing.T, path, query, cookie string) {
		req := visit("/"+path+"?"+query, "Cookie", cookie)
		if c.Passed(req) && !strings.Contains(cookie, passCookie) && !c.Store.Grants.Has(noon, c.visitor(req), grantLife) {
			t.Error("it passes without a pass")
		}
		response, _ := c.Respond(req)
		location, redirects := response.Header("location")
		if redirects && (!strings.HasPrefix(location, "./") || strings.ContainsAny(location, "\r\n")) {
			t.Errorf("it leads to %q", location)
		}
	})
}

func TestThePageIsSmallAndInTheReadersLanguage(t *testing.T) {
	c := challengeAt(t, "key", noon)
	for accepted, want := range map[string]string{
		"": "en", "de-AT,de;q=0.9,en;q=0.8": "de", "tlh, fr;q=0.5": "fr", "JA": "ja", "ar": `ar" dir="rtl`, "tlh": "en", "\"><": "en",
	} {
		page, _ := c.Respond(visit("/", "Accept-Language", accepted))
		if !strings.Contains(page.Body(), `<html lang="`+want+`"`) || len(page.Body()) > 2048 {
			t.Errorf("%q: %s", accepted, page.Body())
		}
	}
}

func TestADrivenBrowserIsAskedForTheClick(t *testing.T) {
	const headless = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) HeadlessChrome/140.0.0.0 Safari/537.36"
	c := challengeAt(t, "key", noon)
	for agent, scripted := range map[string]bool{firefox: true, headless: false} {
		if page, _ := c.Respond(visit("/", "User-Agent", agent)); strings.Contains(page.Body(), "<script") != scripted {
			t.Errorf("%s: %s", agent, page.Body())
		}
	}
}
