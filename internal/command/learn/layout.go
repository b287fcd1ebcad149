package learn

import (
	"hash/maphash"
	"path"
	"regexp"
	"strings"

	"golang.org/x/net/html"
)

const maxChromeTexts = 1_000_000

var (
	containers     = setOf("div main article section table tbody tr td center")
	proseElements  = setOf("p pre h1 h2 h3 blockquote dl")
	chromeElements = setOf("header nav footer aside")
	chromeName     = regexp.MustCompile(`(?i)(?:^|[\s_-])(?:nav\w*|\w*menu|header|footer|masthead|banner|sidebar)(?:$|[\s_-])`)
	contentName    = regexp.MustCompile(`(?i)^(?:main|content|(?:main|page|post|entry)[_-]?content)$`)
)

// isChrome reports whether an element is one of those that surround the content of every page.
func isChrome(n *html.Node) bool {
	return n.Type == html.ElementNode && (chromeElements[n.Data] || chromeName.MatchString(names(n)))
}

// weigh records for n and all below it how much text they hold outside links.
func weigh(n *html.Node, weights map[*html.Node]int) int {
	if n.Type == html.TextNode {
		return len(strings.TrimSpace(n.Data))
	}
	if n.Data == "a" && attr(n, "href") != "" || n.Data == "style" {
		return 0
	}
	sum := 0
	for c := range n.ChildNodes() {
		sum += weigh(c, weights)
	}
	weights[n] = sum
	return sum
}

// findContent returns the element that holds a page's own text, and whether
// the page marks it as such.
func findContent(body *html.Node) (content *html.Node, marked bool) {
	weights := make(map[*html.Node]int)
	total := weigh(body, weights)
	content = body
	for n := range body.Descendants() {
		// Take the innermost element that holds over half of the text. The walk meets it last.
		if containers[n.Data] && 2*weights[n] > total && (n.Data == "main" || attr(n, "role") == "main" ||
			!marked && (n.Data == "article" || contentName.MatchString(attr(n, "id")))) {
			content, marked = n, true
		}
	}
	for inner := wrapped(content, weights); inner != nil; inner = wrapped(content, weights) {
		content = inner
	}
	// Only a cell can hold an article.
	for content.Data == "tr" || content.Data == "tbody" || content.Data == "table" {
		content = content.Parent
	}
	return content, marked
}

// wrapped returns the child that holds most of n's text, if n only wraps it.
func wrapped(n *html.Node, weights map[*html.Node]int) (inner *html.Node) {
	for c := range n.ChildNodes() {
		if containers[c.Data] && 3*weights[c] > 2*weights[n] {
			inner = c
		}
	}
	for c := range n.ChildNodes() {
		if inner == nil || c == inner || weights[c] == 0 || isChrome(c) {
			continue
		}
		twin := c.Data == inner.Data && attr(c, "class") == attr(inner, "class") && (attr(c, "class") != "" || c.Data == "section")
		if proseElements[c.Data] || twin {
			return nil
		}
	}
	return inner
}

// layouts finds the layout that most pages have, and the text that pages share.
type layouts struct {
	byShape map[string]*layout
	best    *layout
	texts   map[uint64]int // on how many pages each text, link, id and class stands outside the content
}

type layout struct {
	pages   int
	example string // the page with the most paragraphs, since that is unlikely to be an index
	prose   int
}

func newLayouts() layouts { return layouts{byShape: map[string]*layout{}, texts: map[uint64]int{}} }

func (l *layouts) add(p *page) {
	prose := len(elements(p.content, "p"))
	if textOf(p.content) == "" {
		return
	}
	shape := p.shape()
	found := l.byShape[shape]
	if found == nil {
		found = &layout{prose: -1}
		l.byShape[shape] = found
	}
	found.pages++
	if prose > found.prose {
		found.example, found.prose = p.name, prose
	}
	if l.best == nil || found.pages > l.best.pages || found.pages == l.best.pages && found.prose > l.best.prose {
		l.best = found
	}

	p.cutContent()
	seen := make(map[uint64]bool)
	count := func(key uint64) {
		if !seen[key] && (len(l.texts) < maxChromeTexts || l.texts[key] > 0) {
			seen[key] = true
			l.texts[key]++
		}
	}
	for n := range p.doc.Descendants() {
		switch {
		case n.Type == html.TextNode:
			count(textKey(n))
		case n.Data == "title":
			count(textKey(titleEnding(n)))
		case n.Data == "a":
			count(p.linkKey(n))
		}
		count(keyOf("id", attr(n, "id")))
		for class := range strings.FieldsSeq(attr(n, "class")) {
			count(keyOf("class", class))
		}
	}
}

// shape is the same for pages of one layout and language.
func (p *page) shape() string {
	var shape strings.Builder
	for _, link := range elements(p.doc, "link") {
		shape.WriteString(path.Base(attr(link, "href")) + " ")
	}
	for n := range p.content.Ancestors() {
		shape.WriteString(n.Data + " " + attr(n, "lang"))
	}
	return shape.String()
}

// pagesLike counts the pages that p can be compared with.
func (l *layouts) pagesLike(p *page) int {
	found := l.byShape[p.shape()]
	if found == nil {
		return 0
	}
	return max(found.pages, min(l.best.pages, 2))
}

func keyOf(kind, text string) uint64 { return maphash.String(seed, kind+" "+text) }

func textKey(n *html.Node) uint64 { return keyOf("text", squeeze(n.Data)) }

// ownText reports whether a text outside the content belongs to its page alone, as a table of contents does, or to
// a few pages, as a date does. A section's menu may stay. One page is too few to tell.
func (l *layouts) ownText(n *html.Node, pages int) bool {
	if pages < 2 || strings.TrimSpace(n.Data) == "" {
		return false
	}
	count := l.texts[textKey(n)]
	return count < 2 || 3*count < pages && !inMenu(n)
}
