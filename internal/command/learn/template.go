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
	openingBraces  = regexp.MustCompile(`\{+[%#\x00]|\{\{+`)
	titleSeparator = regexp.MustCompile(` [|·•–—:»-]+ `)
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
		heading = strings.TrimRight(textOf(h1[0]), " ¶#\uf0c1") // the sign of a link to the heading
	}
	p.cutContent()
	p.dropTraces(&s.layouts, heading)
	p.rewriteHead(&s.layouts)

	// Garbage stands at any URL, so relative links would lead nowhere.
	base := &url.URL{Path: "/" + p.name}
	s.inlinePictures(p.doc, base)
	for n := range p.doc.Descendants() {
		for i, a := range n.Attr {
			if (a.Key == "href" || a.Key == "src") && !strings.HasPrefix(a.Val, "#") && scheme(a.Val) != "data" {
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
	source = strings.Replace(source, "</title>", "</title>{{ page.assets }}", 1)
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

// rewriteHead states the encoding, and keeps of the title only the site's name.
func (p *page) rewriteHead(l *layouts) {
	title := titleMark
	for _, old := range elements(p.doc, "title") {
		if ending := titleEnding(old); !l.ownText(ending, l.pagesLike(p)) {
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
