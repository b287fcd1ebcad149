package learn

import (
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/iocained/iocained/internal/format/upon"
)

const (
	maxTemplateBytes = 512 << 10

	// No parsed page holds a NUL, so these cannot come from the site.
	titleMark   = "\x00title\x00"
	articleMark = "\x00article\x00"
)

var (
	openingBraces   = regexp.MustCompile(`\{+[%#\x00]|\{\{+`)
	tableOfContents = regexp.MustCompile(`(?i)(?:^|\s)(?:toc|table[_-]?of[_-]?contents)(?:\s|$)`)
	titleSeparator  = regexp.MustCompile(` [|·•–—:»-]+ `)
)

// template returns the site's layout as a template, or nothing if it has none.
func (s *site) template() (string, error) {
	name := s.opts.Layout
	if name == "" {
		if s.layouts.best == nil {
			return "", nil
		}
		name = s.layouts.best.example
	}
	name = filepath.ToSlash(filepath.Clean(name))
	p, err := s.readHTML(name)
	var source string
	if err == nil {
		source, err = s.templateOf(p)
	}
	if err != nil {
		err = fmt.Errorf("no template can be made of %q: %w; name another page of %s with --layout", name, cause(err), s.opts.Dir)
		if s.opts.Layout != "" {
			return "", err
		}
		s.opts.Warn(err)
		return "", nil
	}
	s.Layout = name
	return source, nil
}

func (s *site) templateOf(p *page) (string, error) {
	heading := ""
	if h1 := elements(p.content, "h1"); h1 != nil {
		heading = textOf(h1[0])
	}
	p.cutContent()
	p.dropOwnText(&s.layouts, heading)
	p.rewriteHead(&s.layouts)

	// Garbage stands at any URL, so relative links would lead nowhere.
	base := &url.URL{Path: "/" + p.name}
	for n := range p.doc.Descendants() {
		for i, a := range n.Attr {
			if (a.Key == "href" || a.Key == "src") && !strings.HasPrefix(a.Val, "#") {
				n.Attr[i].Val = resolve(base, a.Val)
			}
		}
	}
	s.inlineStyles(p.doc, base)

	var out strings.Builder
	if err := html.Render(&out, p.doc); err != nil {
		return "", err
	}
	source := openingBraces.ReplaceAllStringFunc(out.String(), func(braces string) string {
		return strings.ReplaceAll(braces, "{", `{{ "{" }}`)
	})
	source = strings.NewReplacer(titleMark, "{{ title }}", articleMark, "{{ page.article }}").Replace(source) + "\n"
	if len(source) > maxTemplateBytes {
		return "", fmt.Errorf("its layout is larger than the limit of %d KiB", maxTemplateBytes>>10)
	}
	_, err := upon.Compile(templateFile, source)
	return source, err
}

func resolve(base *url.URL, ref string) string {
	u, err := base.Parse(strings.TrimSpace(ref))
	if err != nil {
		return "/"
	}
	return u.String()
}

func textNode(text string) *html.Node { return &html.Node{Type: html.TextNode, Data: text} }

// cutContent puts the article's mark in place of the page's content.
func (p *page) cutContent() {
	mark := textNode(articleMark)
	for _, c := range slices.Collect(p.content.ChildNodes()) {
		if c.Data == "style" || !p.marked && isChrome(c) || c.Type == html.TextNode && strings.TrimSpace(c.Data) == "" {
			continue
		}
		if mark.Parent == nil {
			p.content.InsertBefore(mark, c)
		}
		p.content.RemoveChild(c)
	}
	if mark.Parent == nil {
		p.content.AppendChild(mark)
	}
}

// dropOwnText removes what is left of the real page around the content, with
// the elements that held nothing else.
func (p *page) dropOwnText(l *layouts, heading string) {
	for _, n := range slices.Collect(elements(p.doc, "body")[0].Descendants()) {
		switch {
		case tableOfContents.MatchString(names(n)) && !strings.Contains(textOf(n), articleMark):
			remove(n)
		case n.Type != html.TextNode || n.Data == articleMark || n.Parent == nil || n.Parent.Data == "style":
		case l.ownText(n) && squeeze(n.Data) == heading:
			n.Data = titleMark
		case l.ownText(n):
			remove(n)
		}
	}
	// These lead to parts of the content that is gone.
	for _, a := range elements(p.doc, "a") {
		if href := attr(a, "href"); len(href) > 1 && href[0] == '#' && !strings.Contains(textOf(a), articleMark) {
			remove(a)
		}
	}
}

// remove takes n out, and each element that is empty without it. Cells stay,
// since they hold the others in place.
func remove(n *html.Node) {
	for parent := n.Parent; parent != nil; n, parent = parent, parent.Parent {
		parent.RemoveChild(n)
		for c := range parent.ChildNodes() {
			if c.Type != html.TextNode || strings.TrimSpace(c.Data) != "" {
				return
			}
		}
		if parent.Data == "td" || parent.Data == "th" {
			return
		}
	}
}

// rewriteHead states the encoding, and keeps of the title only the site's name.
func (p *page) rewriteHead(l *layouts) {
	title := titleMark
	for _, old := range elements(p.doc, "title") {
		if ending := titleEnding(old); !l.ownText(ending) {
			title = titleMark + ending.Data
		}
		old.Parent.RemoveChild(old)
	}
	head := elements(p.doc, "head")[0]
	first := head.FirstChild
	add := func(tag string, attrs ...html.Attribute) *html.Node {
		n := &html.Node{Type: html.ElementNode, Data: tag, Attr: attrs}
		head.InsertBefore(n, first)
		return n
	}
	add("meta", html.Attribute{Key: "charset", Val: "utf-8"})
	add("meta", html.Attribute{Key: "name", Val: "viewport"}, html.Attribute{Key: "content", Val: "width=device-width, initial-scale=1"})
	add("title").AppendChild(textNode(title))
}

// titleEnding returns a title from its last separator on, where sites put their name.
func titleEnding(title *html.Node) *html.Node {
	text := textOf(title)
	if at := titleSeparator.FindAllStringIndex(text, -1); at != nil {
		return textNode(text[at[len(at)-1][0]:])
	}
	return textNode("")
}
