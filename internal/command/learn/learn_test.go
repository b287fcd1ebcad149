package learn

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/tarpit"
)

const prose = "<main><p>The old orchard gives apples and pears in every autumn of the year.</p></main>"

// garbageFrom learns a site of one page and returns a page of garbage, or "" if
// the site is refused.
func garbageFrom(t *testing.T, page string) string {
	out := filepath.Join(t.TempDir(), "out")
	result, err := Run(Options{Dir: testenv.Dir(t, map[string]string{"index.html": page}), Out: out, Warn: func(error) {}})
	if err != nil || result.Layout == "" {
		return ""
	}
	template, _ := os.ReadFile(filepath.Join(out, "template.html"))
	markov, _ := tarpit.NewMarkov("Owls hunt.")
	words, _ := tarpit.NewWordList("owl")
	maze, _ := tarpit.NewMaze([]byte("key"), words, tarpit.MazeOptions{})
	pages, err := tarpit.NewPages(markov, words, maze, tarpit.PageOptions{Template: string(template), Minify: true})
	if err != nil {
		t.Fatalf("%q gives a template that does not work: %v", page, err)
	}
	garbage, _ := pages.Append(nil, new(tarpit.Rng), "example.org", "/")
	doc, _ := html.Parse(strings.NewReader(string(garbage)))
	for n := range doc.Descendants() {
		active := n.Type == html.ElementNode && (n.Data == "script" || n.Data == "form" || n.Data == "iframe")
		for _, a := range n.Attr {
			active = active || strings.HasPrefix(a.Key, "on") || a.Key == "href" && scheme(a.Val) == "javascript"
		}
		if active {
			t.Fatalf("%q gives a page with an active %s: %s", page, n.Data, garbage)
		}
	}
	return string(garbage)
}

func TestAnyPageGivesAWorkingTemplateWithNothingActive(t *testing.T) {
	pieces := strings.Split(`<div>|</div>|<nav class="{{">|{{|}}|{%|{#|{|<style>a{#b}|</style>|<script>x</script>|<svg>|</svg>|<!--|-->|`+
		`<a href="javascript:x" onclick=x>|<form>|<table>|<title>|</title>| ann@example.org |<noscript>|&lt;script&gt;|<|"`, "|")
	rng, learned := rand.New(rand.NewPCG(1, 2)), 0
	for range 150 {
		var around [2]string
		for i := range 12 {
			around[i%2] += pieces[rng.IntN(len(pieces))]
		}
		garbage := garbageFrom(t, around[0]+prose+around[1])
		if strings.Contains(garbage, "ann@") {
			t.Fatalf("%q keeps an address", around)
		}
		learned += min(len(garbage), 1)
	}
	if learned < 10 {
		t.Errorf("only %d sites were learned", learned)
	}
}

func FuzzLearn(f *testing.F) {
	f.Add(`<style>@media x{a{color:red}}</style><nav><a href="/a">A</a></nav>` + prose)
	f.Fuzz(func(t *testing.T, page string) { garbageFrom(t, page) })
}

func TestAFilePastItsLimitIsSkippedByName(t *testing.T) {
	var warnings []error
	dir := testenv.Dir(t, map[string]string{"a.html": prose, "big.md": strings.Repeat("x", maxMarkdownBytes+1)})
	result, err := Run(Options{Dir: dir, Out: filepath.Join(t.TempDir(), "out"), Warn: func(err error) { warnings = append(warnings, err) }})
	if err != nil || result.HTML != 1 || len(warnings) != 2 || !strings.Contains(warnings[0].Error(), `"big.md": larger than the limit`) {
		t.Errorf("%+v, %v, %v", result, err, warnings)
	}
}
