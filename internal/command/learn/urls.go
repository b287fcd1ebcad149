package learn

import (
	"cmp"
	"maps"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/format/kdl"
)

const (
	maxURLs      = 100_000
	maxURLBytes  = 200
	shapesWanted = 48
)

var (
	urlToken      = regexp.MustCompile(`(?:[0-9A-Za-z]|%[89A-F][0-9A-F])+`)
	pageExtension = regexp.MustCompile(`^(?:|\.(?:s?html?|php|aspx?|jsp|cgi)|\.[0-9].*)$`)
)

// urlShapes counts the site's different URLs by their shape.
type urlShapes struct {
	seen   map[string]bool
	counts map[string]int
}

// add takes the page's own URL, and its links within the site.
func (u *urlShapes) add(p *page) {
	own := &url.URL{Path: "/" + p.name}
	u.addURL(own)
	for _, a := range elements(p.doc, "a") {
		link, err := url.Parse(strings.TrimSpace(attr(a, "href")))
		if err == nil && link.Scheme == "" && link.Host == "" {
			u.addURL(own.ResolveReference(link))
		}
	}
}

func (u *urlShapes) addURL(link *url.URL) {
	if private(link.Path) || !pageExtension.MatchString(path.Ext(link.Path)) {
		return
	}
	escaped := (&url.URL{Path: link.Path}).EscapedPath()
	if path.Base(escaped) == "index.html" {
		escaped = strings.TrimSuffix(escaped, "index.html")
	}
	whole := escaped + "?" + link.RawQuery
	if whole == "/?" || len(whole) > maxURLBytes || len(u.seen) == maxURLs || u.seen[whole] {
		return
	}
	if u.seen == nil {
		u.seen = make(map[string]bool)
		u.counts = make(map[string]int)
	}
	u.seen[whole] = true
	u.counts[urlShape(escaped, link.RawQuery)]++
}

// urlShape keeps a URL's folders, and blanks its name, its numbers and its query's value, which may be a secret.
func urlShape(escaped, query string) string {
	field, value, _ := strings.Cut(query[strings.LastIndexByte(query, '&')+1:], "=")
	if value != "" {
		return escaped + "?" + url.QueryEscape(field) + "=" + blankTokens(url.PathEscape(value))
	}
	trimmed := strings.TrimSuffix(escaped, "/")
	end := escaped[len(trimmed):]
	if extension := path.Ext(escaped); len(extension) > 1 && extension[1] > '9' {
		end = extension
	}
	parts := strings.Split(strings.TrimSuffix(escaped, end), "/")
	for i, part := range parts {
		if i == len(parts)-1 || strings.Trim(part, "0123456789") == "" {
			parts[i] = blankTokens(part)
		}
	}
	return strings.Join(parts, "/") + end
}

func blankTokens(name string) string {
	return urlToken.ReplaceAllStringFunc(strings.ReplaceAll(name, "%20", "+"), func(token string) string {
		digits := strings.Trim(token, "0123456789") == ""
		switch {
		case digits && len(token) == 4 && token >= "1990" && token < "2100":
			return "2020"
		case digits:
			return strings.Repeat("1", len(token))
		case len(token) >= 4 && strings.Trim(token, "0123456789abcdef") == "" && strings.ContainsAny(token, "0123456789"):
			return strings.Repeat("f", len(token))
		case token[0] >= 'A' && token[0] <= 'Z':
			return "Word"
		}
		return "word"
	})
}

// settings returns the block that lists the commonest shapes, each as often as its share calls for.
func (u *urlShapes) settings() []*kdl.Node {
	shapes := slices.SortedFunc(maps.Keys(u.counts), func(a, b string) int {
		return cmp.Or(u.counts[b]-u.counts[a], strings.Compare(a, b))
	})
	list := &kdl.Node{Name: "uri-shapes"}
	for _, shape := range shapes {
		times := max(1, u.counts[shape]*min(shapesWanted, len(u.seen))/len(u.seen))
		if len(shape) > 2*maxURLBytes || len(list.Args)+times > shapesWanted {
			continue
		}
		list.Args = append(list.Args, slices.Repeat(argument(shape), times)...)
	}
	if list.Args == nil {
		return nil
	}
	links := &kdl.Node{Name: "links", HasBlock: true, Children: []*kdl.Node{list}}
	return []*kdl.Node{{Name: "garbage", HasBlock: true, Children: []*kdl.Node{links}}}
}
