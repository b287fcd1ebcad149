package learn

import (
	"fmt"
	"hash/maphash"
	"maps"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/net/html"
)

const (
	maxCorpusBytes = 32 << 20
	minCorpusBytes = 50_000 // about 20 pages of garbage
	minProseBytes  = 30     // anything shorter is a label
	minWordBytes   = 3
	maxWordBytes   = 24 // the longest that a maze link takes
)

var (
	inlineElements = setOf("a abbr acronym b big cite code del dfn em font i ins kbd mark " +
		"q s samp small span strong sub sup time tt u var wbr")
	notProse = setOf("head style svg pre nav aside footer address h1 h2 h3 h4 h5 h6")

	seed = maphash.MakeSeed()
)

// A corpus is the site's prose, a paragraph a line, each only once.
type corpus struct {
	text  *strings.Builder
	seen  map[uint64]bool
	words map[string]bool
}

func newCorpus() corpus { return corpus{new(strings.Builder), map[uint64]bool{}, map[string]bool{}} }

func (c *corpus) full() bool { return c.text.Len() >= maxCorpusBytes }

func (c *corpus) add(content *html.Node) {
	var run strings.Builder
	linked := 0
	flush := func() {
		if 2*linked < run.Len() { // or else it is a menu
			c.addParagraph(run.String())
		}
		run.Reset()
		linked = 0
	}
	var walk func(*html.Node, bool)
	walk = func(n *html.Node, inLink bool) {
		for child := range n.ChildNodes() {
			switch {
			case child.Type == html.TextNode:
				run.WriteString(child.Data)
				if inLink {
					linked += len(child.Data)
				}
			case child.Data == "br":
				run.WriteByte(' ')
			case inlineElements[child.Data]:
				walk(child, inLink || child.Data == "a")
			default:
				flush()
				if !notProse[child.Data] {
					walk(child, inLink)
					flush()
				}
			}
		}
	}
	walk(content, false)
	flush()
}

func (c *corpus) addParagraph(text string) {
	// An address may have been split over several elements.
	fields := slices.DeleteFunc(strings.Fields(withoutEmails(text)), func(word string) bool { return strings.Contains(word, "://") })
	text = strings.Join(fields, " ")
	hash := maphash.String(seed, text)
	if len(text) < minProseBytes || c.seen[hash] {
		return
	}
	c.seen[hash] = true
	c.text.WriteString(text + "\n")
	for word := range strings.FieldsFuncSeq(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsMark(r) }) {
		if len(word) >= minWordBytes && len(word) <= maxWordBytes && !c.words[word] {
			c.words[strings.Clone(word)] = true
		}
	}
}

func (c *corpus) wordList() string {
	return strings.Join(append(slices.Sorted(maps.Keys(c.words)), ""), "\n")
}

func (s *site) warnOfLittleText() {
	size := s.corpus.text.Len()
	if size == 0 || size >= minCorpusBytes {
		return
	}
	s.opts.Warn(fmt.Errorf("too little text: with %d bytes of prose, under %d, garbage repeats itself and quotes the site; "+
		"add files to training-corpus in %s, or delete that line to keep the built-in text", size, minCorpusBytes, configFile))
}
