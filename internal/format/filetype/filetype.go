// Package filetype tells from a URL's path what kind of file a client expects.
package filetype

import (
	"path"
	"strings"
)

// A Type is a format in which garbage comes.
type Type int

// Whatever has none of the other types is a Page.
const (
	Page Type = iota
	CSS
	Script
	JSON
	XML
	Text
	JPEG
	PNG
)

// ContentTypes holds each type's header. XML is not served as RSS, which browsers would download.
var ContentTypes = [...]string{
	Page:   "text/html; charset=utf-8",
	CSS:    "text/css; charset=utf-8",
	Script: "text/javascript; charset=utf-8",
	JSON:   "application/json",
	XML:    "application/xml; charset=utf-8",
	Text:   "text/plain; charset=utf-8",
	JPEG:   "image/jpeg",
	PNG:    "image/png",
}

var extensions = [...]struct {
	name string
	is   Type
}{
	{".css", CSS}, {".js", Script}, {".mjs", Script}, {".json", JSON}, {".xml", XML}, {".rss", XML}, {".txt", Text},
	{".jpg", JPEG}, {".jpeg", JPEG}, {".png", PNG},
}

// Of returns the type of a path that has no query. Letter case does not count.
func Of(urlPath string) Type {
	extension := path.Ext(urlPath)
	for i := range extensions {
		known := &extensions[i]
		if len(extension) == len(known.name) && strings.EqualFold(extension, known.name) {
			return known.is
		}
	}
	return Page
}

// IsAsset reports whether the head or the body of a garbage page refers to files of this type.
func (t Type) IsAsset() bool { return t == CSS || t == Script || t == XML || t == JPEG || t == PNG }

// IsEmbedded reports whether a path names what browsers fetch for a page unasked: a style sheet, a script, a picture or a font.
func IsEmbedded(urlPath string) bool {
	switch strings.ToLower(path.Ext(urlPath)) {
	case ".css", ".js", ".mjs", ".jpg", ".jpeg", ".png", ".gif", ".webp", ".avif", ".svg", ".ico", ".woff", ".woff2", ".ttf", ".otf":
		return true
	}
	return false
}
