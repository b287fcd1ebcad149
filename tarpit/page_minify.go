package tarpit

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tdewolff/minify/v2"
	"github.com/tdewolff/minify/v2/css"
	"github.com/tdewolff/minify/v2/html"
)

// tagMark begins the word that stands in for a template tag during minifying.
const tagMark = "zqtag"

var (
	templateTag = regexp.MustCompile(`(?s)\{\{(?:"(?:\\.|[^"\\])*"|.)*?\}\}|\{%(?:"(?:\\.|[^"\\])*"|.)*?%\}|\{#.*?#\}`)
	// Minified CSS such as "width:100%}" or "{#id" would read as part of a tag.
	delimiterSpacer = strings.NewReplacer("{{", "{ {", "}}", "} }", "{%", "{ %", "%}", "% }", "{#", "{ #", "#}", "# }")
)

// minifyTemplate shrinks the HTML around a template's tags. The minifier knows
// only one kind of tag, so plain words stand in for them. If the tags do not all
// come back, in order, the source is returned as it is.
func minifyTemplate(source string) string {
	var tags, restore []string
	masked := templateTag.ReplaceAllStringFunc(source, func(tag string) string {
		word := fmt.Sprintf("%s%dz", tagMark, len(tags))
		tags = append(tags, tag)
		restore = append(restore, word, tag)
		return word
	})

	m := minify.New()
	// What may be left out depends on the values, and on the tags' branches.
	m.Add("text/html", &html.Minifier{KeepQuotes: true, KeepEndTags: true, KeepDocumentTags: true, KeepDefaultAttrVals: true})
	m.AddFunc("text/css", minifyStyle)
	small, err := m.String("text/html", masked)
	small = strings.NewReplacer(restore...).Replace(small)
	if err != nil || !slices.Equal(templateTag.FindAllString(small, -1), tags) {
		return source
	}
	return small
}

// minifyStyle minifies CSS that holds no template tag.
func minifyStyle(m *minify.M, w io.Writer, r io.Reader, params map[string]string) error {
	source, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	style := string(source)
	if !strings.Contains(style, tagMark) {
		var small strings.Builder
		if err := css.Minify(m, &small, strings.NewReader(style), params); err != nil {
			return err
		}
		style = delimiterSpacer.Replace(delimiterSpacer.Replace(small.String())) // twice, for "}}}"
	}
	_, err = io.WriteString(w, style)
	return err
}
