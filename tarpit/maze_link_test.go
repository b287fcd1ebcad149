package tarpit

import (
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/assets"
)

// askedURLs lie under /git/.
var askedURLs = strings.Fields(`
	/git/ /git/ann/tool/commit/9fceb02d0ae598e95dc970b74767f19372d61af8 /git/ann/tool/issues/12 /git/a/b/src/main.go
	/git/2021/03/14/pi/ /git/2021/hello /git/2021-03-14-one-two-three-four-five-six-seven.html /git/Main_Page /git/123/1-2-3-4-5-6
	/git/viewtopic.php?f=2&t=77 /git/?p=5 /git/index.php?title=A_B /git/123e4567-e89b-42d3-a456-426614174000 /git/%D0%AF/%D0%AF_%D0%AF
	/git/"><script>/x?"=<b> /git//a/../.well-known/x /git/a%2Fb/%zz/%d0%af/c /git/one-two-three-four-five.php?id=1 /git/a/b/c/d/e/f/g/h/i
	/git/deadbeef /git/deadbeef-1 /git/12345678901234567890123 /git/x/12345/ /git/2020/01/02/ /git/x?a=2021-03-14-b`)

// notAskedAbout is the pattern of packaging/proxies/nginx.conf, but for its escapes, and what HTML would need escaped.
var (
	notAskedAbout = regexp.MustCompile("//|/\\.|[^!-~]|[\"'&<>\\\\^`{|}#]|\\?$")
	askedEscapes  = regexp.MustCompile(`%(?:20|[89A-F][0-9A-F])`)
)

func linksFrom(m *Maze, rng *Rng, uri string, n int) (links []string) {
	var d draft
	path, query, _ := strings.Cut(uri, "?")
	m.locate(&d.place, path, query)
	d.place.queries = m.queries
	d.poisonID = d.keep(m.mark(d.text, rng, &d.place))
	for range n {
		href, _ := d.newLink(m, rng)
		links = append(links, href)
	}
	return links
}

func knows(m *Maze, link string) bool {
	path, query, _ := strings.Cut(link, "?")
	return m.ContainsURL(path, query)
}

func checkLink(t *testing.T, same, other *Maze, uri, link string) {
	t.Helper()
	if notAskedAbout.MatchString(link) || strings.Contains(askedEscapes.ReplaceAllString(link, ""), "%") {
		t.Fatalf("%s leads to %s, which is not plain", uri, link)
	}
	for _, form := range []string{link, link + "/", "https://example.com" + link} {
		if !knows(same, form) || knows(other, form) {
			t.Fatalf("%s leads to %s: same key %v, other key %v", uri, form, knows(same, form), knows(other, form))
		}
	}
}

func TestMazeTakesNoPageThatQuotesALink(t *testing.T) {
	m, rng := mazeOf(t, "key", "else", MazeOptions{Queries: true}), NewRng("quotes")
	for _, uri := range append(askedURLs, "/git/x?path=a/b/1", "/git/x?path=a%2Fb", "/git/x?a=b?c") {
		for _, link := range linksFrom(m, &rng, uri, 40) {
			if !knows(m, link) {
				t.Errorf("%s leads to %s, which is no link", uri, link)
			}
			for _, quote := range []string{link, url.QueryEscape(link), "https://example.com" + link} {
				if knows(m, "/login?next="+quote) {
					t.Fatalf("/login?next=%s is taken for a link", quote)
				}
			}
		}
	}
}

func TestMazeLinksStayInTheFolderAndNeedOnlyTheKey(t *testing.T) {
	same, other := mazeOf(t, "key", "else", MazeOptions{}), mazeOf(t, "other key", "else", MazeOptions{})
	for name, words := range mazeWordLists() {
		for _, opts := range []MazeOptions{{Queries: true}, {Separator: "."}, {Separator: "-,~", MaxWords: 4, Queries: true, Shapes: askedURLs}} {
			m, rng := mazeOf(t, "key", words, opts), NewRng(name)
			for _, uri := range askedURLs {
				links := linksFrom(m, &rng, uri, 40)
				for _, extension := range []string{".css", ".js", ".json", ".xml", ".txt", ".jpg", ".png"} {
					links = append(links, "/"+string(m.appendFileLink(nil, &rng, &place{folder: "git/"}, extension)))
				}
				for _, link := range links {
					checkLink(t, same, other, uri, link)
					if !strings.HasPrefix(link, "/git/") || !opts.Queries && !same.Contains(link) {
						t.Fatalf("%s leads to %s", uri, link)
					}
				}
			}
		}
	}
}

