package learn

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

var (
	// traceName matches the ids, classes and labels of the parts that describe one page.
	traceName = regexp.MustCompile(`(?i)(?:^|[\s_-])(?:(?:bread)?crumbs?|nav-?path|prev(?:ious)?|next|prevnext|pager|pagination|` +
		`date|byline|posted-on|last-?(?:updated?|modified|mod)|reading-time|(?:post|entry|article)-(?:meta|tags|categories|navigation)|` +
		`(?:tags|cat)-links|catlinks|nav-item-(?:[1-9]|this))(?:$|[\s_-])|` +
		`(?:^|\s)(?:tags|relations|published|updated|(?:page-|local)?toc|table[_-]?of[_-]?contents)(?:\s|$)`)
	traceRel   = regexp.MustCompile(`(?i)\b(?:prev|next|up|tag|category)\b`)
	traceLabel = regexp.MustCompile(`(?i)^(?:(?:this page was )?last (?:updated|modified|edited)|(?:posted|published|updated) on)\b`)
	// A name such as has-breadcrumb may stand on the site's whole header.
	modifier  = regexp.MustCompile(`(?i)(?:^|[\s_-])(?:has|with|no)[_-]`)
	stepLabel = regexp.MustCompile(`(?i)^\PL*(?:prev|previous|next|up)\PL*$`)
	// currentClass matches the classes that mark where in a menu the page stands.
	currentClass = regexp.MustCompile(`(?i)(?:^|[_-])(?:current|active|selected)(?:$|[_-])`)

	trailSeparators = setOf("» › > → ≫")
	headings        = setOf("h3 h4 h5 h6")
)

// dropTraces removes what is left of the real page around the content, with the elements that held nothing else.
func (p *page) dropTraces(l *layouts, heading string) {
	body := elements(p.doc, "body")[0]
	pages := l.pagesLike(p)
	around := map[*html.Node]bool{p.content: true}
	for n := range p.content.Ancestors() {
		around[n] = true
	}
	var traces []*html.Node
	for n := range body.Descendants() {
		switch {
		case around[n], n.Data == articleMark, n.Parent.Data == "style":
		case n.Data == "a" && attr(n, "href") == "#" && textOf(n) == heading:
			// This is the page's entry in the site's menu if it is one of several and other pages have it too.
			// Otherwise it is the top of the table of contents.
			setAttr(n, "href", p.target(""))
			if 2*l.texts[p.linkKey(n)] <= max(pages, 2) || isOnlyItem(n.Parent) {
				traces = append(traces, n)
			}
		case n.Type == html.ElementNode:
			if isTrace(n) || p.isOwnLink(n, l, pages) {
				traces = append(traces, n)
			}
		case traceLabel.MatchString(squeeze(n.Data)):
			traces = append(traces, n)
		case !l.ownText(n, pages):
		case squeeze(n.Data) == heading:
			n.Data = titleMark
		default:
			traces = append(traces, n)
		}
	}
	for _, n := range traces {
		remove(n)
	}
	p.dropMarks(l, pages, around)
}

func isOnlyItem(item *html.Node) bool {
	for c := range item.Parent.ChildNodes() {
		if c != item && c.Type == html.ElementNode {
			return false
		}
	}
	return true
}

func isTrace(n *html.Node) bool {
	switch {
	case n.Namespace != "":
		return false
	case n.Data == "time":
		return true
	case n.Data == "a" && (traceRel.MatchString(attr(n, "rel")) || stepLabel.MatchString(labelOf(n))):
		return true
	case isTrail(n):
		return true
	}
	named := traceName.MatchString(names(n) + " " + attr(n, "aria-label"))
	return named && !modifier.MatchString(names(n))
}

// isTrail recognises a breadcrumb that has no name, by the arrows after its links.
func isTrail(n *html.Node) bool {
	for c := range n.ChildNodes() {
		if c.Type != html.TextNode || c.PrevSibling == nil || c.PrevSibling.Data != "a" {
			continue
		}
		words := strings.Fields(c.Data)
		followed := len(words) > 1 || c.NextSibling != nil
		if len(words) > 0 && trailSeparators[words[0]] && followed {
			return true
		}
	}
	return false
}

