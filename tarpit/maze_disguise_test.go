package tarpit

import (
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/assets"
)

// realPatterns are those of forges, wikis, forums, blogs and shops. W is a word, C one with a capital, 9 a digit and H a hexadecimal one.
var realPatterns = strings.Fields(`
	/W/W/commit/HHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHHH /W/W/issues/999 /W/W/src/branch/main/W/W_W.go /W/W/compare/HHHHHHHH...HHHHHHHH
	/wiki/C /wiki/C_W /wiki/C_W_W_W_W /w/index.php?title=C_W&oldid=999999999 /viewtopic.php?f=99&t=999999 /?p=9999 /search?q=W+W+W+W+W
	/2019/09/19/W-W-W-W/ /blog/W-W-W/ /blog/W-W-W-W-W-W /news/W-W-W-W-W-W-W-W.html /news/W-W-W-99999999 /questions/99999999/W-W-W-W-W
	/W/status/9999999999999999999 /p/W-W-HHHHHHHHHHHH /o/HHHHHHHH-HHHH-HHHH-HHHH-HHHHHHHHHHHH /static/W.HHHHHHHHHHHHHHHH.js
	/uploads/IMG_20199999_999999.jpg /docs/W/W.html /tag/W/ /W/ /W/W-W?utm_source=W`)

func appendRealURL(dst []byte, rng *Rng, pattern string, words []string) []byte {
	for i := range len(pattern) {
		switch c := pattern[i]; c {
		case 'W':
			dst = append(dst, words[rng.below(len(words))]...)
		case 'C':
			word := words[rng.below(len(words))]
			dst = append(append(dst, word[0]&^0x20), word[1:]...)
		case '9':
			dst = append(dst, '0'+byte(rng.below(10)))
		case 'H':
			dst = appendHex(dst, rng.Uint64(), 1)
		default:
			dst = append(dst, c)
		}
	}
	return dst
}

var letterRuns, digitRuns = regexp.MustCompile(`[A-Za-z]+`), regexp.MustCompile(`[0-9]+`)

func linkWords() []string { return letterRuns.FindAllString(strings.ToLower(assets.Corpus), -1) }

// linkShape collapses the runs of letters and of digits in a link's last segment.
func linkShape(link string) string {
	link = strings.TrimSuffix(link, "/")
	return digitRuns.ReplaceAllString(letterRuns.ReplaceAllString(link[strings.LastIndexByte(link, '/')+1:], "a"), "0")
}

func commonestShape(links []string) (shape string, percent float64) {
	counts := make(map[string]int)
	for _, link := range links {
		s := linkShape(link)
		counts[s]++
		if counts[s] > counts[shape] {
			shape = s
		}
	}
	return shape, 100 * float64(counts[shape]) / float64(len(links))
}

// crawlLinks follows links from the root, and returns those of 2,000 pages.
func crawlLinks(m *Maze) []string {
	queue := []string{"/"}
	for i := range 2000 {
		rng := NewRng(queue[i])
		queue = append(queue, linksFrom(m, &rng, queue[i], 4)...)
	}
	return queue[1:]
}

// askForLinks returns the links of 2,000 pages whose URLs follow patterns.
func askForLinks(m *Maze, words []string, patterns ...string) (links []string) {
	rng := NewRng()
	for i := range 2000 {
		links = append(links, linksFrom(m, &rng, string(appendRealURL(nil, &rng, patterns[i%len(patterns)], words)), 4)...)
	}
	return links
}

func installation(t testing.TB, n int, shapes ...string) *Maze {
	t.Helper()
	return mazeOf(t, "key "+strconv.Itoa(n), assets.Corpus, MazeOptions{Queries: true, Shapes: shapes})
}

func countTakenURLs(m *Maze, n int) (taken int) {
	rng, words := NewRng(), linkWords()
	var buf []byte
	for i := range n {
		buf = appendRealURL(buf[:0], &rng, realPatterns[i%len(realPatterns)], words)
		if knows(m, borrowString(buf)) {
			taken++
		}
	}
	return taken
}

func TestNoLinkShapeIsCommon(t *testing.T) {
	m, words := installation(t, 0), linkWords()
	for name, links := range map[string][]string{
		"crawl": crawlLinks(m), "real URLs": askForLinks(m, words, realPatterns...), "slugs": askForLinks(m, words, "/blog/W-W-W/"),
		"numbered slugs": askForLinks(m, words, "/news/W-W-W-99999999"),
	} {
		if shape, percent := commonestShape(links); percent > 15 {
			t.Errorf("%s: %.1f%% of links are %s", name, percent, shape)
		}
	}
}

