package route

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

// endOfField follows each name and each value of a folded query, which may hold "&" and "=".
const endOfField = 0

// appendFolded decodes part of a URL, and puts it in lower case. A broken escape stays as it is.
func appendFolded(to []byte, raw string, inQuery bool) []byte {
	start := len(to)
	for i := 0; i < len(raw); i++ {
		c := raw[i]
		switch {
		case c == '%' && i+2 < len(raw) && digit(raw[i+1]) >= 0 && digit(raw[i+2]) >= 0:
			c = byte(digit(raw[i+1])<<4 | digit(raw[i+2]))
			i += 2
		case c == '+' && inQuery:
			c = ' '
		}
		if c == endOfField {
			c = ' '
		}
		to = append(to, c)
	}
	lower(to[start:])
	return to
}

func digit(c byte) int { return strings.IndexRune("0123456789abcdef", unicode.ToLower(rune(c))) }

// lower works in place, so it leaves the few letters whose length would change.
func lower(text []byte) {
	for len(text) > 0 {
		c, size := utf8.DecodeRune(text)
		small := unicode.ToLower(c)
		if small != c && utf8.RuneLen(small) == size {
			utf8.EncodeRune(text, small)
		}
		text = text[size:]
	}
}

func appendQuery(to []byte, raw string) []byte {
	for pair := range strings.SplitSeq(raw, "&") {
		if pair == "" {
			continue
		}
		name, value, _ := strings.Cut(pair, "=")
		to = append(appendFolded(to, name, true), endOfField)
		to = append(appendFolded(to, value, true), endOfField)
	}
	return to
}

func cut(text []byte, at byte) (before, after []byte) {
	i := bytes.IndexByte(text, at)
	if i < 0 {
		return text, nil
	}
	return text[:i], text[i+1:]
}

// firstSegment skips doubled slashes, as servers do.
func firstSegment(path []byte) (segment, rest []byte) {
	for len(path) > 0 && path[0] == '/' {
		path = path[1:]
	}
	return cut(path, '/')
}

func hasDotSegment(path []byte) bool {
	for len(path) > 0 {
		var segment []byte
		segment, path = firstSegment(path)
		if string(segment) == "." || string(segment) == ".." {
			return true
		}
	}
	return false
}

// below returns what follows the segments of root in path.
func below(root, path []byte) (rest []byte, ok bool) {
	for {
		var want, segment []byte
		want, root = firstSegment(root)
		if len(want) == 0 {
			return path, true
		}
		segment, path = firstSegment(path)
		if !bytes.Equal(segment, want) {
			return nil, false
		}
	}
}
