package learn

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/tdewolff/parse/v2"
	"github.com/tdewolff/parse/v2/css"
	"golang.org/x/net/html"
)

const (
	maxStyleBytes  = 2 << 20
	maxStyleSheets = 64
	maxStyleDepth  = 16 // of imports and groups together
)

var (
	groupRule  = regexp.MustCompile(`(?i)^@(?:media|supports|layer|container)\b`)
	importRule = regexp.MustCompile(`(?i)^@import\s*(?:url\()?["']?([^"')\s]+)["']?\)?\s*(.*)`)
	// What stands in brackets need not be on the page, as in a:not(.current).
	bracketed    = regexp.MustCompile(`\(.*\)|\[.*\]`)
	selectorName = regexp.MustCompile(`[.#](?:\\.|[\w-]|[^\x00-\x7f])+`)
)

// A styler copies the rules that can apply to a template.
type styler struct {
	site   *site
	names  map[string]bool // ".class" and "#id"
	sheets int
}

// inlineStyles puts the site's style sheets into the page, because a crawler
// that asked for them would get garbage. Those of other hosts stay links.
func (s *site) inlineStyles(doc *html.Node, base *url.URL) {
	st := styler{site: s, names: make(map[string]bool)}
	for n := range doc.Descendants() {
		st.names["#"+attr(n, "id")] = true
		for class := range strings.FieldsSeq(attr(n, "class")) {
			st.names["."+class] = true
		}
	}
	for _, n := range slices.Concat(elements(doc, "style"), elements(doc, "link")) {
		rules, ok := "", true
		if n.Data == "link" {
			rules, ok = st.load(base, attr(n, "href"), 0)
		} else if n.FirstChild != nil {
			rules = st.rules(newLexer(n.FirstChild.Data), base, 0)
		}
		if !ok {
			continue
		}
		if rules != "" {
			style := &html.Node{Type: html.ElementNode, Data: "style"}
			style.Attr = slices.DeleteFunc(n.Attr, func(a html.Attribute) bool { return a.Key != "media" })
			style.AppendChild(textNode(strings.ReplaceAll(withoutEmails(rules), "</", `<\/`)))
			n.Parent.InsertBefore(style, n)
		}
		n.Parent.RemoveChild(n)
	}
}

func newLexer(text string) *css.Lexer { return css.NewLexer(parse.NewInputString(text)) }

// load returns the rules of a style sheet, and whether it is the site's own.
func (st *styler) load(base *url.URL, ref string, depth int) (string, bool) {
	u, err := base.Parse(ref)
	if err != nil {
		return "", true
	}
	name, ours := st.site.locate(u)
	if !ours {
		return "", false
	}
	st.sheets++
	if private(name) || st.sheets > maxStyleSheets {
		return "", true
	}
	data, err := st.site.read(name, maxStyleBytes)
	var text string
	if err == nil {
		text, err = decodeStyle(data)
	}
	if err != nil {
		st.site.opts.Warn(fmt.Errorf("skipped the style sheet %q: %w", name, cause(err)))
		return "", true
	}
	return st.rules(newLexer(text), &url.URL{Path: u.Path}, depth+1), true
}

// rules copies to the end of the sheet, or of the group that lexer is in.
func (st *styler) rules(lexer *css.Lexer, base *url.URL, depth int) string {
	var out strings.Builder
	for {
		prelude, end := readUntilRule(lexer)
		switch {
		case end == css.SemicolonToken:
			if m := importRule.FindStringSubmatch(prelude); m != nil && depth < maxStyleDepth {
				rules, _ := st.load(base, m[1], depth)
				if m[2] != "" && rules != "" {
					rules = "@media " + m[2] + "{" + rules + "}"
				}
				out.WriteString(rules)
			}
		case end != css.LeftBraceToken:
			return out.String()
		case groupRule.MatchString(prelude) && depth < maxStyleDepth:
			if rules := st.rules(lexer, base, depth+1); rules != "" {
				out.WriteString(prelude + "{" + rules + "}")
			}
		case strings.EqualFold(prelude, "@font-face"):
			block := readBlock(lexer, base, st.site.foreignFont)
			if strings.Contains(block, "url(") {
				out.WriteString(prelude + "{" + block + "}")
			}
		case st.applies(prelude):
			out.WriteString(prelude + "{" + readBlock(lexer, base, st.site.picture) + "}")
		default:
			readBlock(lexer, base, func(*url.URL, string) string { return "" })
		}
	}
}

// applies is false if each of the selectors names a class or id that the page lacks.
func (st *styler) applies(selectors string) bool {
	for selector := range strings.SplitSeq(bracketed.ReplaceAllString(selectors, ","), ",") {
		if !slices.ContainsFunc(selectorName.FindAllString(selector, -1), func(name string) bool {
			return !st.names[strings.ReplaceAll(name, `\`, "")]
		}) {
			return true
		}
	}
	return false
}

func readUntilRule(lexer *css.Lexer) (prelude string, end css.TokenType) {
	var text strings.Builder
	for {
		switch kind, data := lexer.Next(); kind {
		case css.ErrorToken, css.LeftBraceToken, css.RightBraceToken, css.SemicolonToken:
			return squeeze(text.String()), kind
		case css.CommentToken, css.CDOToken, css.CDCToken:
		default:
			text.Write(data)
		}
	}
}

// readBlock reads past the brace that closes a block, and replaces its URLs by what locate gives.
func readBlock(lexer *css.Lexer, base *url.URL, locate func(*url.URL, string) string) string {
	var text strings.Builder
	open := 1
	for {
		kind, data := lexer.Next()
		switch kind {
		case css.LeftBraceToken:
			open++
		case css.RightBraceToken:
			open--
		case css.CommentToken:
			continue
		case css.URLToken:
			data = replaceURL(data, base, locate)
		case css.StringToken:
			data = privateGlyph.ReplaceAll(data, nil)
		}
		if open == 0 || kind == css.ErrorToken {
			return squeeze(text.String())
		}
		text.Write(data)
	}
}

func replaceURL(token []byte, base *url.URL, locate func(*url.URL, string) string) []byte {
	_, ref, _ := strings.Cut(string(token), "(")
	ref = strings.Trim(ref, "\"') \t\n")
	if scheme(ref) == "data" || strings.HasPrefix(ref, "#") {
		return token
	}
	found := locate(base, ref)
	if found == "" {
		return []byte("none")
	}
	return fmt.Appendf(nil, "url(%q)", found)
}