// isOwnLink reports whether a link leads into the content, or somewhere else on each page, as "Next" does in any language.
func (p *page) isOwnLink(n *html.Node, l *layouts, pages int) bool {
	href := attr(n, "href")
	if n.Data != "a" || href == "" {
		return false
	}
	target := p.target(href)
	if strings.HasPrefix(target, p.target("")+"#") {
		return true
	}
	return pages > 2 && href != "#" && l.texts[p.linkKey(n)] < 2
}

// target resolves a link, so that two pages' ways to one place compare equal.
func (p *page) target(href string) string {
	before, fragment, _ := strings.Cut(resolve(&url.URL{Path: "/" + p.name}, href), "#")
	before = strings.TrimSuffix(before, "index.html")
	if fragment == "" {
		return before
	}
	return before + "#" + fragment
}

// linkKey includes the words around a link, since one page's "Next" is another's "Previous".
func (p *page) linkKey(a *html.Node) uint64 {
	before := ""
	if a.PrevSibling != nil && a.PrevSibling.Type == html.TextNode {
		before = squeeze(a.PrevSibling.Data)
	}
	return keyOf("link", before+attr(a, "title")+labelOf(a)+" "+p.target(attr(a, "href")))
}

func labelOf(a *html.Node) string {
	parts := []string{textOf(a)}
	for _, img := range elements(a, "img") {
		parts = append(parts, attr(img, "alt"))
	}
	return strings.Join(parts, "")
}

// dropMarks removes the classes that show the page's place in menus, and the classes and ids that name it, as postid-12 does.
func (p *page) dropMarks(l *layouts, pages int, around map[*html.Node]bool) {
	for n := range p.doc.Descendants() {
		if around[n] && pages > 1 && l.texts[keyOf("id", attr(n, "id"))] < 2 {
			setAttr(n, "id", "")
		}
		if attr(n, "class") == "" {
			continue
		}
		classes := slices.DeleteFunc(strings.Fields(attr(n, "class")), func(class string) bool {
			if around[n] {
				return pages > 1 && l.texts[keyOf("class", class)] < 2
			}
			return currentClass.MatchString(class) && (n.Data == "a" || inMenu(n))
		})
		setAttr(n, "class", strings.Join(classes, " "))
	}
}

func inMenu(n *html.Node) bool {
	for ; n != nil; n = n.Parent {
		if n.Data == "li" || n.Data == "ul" || n.Data == "nav" {
			return true
		}
	}
	return false
}

func holdsArticle(n *html.Node) bool { return strings.Contains(textOf(n), articleMark) }

// remove takes n out, and each element that is left with no more than a label.
// Cells stay, since they hold the others in place.
func remove(n *html.Node) {
	for parent := n.Parent; parent != nil; n, parent = parent, parent.Parent {
		removeHeading(n)
		parent.RemoveChild(n)
		for c := range parent.ChildNodes() {
			if !isLeftover(c) {
				return
			}
		}
		if parent.Data == "td" || parent.Data == "th" {
			return
		}
	}
}

// removeHeading removes the small heading that stands over n and nothing else.
func removeHeading(n *html.Node) {
	before := n.PrevSibling
	for before != nil && isLeftover(before) {
		before = before.PrevSibling
	}
	after := n.NextSibling
	for after != nil && isLeftover(after) {
		after = after.NextSibling
	}
	if before == nil || !headings[before.Data] || n.Parent.Data == "header" || holdsArticle(before) {
		return
	}
	if after == nil || headings[after.Data] {
		n.Parent.RemoveChild(before)
	}
}

func isLeftover(n *html.Node) bool {
	if n.Type != html.TextNode {
		return n.Data == "ul" && textOf(n) == "" && elements(n, "li") == nil
	}
	text := strings.Trim(squeeze(n.Data), " |·,«»")
	return text == "" || strings.HasSuffix(text, ":")
}
