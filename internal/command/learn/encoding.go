package learn

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html"
	"golang.org/x/net/html/charset"

	"github.com/iocained/iocained/internal/format/textfile"
)

var (
	xmlEncoding  = regexp.MustCompile(`\A\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)`)
	cssEncoding  = regexp.MustCompile(`\A@charset\s*["']([^"']+)`)
	typeEncoding = regexp.MustCompile(`(?i)charset\s*=\s*["']?([^\s"';]+)`)

	// The HTML parser would end such code at its first ">", and take the rest for prose.
	serverCode = regexp.MustCompile(`(?s)<\?(?:php|=).*?\?>`)
)

// decode reads a page by the encoding that it declares, if any, and removes what a browser would not show as text.
func decode(data []byte, label string) (string, error) {
	enc, name := charset.Lookup(label)
	read := textfile.DecodeProse
	switch {
	case label == "", strings.HasPrefix(name, "utf-"), hasByteOrderMark(data):
	case utf8.Valid(data) && name != "iso-2022-jp": // converted, with its old declaration left in
	case enc == nil, name == "replacement":
		_, err := read(data)
		if err != nil {
			return "", fmt.Errorf("it declares the unknown charset %.40q, and %w", label, err)
		}
	case name == "windows-1252":
		read = textfile.Decode
	default:
		converted, err := enc.NewDecoder().Bytes(data)
		if err != nil {
			return "", err
		}
		data = converted
	}
	text, err := read(data)
	return serverCode.ReplaceAllString(text, ""), err
}

// decodeStyle refuses no code page, since a sheet's only prose is its comments.
func decodeStyle(data []byte) (string, error) {
	label := firstGroup(cssEncoding, data)
	text, err := decode(data, label)
	if err != nil {
		return decode(data, "windows-1252")
	}
	return text, nil
}

func hasByteOrderMark(data []byte) bool {
	_, _, certain := charset.DetermineEncoding(data[:min(len(data), 4)], "")
	return certain
}

// declaredEncoding looks through the whole page, as browsers do for a declaration that comes late.
func declaredEncoding(data []byte) string {
	tokens := html.NewTokenizer(bytes.NewReader(data))
	for tokens.Next() != html.ErrorToken {
		token := tokens.Token()
		if token.Data != "meta" {
			continue
		}
		meta := &html.Node{Attr: token.Attr}
		label := attr(meta, "charset")
		if label == "" && strings.EqualFold(attr(meta, "http-equiv"), "content-type") {
			label = firstGroup(typeEncoding, []byte(attr(meta, "content")))
		}
		if label != "" {
			return label
		}
	}
	return firstGroup(xmlEncoding, data)
}

func firstGroup(pattern *regexp.Regexp, data []byte) string {
	match := pattern.FindSubmatch(data)
	if match == nil {
		return ""
	}
	return string(match[1])
}
