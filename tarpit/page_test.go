package tarpit

import (
	"bytes"
	"fmt"
	"net/url"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/net/html"
)

const markupCorpus = `The <script>alert("x")</script> ran &amp; it's "done". A </title><b> tag onload='x' <!-- stays {{ text }}.`

func usualPage(template string, minify bool) PageOptions {
	return PageOptions{
		TitleWords: Range{2, 15}, Paragraphs: Range{1, 5}, ParagraphWords: Range{10, 69},
		Links: Range{1, 8}, LinkWords: Range{2, 5}, Template: template, TemplateName: "mine.html", Minify: minify,
	}
}

func pagesOf(t testing.TB, corpus string, opts PageOptions, poisonIDs ...string) *Pages {
	t.Helper()
	p, err := NewPages(markovOf(t, corpus), wordListOf(t, corpus), mazeOf(t, "key", corpus, MazeOptions{PoisonIDs: poisonIDs}), opts)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func pageAt(t testing.TB, p *Pages, host, uri string) string {
	t.Helper()
	rng := NewRng(uri)
	page, err := p.Append(nil, &rng, host, uri)
	if err != nil {
		t.Error(err)
	}
	return string(page)
}

// pageTokens returns a page's start tags and its words outside CSS. It
// reports any element that is not closed in order.
func pageTokens(t *testing.T, page string) (tags []html.Token, words []string) {
	t.Helper()
	var open []string
	for z := html.NewTokenizer(strings.NewReader(page)); z.Next() != html.ErrorToken; {
		switch token := z.Token(); token.Type {
		case html.StartTagToken:
			tags = append(tags, token)
			if token.Data != "meta" && token.Data != "img" && token.Data != "hr" {
				open = append(open, token.Data)
			}
		case html.EndTagToken:
			if len(open) == 0 || open[len(open)-1] != token.Data {
				t.Fatalf("</%s> within %q in %s", token.Data, open, page)
			}
			open = open[:len(open)-1]
		case html.TextToken:
			if !slices.Contains(open, "style") {
				words = append(words, strings.Fields(token.Data)...)
			}
		}
	}
	if len(open) > 0 {
		t.Fatalf("%q left open in %s", open, page)
	}
	return tags, words
}

func TestDefaultPageIsWellFormedAndKeepsTextAsText(t *testing.T) {
	const host = `"><script>'&lt;`
	known := strings.Fields("html head meta title style body header a main h1 p i img nav h2 ul li footer " +
		"div span b strong em small time h3 hr ol article aside section blockquote figure figcaption " +
		"lang charset name content href src alt width height class id datetime")
	plain, small := pagesOf(t, markupCorpus, usualPage("", false)), pagesOf(t, markupCorpus, usualPage("", true))
	for i := range 100 {
		page, smallPage := pageAt(t, plain, host+"\x00\xff", fmt.Sprint("/", i)), pageAt(t, small, host, fmt.Sprint("/", i))
		tags, words := pageTokens(t, page)
		for _, tag := range tags {
			unknown := func(a html.Attribute) bool { return !slices.Contains(known, a.Key) }
			if !slices.Contains(known, tag.Data) || slices.ContainsFunc(tag.Attr, unknown) {
				t.Fatalf("unexpected %s in %s", tag, page)
			}
		}
		if !slices.Contains(words, host) || strings.Contains(page, "iocain") {
			t.Fatalf("the host is missing, or the software is named: %s", page)
		}
		smallTags, smallWords := pageTokens(t, smallPage)
		if diff := cmp.Diff(words, smallWords); diff != "" || len(smallTags) != len(tags) || len(smallPage) >= len(page) {
			t.Fatalf("minifying changed the page, or saved nothing: %s\n%s", diff, smallPage)
		}
	}
}

func TestPageLinksLeadIntoTheMaze(t *testing.T) {
	base := &url.URL{Scheme: "http", Host: "example.com", Path: "/blog/"}
	link := func(before, after string) string {
		return `{% for item in garbage.links %}<a href="` + before + "{{ poison_id }}{{ item.path }}" + after + `"></a>{% endfor %}`
	}
	for _, ids := range [][]string{nil, {"gift"}, {"//other.example/", "mailto:x", `a"b c?`}} {
		for _, template := range []string{"", link("", ""), link("/", ""), link("", "/"), link("/", "/")} {
			p, bare := pagesOf(t, markupCorpus, usualPage(template, true), ids...), mazeOf(t, "key", "word", MazeOptions{})
			for i := range 10 {
				tags, _ := pageTokens(t, pageAt(t, p, base.Host, fmt.Sprint("/", i)))
				links := 0
				for _, tag := range tags {
					if tag.Data != "a" && tag.Data != "img" || tag.Attr[0].Val == "/" {
						continue
					}
					links++
					u, err := base.Parse(tag.Attr[0].Val)
					if err != nil || u.Host != base.Host || !bare.Contains(u.EscapedPath()) ||
						bare.IsImage(u.EscapedPath()) != (tag.Data == "img") || len(ids) == 1 && !strings.Contains(u.Path, ids[0]) {
						t.Fatalf("with ids %q, %s is a bad link (%v)", ids, tag, err)
					}
				}
				if links == 0 {
					t.Fatal("the page has no link")
				}
			}
		}
	}
}

func TestPageFollowsItsOptions(t *testing.T) {
	p := pagesOf(t, "word", PageOptions{
		TitleWords: Range{2, 2}, Paragraphs: Range{2, 2}, ParagraphWords: Range{3, 3}, Links: Range{1, 1}, LinkWords: Range{1, 1},
		Template: "{{ title }}|{% for p in garbage.paragraphs %}{{ p }}|{% endfor %}{{ garbage.links.0.text }}|{{ request.uri }}",
	})
	if got, want := pageAt(t, p, "", `/?a="&b`), "Word word|Word word word.|Word word word.|Word|/?a=&#34;&amp;b"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPagesRefuseBadOptions(t *testing.T) {
	good := pagesOf(t, "word", usualPage("", false))
	for want, opts := range map[string]PageOptions{
		"links on a page: the minimum, 3": {Links: Range{3, 2}},
		"words in a paragraph":            {Paragraphs: Range{1, 1000}, ParagraphWords: Range{1, 1001}},
		"mine.html:3":                     usualPage("<p>\n\n{{ titel }}", true),
		"mine.html:2":                     usualPage("<p>\n{% if %}", true),
	} {
		if _, err := NewPages(good.markov, good.words, good.maze, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestMinifyingSparesTemplateTags(t *testing.T) {
	for source, want := range map[string]string{
		`<p>  {{ a | f: "}}  <B>" }}  </p>`:                       `<p>{{ a | f: "}}  <B>" }}</p>`,
		`<a  href="{{ A }}"  {% if x %}hidden{% endif %}>b</a>`:   `<a href="{{ A }}" {% if x %}hidden{% endif %}>b</a>`,
		`<style>@media print { #a { width: 100%; } }</style>`:     `<style>@media print{ #a{width:100% } }</style>`,
		`<style>a { width: {{ w }}px }</style>  <!-- comment -->`: `<style>a { width: {{ w }}px }</style>`,
		`<!-- {% if x %} -->  a  {% endif %}`:                     `<!-- {% if x %} -->  a  {% endif %}`,
	} {
		if got := minifyTemplate(source); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestPagesRepeatUnderConcurrentUse(t *testing.T) {
	p := pagesOf(t, inventedProse(10_000), usualPage("", true))
	var wg sync.WaitGroup
	for i := range 8 {
		uri := fmt.Sprint("/", i)
		want := pageAt(t, p, "host", uri)
		wg.Go(func() {
			for range 100 {
				if pageAt(t, p, "host", uri) != want {
					t.Errorf("%s changed", uri)
				}
			}
		})
	}
	wg.Wait()
}

func TestTextAllocatesNothing(t *testing.T) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector empties pools")
	}
	p := pagesOf(t, mazeWordLists()["Cyrillic"], usualPage("", true), "gift")
	buf := make([]byte, 0, 1<<16)
	allocs := testing.AllocsPerRun(100, func() {
		rng := NewRng("seed", "/path")
		if !p.maze.Contains(borrowString(p.maze.AppendLink(buf, &rng))) {
			t.Error("the link is not recognised")
		}
		p.words.Append(p.markov.Append(buf, &rng, 50), &rng, 3, "-")
		if page, err := p.Append(buf, &rng, "host", "/path"); err != nil || !bytes.HasSuffix(page, []byte("</html>")) {
			t.Errorf("got %s, %v", page, err)
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations, want none", allocs)
	}
}

func BenchmarkPage(b *testing.B) {
	p, rng := pagesOf(b, inventedProse(60_000), usualPage("", true)), NewRng()
	var buf []byte
	size := 0
	b.ReportAllocs()
	for b.Loop() {
		buf, _ = p.Append(buf[:0], &rng, "example.com", "/path")
		size += len(buf)
	}
	b.ReportMetric(float64(size)/float64(b.N), "bytes/page")
}
