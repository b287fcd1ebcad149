// Package escape makes text safe to place in HTML and in URLs.
package escape

import "fmt"

// A table holds the replacement of each byte, or "" where the byte stays.
type table [256]string

var (
	htmlTable = table{'&': "&amp;", '<': "&lt;", '>': "&gt;", '"': "&quot;", '\'': "&#39;"}
	urlTable  = percentTable()
)

func percentTable() (t table) {
	for c := range t {
		t[c] = fmt.Sprintf("%%%02X", c)
	}
	for _, c := range "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~" {
		t[c] = ""
	}
	return t
}

// HTML escapes s for an element's text or a quoted attribute. It allocates
// only if something changes.
func HTML(s string) string { return htmlTable.replace(s) }

// URL percent-encodes all but the unreserved characters of RFC 3986, so the
// result fits a path segment as well as a query. It allocates only if
// something changes.
func URL(s string) string { return urlTable.replace(s) }

// AppendHTML appends HTML(s) to dst.
func AppendHTML(dst []byte, s string) []byte { return htmlTable.append(dst, s) }

// AppendURL appends URL(s) to dst.
func AppendURL(dst []byte, s string) []byte { return urlTable.append(dst, s) }

func (t *table) replace(s string) string {
	for i := range len(s) {
		if t[s[i]] != "" {
			var buf [512]byte
			return string(t.append(buf[:0], s))
		}
	}
	return s
}

func (t *table) append(dst []byte, s string) []byte {
	done := 0
	for i := range len(s) {
		if with := t[s[i]]; with != "" {
			dst = append(append(dst, s[done:i]...), with...)
			done = i + 1
		}
	}
	return append(dst, s[done:]...)
}
