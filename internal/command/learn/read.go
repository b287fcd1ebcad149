package learn

import (
	"bytes"
	"errors"
	"regexp"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	markup "github.com/yuin/goldmark/renderer/html"
	"golang.org/x/net/html"
)

var (
	errDraft = errors.New("the page is marked noindex or as a draft")

	frontMatter = regexp.MustCompile(`(?s)\A\s*(?:---[ \t]*\n.*?\n(?:---|\.\.\.)|\+\+\+[ \t]*\n.*?\n\+\+\+)[ \t]*(?:\n|\z)`)
	draftMark   = regexp.MustCompile(`(?im)^\s*(?:` +
		`(?:draft|private)\s*[:=]\s*["']?(?:true|yes)|` +
		`published\s*[:=]\s*["']?(?:false|no)|` +
		`status\s*[:=]\s*["']?draft)\b`)
	shortcode = regexp.MustCompile(`(?s)\{%-?\s*comment\b.*?endcomment\s*-?%\}|\{\{.*?\}\}|\{%.*?%\}|\{#.*?#\}`)

	// Raw HTML is let through, so that clean removes a script with its text.
	markdown = goldmark.New(goldmark.WithExtensions(extension.Table), goldmark.WithRendererOptions(markup.WithUnsafe()))
)

// A page is an HTML file, cleaned.
type page struct {
	name         string
	doc, content *html.Node
	marked       bool // the page itself says where its content is
}

func (s *site) readHTML(name string) (*page, error) {
	data, err := s.read(name, maxHTMLBytes)
	if err != nil {
		return nil, err
	}
	return parsePage(name, data)
}

func parsePage(name string, data []byte) (*page, error) {
	text, err := decode(data, declaredEncoding(data))
	if err != nil {
		return nil, err
	}
	doc, err := html.Parse(strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	for _, meta := range elements(doc, "meta") {
		if strings.EqualFold(attr(meta, "name"), "robots") && strings.Contains(strings.ToLower(attr(meta, "content")), "noindex") {
			return nil, errDraft
		}
	}
	clean(doc)
	body := elements(doc, "body")
	if body == nil {
		return nil, errors.New("the page has no body")
	}
	p := &page{name: name, doc: doc}
	p.content, p.marked = findContent(body[0])
	return p, nil
}

func (s *site) readMarkdown(name string) (*html.Node, error) {
	data, err := s.read(name, maxMarkdownBytes)
	if err != nil {
		return nil, err
	}
	text, err := decode(data, "")
	if err != nil {
		return nil, err
	}
	front := frontMatter.FindString(text)
	if draftMark.MatchString(front) {
		return nil, errDraft
	}
	var converted bytes.Buffer
	if err := markdown.Convert([]byte(shortcode.ReplaceAllString(text[len(front):], "")), &converted); err != nil {
		return nil, err
	}
	doc, err := html.Parse(&converted)
	if err == nil {
		clean(doc)
	}
	return doc, err
}
