// Package urlpath reads the path of a URL as the servers behind a proxy do.
package urlpath

import (
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
)

// Clean decodes and resolves a path, and keeps its trailing slash. It is not
// certain if servers disagree on where the path leads.
func Clean(raw string) (cleaned string, certain bool) {
	if isClean(raw) {
		return raw, true
	}
	raw, _, _ = strings.Cut(raw, "?")
	decoded, err := url.PathUnescape(raw)
	if err != nil {
		return raw, false
	}
	oddSeparator := strings.Count(decoded, "/") != strings.Count(raw, "/") || strings.ContainsAny(decoded, `\;`)
	return resolve(decoded), !oddSeparator || !leadsUp(decoded)
}

func isClean(raw string) bool {
	var last byte
	for _, c := range []byte(raw) {
		if c == '%' || c == '?' || last == '/' && (c == '.' || c == '/') {
			return false
		}
		last = c
	}
	return true
}

func resolve(decoded string) string {
	cleaned := path.Clean(decoded)
	if strings.HasSuffix(decoded, "/") && cleaned != "/" {
		cleaned += "/"
	}
	return cleaned
}

// leadsUp reports whether any server could find a ".." segment. The dots in "main...dev" are none.
func leadsUp(decoded string) bool {
	return slices.Contains(strings.FieldsFunc(decoded, func(r rune) bool { return r == '/' || r == '\\' || r == ';' }), "..")
}

var (
	escape     = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
	parameters = regexp.MustCompile(`;[^/]*`)
)

// Readings returns each thing that some server takes a path to mean.
func Readings(raw string) []string {
	raw, _, _ = strings.Cut(raw, "?")
	decoded := decode(raw)
	return []string{
		resolve(decoded),
		decode(resolve(raw)), // An escaped slash separates nothing.
		decoded,              // The application routes before it resolves.
		// Windows takes a backslash for a slash, and Java's servers drop ";...".
		resolve(parameters.ReplaceAllString(strings.ReplaceAll(decoded, `\`, "/"), "")),
	}
}

// decode leaves a broken escape as it is.
func decode(raw string) string {
	return escape.ReplaceAllStringFunc(raw, func(code string) string {
		decoded, _ := url.PathUnescape(code) // It is whole.
		return decoded
	})
}