func TestMazeTakesNoRealURL(t *testing.T) {
	if taken := countTakenURLs(installation(t, 0), 300_000); taken > 0 {
		t.Errorf("%d real URLs were taken for links", taken)
	}
}

// A weaker checksum would not show among millions of URLs, so count the bits that each link spends.
func TestEveryLinkCarries36Bits(t *testing.T) {
	rng := NewRng()
	for _, uri := range askedURLs {
		for range 50 {
			s := shapeOf(uri[1:], "")
			s.grow(&rng, 1)
			bits := 0
			for _, slot := range s.slots[s.share():s.count] {
				bits += int(slot.bits)
			}
			if bits < 36 {
				t.Fatalf("%s: %d bits", uri, bits)
			}
		}
	}
}

// BenchmarkDisguiseLinkShapes reports the share of the commonest shape, in the worst of ten installations.
func BenchmarkDisguiseLinkShapes(b *testing.B) {
	words, worst := linkWords(), make(map[string]float64)
	note := func(name string, links []string) {
		_, percent := commonestShape(links)
		worst[name] = max(worst[name], percent)
	}
	for b.Loop() {
		for n := range 10 {
			m := installation(b, n)
			note("%crawl", crawlLinks(m))
			note("%real-urls", askForLinks(m, words, realPatterns...))
			note("%learned-crawl", crawlLinks(installation(b, n, "/blog/word-word/", "/2020/11/word/", "/Word_word.html")))
			for i := n % 5; i < len(realPatterns); i += 5 {
				note("%one-pattern", askForLinks(m, words, realPatterns[i]))
			}
		}
	}
	for name, percent := range worst {
		b.ReportMetric(percent, name)
	}
}

func BenchmarkDisguiseRealURLs(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(float64(countTakenURLs(installation(b, 0), 10_000_000)), "taken/10M")
	}
}

// A linkClassifier is a logistic regression on a link's shape and its runs of three characters.
type linkClassifier map[string]float64

func linkFeatures(link string) []string {
	features := []string{"shape " + linkShape(link), "bias"}
	for i := 0; i+3 <= len(link); i++ {
		features = append(features, link[i:i+3])
	}
	return features
}

func (c linkClassifier) chance(features []string) float64 {
	sum := 0.0
	for _, f := range features {
		sum += c[f]
	}
	return 1 / (1 + math.Exp(-sum))
}

func (c linkClassifier) train(link string, label float64) {
	features := linkFeatures(link)
	step := 0.05 * (label - c.chance(features))
	for _, f := range features {
		c[f] += step
	}
}

func (c linkClassifier) flagged(links []string, threshold float64) float64 {
	n := 0
	for _, link := range links {
		if c.chance(linkFeatures(link)) > threshold {
			n++
		}
	}
	return 100 * float64(n) / float64(len(links))
}

// realLinks returns the paths in the file that IOCAINED_REAL_LINKS names, or else made-up ones.
func realLinks(b *testing.B) (links []string) {
	b.Helper()
	if name := os.Getenv("IOCAINED_REAL_LINKS"); name != "" {
		text, err := os.ReadFile(name)
		if err != nil {
			b.Fatal(err)
		}
		return strings.Fields(string(text))
	}
	rng, words := NewRng(), linkWords()
	for i := range 16_000 {
		links = append(links, string(appendRealURL(nil, &rng, realPatterns[i%len(realPatterns)], words)))
	}
	return links
}

// BenchmarkDisguiseLinkClassifier trains on one installation and half of the real links, and tests on the others.
func BenchmarkDisguiseLinkClassifier(b *testing.B) {
	genuine := realLinks(b)
	known, unknown := genuine[:len(genuine)/2], genuine[len(genuine)/2:]
	linksOf := func(n int) (links []string) {
		m, rng := installation(b, n), NewRng(strconv.Itoa(n))
		for range 2000 {
			links = append(links, linksFrom(m, &rng, genuine[rng.below(len(genuine))], 4)...)
		}
		return links
	}
	for b.Loop() {
		c, ours, rng := make(linkClassifier), linksOf(0), NewRng()
		for range 30_000 {
			c.train(ours[rng.below(len(ours))], 1)
			c.train(known[rng.below(len(known))], 0)
		}
		b.ReportMetric(c.flagged(linksOf(1), 0.5), "%other-flagged")
		b.ReportMetric(c.flagged(unknown, 0.5), "%real-flagged")

		var chances []float64
		for _, link := range unknown {
			chances = append(chances, c.chance(linkFeatures(link)))
		}
		slices.Sort(chances)
		b.ReportMetric(c.flagged(linksOf(1), chances[len(chances)*99/100]), "%other-at-1%-real")
	}
}