func TestMazeLinksResembleTheURL(t *testing.T) {
	m, rng := mazeOf(t, "key", assets.Corpus, MazeOptions{Queries: true}), NewRng()
	for uri, want := range map[string]string{
		"/git/ann/tool/commit/9fceb02d0ae598e95dc970b74767f19372d61af8": `^/git/ann/tool/commit/[0-9a-f]{40}$`,
		"/blog/2021/03/14/pi/":     `^/blog/20\d\d/[01]\d/[0-2]\d/[a-z-]+/$`,
		"/w/en/Main_Page":          `^/w/en/([A-Z][a-z]+_?)+$`,
		"/forum/viewtopic.php?t=7": `^/forum/viewtopic.php\?t=\d+`,
	} {
		pattern, alike := regexp.MustCompile(want), 0
		for _, link := range linksFrom(m, &rng, uri, 1000) {
			if pattern.MatchString(link) {
				alike++
			}
		}
		if alike < 50 {
			t.Errorf("%s: %d of 1,000 links match %s", uri, alike, want)
		}
	}
}

func TestMazeLinksAvoidPathsThatPass(t *testing.T) {
	m, rng := mazeOf(t, "key", "word", MazeOptions{Avoid: []string{"/wiki/", "/git/blog/", "/api/", ".php", "news/"}}), NewRng()
	avoided := regexp.MustCompile(`^/(wiki/|git/blog/|api/|\.)|\.php|news/`)
	for _, uri := range []string{"/", "/git/", "/git/blog/x", "/api/v1/x", "/.well-known/acme-challenge/x"} {
		for _, link := range linksFrom(m, &rng, uri, 500) {
			if avoided.MatchString(link) || !m.Contains(link) {
				t.Fatalf("%s leads to %s", uri, link)
			}
		}
	}
}

func TestMazePutsAPoisonIDInTheFolder(t *testing.T) {
	for id, want := range map[string]string{"gift": "/git/gift-", "/trap/": "/trap/"} {
		m, rng := mazeOf(t, "key", "word", MazeOptions{PoisonIDs: []string{id}, Queries: true}), NewRng()
		uri := "/git/a/b"
		for range 200 {
			uri = linksFrom(m, &rng, uri, 1)[0]
			if !strings.HasPrefix(uri, want) || strings.Count(uri, id) != 1 {
				t.Fatalf("%s: got %s", id, uri)
			}
		}
	}
}

func TestMazeKnowsLinksOfVersion2(t *testing.T) {
	fixture, err := os.ReadFile("testdata/maze-v2.txt")
	if err != nil {
		t.Fatal(err)
	}
	m, links := mazeOf(t, "fixture key", "unrelated", MazeOptions{}), strings.Fields(string(fixture))
	if len(links) == 0 {
		t.Fatal("the fixture is empty")
	}
	for _, link := range links {
		if !knows(m, link) {
			t.Errorf("%s is no longer recognised", link)
		}
	}
}

func TestMazeRecognisesWithoutAllocating(t *testing.T) {
	m := mazeOf(t, "key", "word", MazeOptions{})
	allocations := testing.AllocsPerRun(10, func() {
		for _, uri := range askedURLs {
			knows(m, uri)
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzMazeLinksFrom(f *testing.F) {
	m, other := mazeOf(f, "key", "word", MazeOptions{Queries: true}), mazeOf(f, "other key", "word", MazeOptions{})
	for _, uri := range askedURLs {
		f.Add(uri)
	}
	f.Fuzz(func(t *testing.T, uri string) {
		rng := NewRng(uri)
		for _, link := range linksFrom(m, &rng, uri, 20) {
			checkLink(t, m, other, uri, link)
		}
	})
}
