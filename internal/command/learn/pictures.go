package learn

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

const (
	// Each garbage page carries the pictures, so they must be small.
	maxPictureBytes  = 48 << 10
	maxPicturesBytes = 96 << 10
	maxPictures      = 256
	maxPictureFile   = 1 << 20
)

var (
	logoWord = regexp.MustCompile(`(?i)\s*\blogo$`)
	// These fonts draw a word such as "menu" as an icon.
	ligatureIcon = regexp.MustCompile(`(?:^|\s)material-(?:icons|symbols)`)
	// Other icon fonts use Unicode's private characters, which show as boxes without them.
	privateGlyph = regexp.MustCompile(`(?i)\p{Co}|\\0{0,2}(?:e[0-9a-f]{3}|f[0-8][0-9a-f]{2})\b`)
	privateText  = regexp.MustCompile(`\p{Co}`)
)

// locate returns the name of the site's file for a URL, and whether the URL is the site's at all.
// Many sites write their own host into URLs, so one with a host is the site's if its file is there.
func (s *site) locate(u *url.URL) (name string, ours bool) {
	name = strings.TrimPrefix(u.Path, "/")
	for _, saved := range []string{name, name + "?" + u.RawQuery} { // wget keeps the query
		info, err := s.root.Stat(saved)
		if err == nil && !info.IsDir() {
			return saved, true
		}
	}
	return name, u.Host == "" && u.Scheme == ""
}

// picture returns a URL that shows a picture to a client that gets only garbage from the site, or "" if there is none.
func (s *site) picture(base *url.URL, ref string) string {
	ref = strings.TrimSpace(ref)
	if scheme(ref) == "data" {
		return ref
	}
	u, err := base.Parse(ref)
	if err != nil || ref == "" || !slices.Contains([]string{"", "http", "https"}, u.Scheme) {
		return ""
	}
	name, ours := s.locate(u)
	if !ours {
		return u.String()
	}
	inline, err := s.dataURL(name)
	if err != nil {
		if !s.lostPictures[name] {
			s.opts.Warn(fmt.Errorf("left the picture %q out of the template: %w", name, cause(err)))
		}
		s.lostPictures[name] = true
		return ""
	}
	if u.Fragment != "" {
		inline += "#" + u.EscapedFragment()
	}
	return inline
}

func (s *site) readPicture(name string) ([]byte, error) {
	s.pictures++
	switch {
	case private(name):
		return nil, errors.New("it is no part of the public site")
	case s.pictures > maxPictures:
		return nil, fmt.Errorf("the limit is %d pictures", maxPictures)
	}
	return s.read(name, maxPictureFile)
}

func (s *site) dataURL(name string) (string, error) {
	data, err := s.readPicture(name)
	if err != nil {
		return "", err
	}
	kind := http.DetectContentType(data)
	switch {
	case strings.HasPrefix(kind, "image/"):
	case strings.HasPrefix(kind, "text/") && !strings.Contains(string(data), "<html") && strings.Contains(string(data), "<svg"):
		kind, data = "image/svg+xml", []byte(withoutEmails(string(data)))
	case strings.HasPrefix(string(data[min(len(data), 4):]), "ftypavif"):
		kind = "image/avif"
	default:
		return "", errors.New("it is no picture that browsers show")
	}
	if len(data) > maxPictureBytes || s.pictureBytes+len(data) > maxPicturesBytes {
		return "", fmt.Errorf("the limits are %d KiB for one and %d KiB for all; put a smaller one in its place",
			maxPictureBytes>>10, maxPicturesBytes>>10)
	}
	s.pictureBytes += len(data)
	return "data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(data), nil
}

// inlinePictures puts the layout's pictures into the page, and removes the icons that need a file of the site.
func (s *site) inlinePictures(doc *html.Node, base *url.URL) {
	for _, n := range slices.Collect(doc.Descendants()) {
		if n.Type == html.TextNode {
			n.Data = privateText.ReplaceAllString(n.Data, "")
			continue
		}
		if attr(n, "style") != "" {
			setAttr(n, "style", readBlock(newLexer(attr(n, "style")), base, s.picture))
		}
		switch {
		case n.Data == "img":
			s.inlinePicture(n, "src", base)
		case n.Data == "image":
			s.inlinePicture(n, "href", base)
		case n.Data == "use" && !strings.HasPrefix(attr(n, "href"), "#"):
			s.inlineSymbol(n, base)
		case ligatureIcon.MatchString(attr(n, "class")) && !holdsArticle(n):
			n.Parent.RemoveChild(n)
		}
	}
}

// inlinePicture leaves a picture's description in its place if it cannot be shown.
func (s *site) inlinePicture(n *html.Node, key string, base *url.URL) {
	inline := s.picture(base, attr(n, key))
	if inline != "" {
		setAttr(n, key, inline)
		return
	}
	n.Parent.InsertBefore(textNode(logoWord.ReplaceAllString(attr(n, "alt"), "")), n)
	n.Parent.RemoveChild(n)
}

// inlineSymbol copies an icon out of a file of icons, since browsers take no data URL there.
func (s *site) inlineSymbol(use *html.Node, base *url.URL) {
	symbol := s.symbol(base, attr(use, "href"))
	if symbol == nil {
		use.Parent.RemoveChild(use)
		return
	}
	defs := &html.Node{Type: html.ElementNode, Data: "defs", Namespace: "svg"}
	symbol.Parent.RemoveChild(symbol)
	defs.AppendChild(symbol)
	use.Parent.InsertBefore(defs, use)
	setAttr(use, "href", "#"+attr(symbol, "id"))
}

func (s *site) symbol(base *url.URL, ref string) *html.Node {
	u, err := base.Parse(ref)
	if err != nil || u.Fragment == "" {
		return nil
	}
	name, _ := s.locate(u)
	data, err := s.readPicture(name)
	if err != nil {
		return nil
	}
	text, _ := decodeStyle(data)
	doc, err := html.Parse(strings.NewReader(text))
	if err != nil {
		return nil
	}
	clean(doc)
	for n := range doc.Descendants() {
		if n.Namespace == "svg" && attr(n, "id") == u.Fragment {
			return n
		}
	}
	return nil
}

// foreignFont returns a font's URL if it is on another host. The site's own fonts are too large for each page to carry.
func (s *site) foreignFont(base *url.URL, ref string) string {
	u, err := base.Parse(ref)
	if err != nil || !slices.Contains([]string{"", "http", "https", "data"}, u.Scheme) {
		return ""
	}
	_, ours := s.locate(u)
	if ours {
		return ""
	}
	return u.String()
}

// wakePicture gives a picture the address that a script or a srcset would have given it.
func wakePicture(img *html.Node) {
	src := attr(img, "src")
	if src != "" && scheme(src) != "data" {
		return
	}
	for _, key := range []string{"data-src", "data-lazy-src", "srcset", "data-srcset"} {
		for first := range strings.FieldsSeq(attr(img, key)) {
			setAttr(img, "src", strings.TrimSuffix(first, ","))
			return
		}
	}
}

// setAttr removes the attribute if value is empty.
func setAttr(n *html.Node, key, value string) {
	at := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == key })
	switch {
	case value == "":
		n.Attr = slices.DeleteFunc(n.Attr, func(a html.Attribute) bool { return a.Key == key })
	case at < 0:
		n.Attr = append(n.Attr, html.Attribute{Key: key, Val: value})
	default:
		n.Attr[at].Val = value
	}
}
