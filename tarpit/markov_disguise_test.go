package tarpit

import (
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/assets"
)

var (
	notShown     = regexp.MustCompile(`(?s)<head>.*</head>|</?(a|b|i|em|strong|span|small|time)\b[^>]*>`)
	blockTag     = regexp.MustCompile(`<[^>]*>`)
	danglingWord = regexp.MustCompile(`(?i)\b(the|an?|of|to|and|or|but|in|on|at|for|with|from|by|as|that|which|` +
		`is|are|was|were|my|our|your|their|its|if|than|we|I|they)\.?$`)
)

// A textSample is the text of one installation's pages.
type textSample struct {
	pages                [][]string // the lines that each shows
	paragraphs, headings []string
}

func textPagesOf(t testing.TB, m *Markov, key string) *Pages {
	t.Helper()
	p, err := NewPages(m, wordListOf(t, assets.Corpus), mazeOf(t, key, assets.Corpus, MazeOptions{}), usualPage("", true))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func sampleText(t testing.TB, m *Markov, key string, pages int) textSample {
	p, d := textPagesOf(t, m, key), new(draft)
	var s textSample
	for i := range pages {
		uri := fmt.Sprint("/", key, "/", i)
		var lines []string
		for _, line := range blockTag.Split(notShown.ReplaceAllString(pageAt(t, p, "example.org", uri), ""), -1) {
			if strings.TrimSpace(line) != "" {
				lines = append(lines, html.UnescapeString(strings.TrimSpace(line)))
			}
		}
		s.pages = append(s.pages, lines)

		rng := NewRng(uri)
		p.write(d, &rng, "example.org", uri)
		for _, paragraph := range d.garbage.paragraphs {
			s.paragraphs = append(s.paragraphs, strings.Clone(paragraph))
		}
		s.headings = append(s.headings, strings.Clone(d.title))
		for _, link := range d.garbage.links {
			s.headings = append(s.headings, strings.Clone(link.text))
		}
	}
	return s
}

func (s textSample) fiveGrams() (grams []string) {
	for _, line := range slices.Concat(s.pages...) {
		grams = append(grams, gramsOf(strings.FieldsFunc(strings.ToLower(line), func(r rune) bool { return !inWord(r) }), 5)...)
	}
	return grams
}

// sharedWith returns the share of s's 5-grams that other has anywhere.
func (s textSample) sharedWith(other textSample) float64 {
	known := make(map[string]bool)
	for _, gram := range other.fiveGrams() {
		known[gram] = true
	}
	return shareOf(s.fiveGrams(), func(gram string) bool { return known[gram] })
}

func (s textSample) passing() float64 {
	passed := 0
	for _, lines := range s.pages {
		if passesC4(lines) && passesGopher(lines) {
			passed++
		}
	}
	return float64(passed) / float64(len(s.pages))
}

// recurring returns the share of sentences that are on the first 300 pages more than once.
func (s textSample) recurring() float64 {
	var sentences []string
	for _, line := range slices.Concat(s.pages[:300]...) {
		if strings.TrimRight(line, ".?!") != line {
			sentences = append(sentences, sentencePattern.FindAllString(line, -1)...)
		}
	}
	counts := make(map[string]int)
	for _, sentence := range sentences {
		counts[sentence]++
	}
	return shareOf(sentences, func(sentence string) bool { return counts[sentence] > 1 })
}

// A textMeasure is a share, with the bounds that the built-in text must keep.
type textMeasure struct {
	name               string
	share, least, most float64
}

// measureText takes the worst that any key's text, or any pair of them, gives.
func measureText(t testing.TB, keys, pages int, writer func(key []byte) *Markov) []textMeasure {
	var cut, cutHeadings, shared, recurring float64
	passing := 1.0
	var samples []textSample
	for i := range keys {
		key := fmt.Sprint("key", i)
		s := sampleText(t, writer([]byte(key)), key, pages)
		cut = max(cut, shareOf(s.paragraphs, danglingWord.MatchString))
		cutHeadings = max(cutHeadings, shareOf(s.headings, danglingWord.MatchString))
		passing = min(passing, s.passing())
		recurring = max(recurring, s.recurring())
		for _, other := range samples {
			shared = max(shared, s.sharedWith(other))
		}
		samples = append(samples, s)
	}
	return []textMeasure{
		{"paragraphs-cut", cut, 0, 0.01},
		{"headings-cut", cutHeadings, 0, 0.01},
		{"5-grams-shared", shared, 0, 0.15},
		{"pass-filters", passing, 0.8, 1},
		{"sentences-recur", recurring, 0, 0.03},
	}
}

func TestBuiltInTextIsWholeAndEachKeysOwn(t *testing.T) {
	for _, m := range measureText(t, 2, 300, NewKeyedMarkov) {
		if m.share < m.least || m.share > m.most {
			t.Errorf("%s is %.3f, want %v to %v", m.name, m.share, m.least, m.most)
		}
	}
}

func BenchmarkDisguiseText(b *testing.B) {
	report := func(b *testing.B, keys int, writer func([]byte) *Markov) {
		for b.Loop() {
			for _, m := range measureText(b, keys, 2000, writer) {
				b.ReportMetric(100*m.share, "%"+m.name)
			}
		}
	}
	b.Run("built-in", func(b *testing.B) { report(b, 5, NewKeyedMarkov) })
	b.Run("one-corpus", func(b *testing.B) { report(b, 2, func([]byte) *Markov { return markovOf(b, assets.Corpus) }) })
}

func BenchmarkKeyedPage(b *testing.B) {
	p, rng := textPagesOf(b, NewKeyedMarkov([]byte("key")), "key"), NewRng()
	var page []byte
	b.ReportAllocs()
	for b.Loop() {
		page, _ = p.Append(page[:0], &rng, "example.org", "/")
	}
}
