package learn

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

var (
	droppedElements = setOf(`script noscript template form input button select textarea label fieldset dialog datalist
		iframe frame frameset noframes object embed noembed applet base meta audio video source track canvas map math xmp plaintext
		foreignobject animate animatemotion animatetransform set metadata`)
	keptAttributes = setOf(`class id style lang dir role title href src alt width height rel media type colspan rowspan open
		align valign bgcolor border cellpadding cellspacing color face size text link vlink aria-label aria-hidden`)

	email = regexp.MustCompile(`(?i)[\pL\pN._%+'-]+(?:@|%40|\s*[\[({]at[\])}]\s*)[\pL\pN-]+(?:(?:\.|\s*[\[({]dot[\])}]\s*)[\pL\pN-]+)+`)
	// A file name such as logo@2x.png must not be taken for an e-mail address.
	densePicture = regexp.MustCompile(`(?i)@[\d.]+x\.(?:png|jpe?g|gif|webp|avif|svg)$`)
	comments     = regexp.MustCompile(`(?i)(?:^|\s)(?:comments|comment-list|commentlist|comments-area|disqus_thread)(?:\s|$)`)
	invisible    = regexp.MustCompile(`(?i)display\s*:\s*none`)
)

func setOf(words string) map[string]bool {
	set := make(map[string]bool)
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// clean removes from n's descendants all that must not reach a garbage page.
func clean(n *html.Node) {
	for _, c := range slices.Collect(n.ChildNodes()) {
		switch {
		case c.Type == html.TextNode:
			c.Data = withoutEmails(c.Data)
		case c.Type == html.CommentNode, c.Type == html.ElementNode && dropped(c):
			n.RemoveChild(c)
		case c.Type == html.ElementNode:
			if c.Data == "img" {
				wakePicture(c)
			}
			c.Attr = slices.DeleteFunc(c.Attr, func(a html.Attribute) bool { return !keeps(c, a) })
			clean(c)
		}
	}
}

func dropped(n *html.Node) bool {
	switch {
	case n.Data == "html" || n.Data == "body":
		return false
	case n.Data == "link":
		return !slices.Contains(strings.Fields(strings.ToLower(attr(n, "rel"))), "stylesheet") ||
			strings.Contains(strings.ToLower(attr(n, "rel")), "alternate")
	case n.Data == "style" && n.Namespace != "":
		return true
	}
	return droppedElements[strings.ToLower(n.Data)] || scheme(attr(n, "href")) == "mailto" ||
		slices.ContainsFunc(n.Attr, func(a html.Attribute) bool { return a.Key == "hidden" }) ||
		comments.MatchString(names(n)) || n.Namespace == "" && invisible.MatchString(attr(n, "style"))
}

func keeps(n *html.Node, a html.Attribute) bool {
	switch {
	case strings.HasPrefix(a.Key, "on"), withoutEmails(a.Val) != a.Val, strings.Contains(strings.ToLower(a.Val), "javascript:"):
		return false
	case a.Key == "href" || a.Key == "src":
		s := scheme(a.Val)
		return s == "" || s == "http" || s == "https" || s == "data" && n.Data == "img"
	case strings.HasPrefix(a.Key, "data-"):
		return n.Data == "html" || n.Data == "body" // themes are chosen there
	}
	return keptAttributes[a.Key] || n.Namespace == "svg"
}

// scheme reads a URL's scheme as browsers do, which skip controls and spaces.
func scheme(url string) string {
	before, _, found := strings.Cut(url, ":")
	if !found || strings.ContainsAny(before, "/?#") {
		return ""
	}
	return strings.ToLower(strings.Join(strings.FieldsFunc(before, func(r rune) bool { return r <= ' ' }), ""))
}

func withoutEmails(text string) string {
	// The pattern is slow, and most text has nothing of the kind.
	if !strings.ContainsAny(text, "@%") && !slices.ContainsFunc([]string{"at]", "at)", "at}"}, func(s string) bool {
		return strings.Contains(strings.ToLower(text), s)
	}) {
		return text
	}
	return email.ReplaceAllStringFunc(text, densePictureOnly)
}

func densePictureOnly(match string) string {
	if densePicture.MatchString(match) {
		return match
	}
	return ""
}

func attr(n *html.Node, key string) string {
	for _, a := range n.Attr {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}

// names returns an element's id and classes.
func names(n *html.Node) string { return attr(n, "id") + " " + attr(n, "class") }

func elements(n *html.Node, tag string) (found []*html.Node) {
	for d := range n.Descendants() {
		if d.Type == html.ElementNode && d.Data == tag && d.Namespace == "" {
			found = append(found, d)
		}
	}
	return found
}

func textOf(n *html.Node) string {
	var text strings.Builder
	for d := range n.Descendants() {
		if d.Type == html.TextNode {
			text.WriteString(d.Data)
		}
	}
	return squeeze(text.String())
}

func squeeze(text string) string { return strings.Join(strings.Fields(text), " ") }
