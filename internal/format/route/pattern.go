package route

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	anyDepth = "**"
	hashWord = "{hash}"
)

// A choice is words, of which one must match.
type choice []string

type parameter struct{ name, value choice }

type pattern struct {
	excepts    bool
	segments   []choice // nil for anyDepth
	parameters []parameter
}

func parsePattern(text string) (p pattern, err error) {
	if len(text) > maxPatternBytes {
		return p, fmt.Errorf("it has %d bytes and the limit is %d; split it", len(text), maxPatternBytes)
	}
	text, p.excepts = strings.CutPrefix(text, "!")
	path, query, hasQuery := strings.Cut(text, "?")
	if path == "" && hasQuery {
		path = "/" + anyDepth
	}
	if !strings.HasPrefix(path, "/") {
		return p, errors.New(`it must start with "/" or "?", as in "/*/blame/**" or "?action=history"`)
	}
	for segment := range strings.FieldsFuncSeq(path, func(c rune) bool { return c == '/' }) {
		var words choice
		if segment != anyDepth {
			words = parseChoice(segment)
		}
		if slices.ContainsFunc(words, func(word string) bool { return strings.Contains(word, anyDepth) }) {
			return p, errors.New(`"**" must stand alone between slashes`)
		}
		p.segments = append(p.segments, words)
	}
	if !hasQuery {
		return p, nil
	}
	for pair := range strings.SplitSeq(query, "&") {
		name, value, hasValue := strings.Cut(pair, "=")
		if name == "" {
			return p, errors.New(`a name must follow each "?" and "&"`)
		}
		if !hasValue {
			value = "*"
		}
		p.parameters = append(p.parameters, parameter{parseChoice(name), parseChoice(value)})
	}
	return p, nil
}

func parseChoice(text string) (words choice) {
	for word := range strings.SplitSeq(text, "|") {
		words = append(words, string(appendFolded(nil, word, false)))
	}
	return words
}

func (p *pattern) matches(path, query []byte) bool {
	for _, want := range p.parameters {
		if !want.isIn(query, p.excepts) {
			return false
		}
	}
	return matchSegments(p.segments, path)
}

// isIn looks at each parameter of the name, since PHP takes the last and Go the
// first. An exception must hold for all of them.
func (p parameter) isIn(query []byte, all bool) (found bool) {
	for len(query) > 0 {
		var name, value []byte
		name, query = cut(query, endOfField)
		value, query = cut(query, endOfField)
		switch {
		case !p.name.matches(name):
		case p.value.matches(value):
			found = true
		case all:
			return false
		}
	}
	return found
}

// matchSegments only ever goes back to the latest "**", so it takes at most as
// many steps as the two lengths multiplied. So does matchWord with "*".
func matchSegments(want []choice, path []byte) bool {
	next, retry := 0, -1
	var retryPath []byte
	for {
		segment, rest := firstSegment(path)
		switch {
		case next < len(want) && want[next] == nil:
			next++
			retry, retryPath = next, path
		case len(segment) == 0 || retry == len(want):
			return next == len(want)
		case next < len(want) && want[next].matches(segment):
			next++
			path = rest
		case retry < 0:
			return false
		default:
			_, retryPath = firstSegment(retryPath)
			next, path = retry, retryPath
		}
	}
}

func (c choice) matches(text []byte) bool {
	for _, word := range c {
		if word == hashWord && isHash(text) || matchWord(word, text) {
			return true
		}
	}
	return false
}

func matchWord(word string, text []byte) bool {
	next, retry := 0, -1
	var retryText []byte
	for {
		switch {
		case next < len(word) && word[next] == '*':
			next++
			retry, retryText = next, text
		case len(text) == 0 || retry == len(word):
			return next == len(word)
		case next < len(word) && word[next] == text[0]:
			next++
			text = text[1:]
		case retry < 0:
			return false
		default:
			retryText = retryText[1:]
			next, text = retry, retryText
		}
	}
}

// isHash reports whether text is a git object's whole name, by SHA-1 or SHA-256.
func isHash(text []byte) bool {
	return (len(text) == 40 || len(text) == 64) && len(bytes.TrimLeft(text, "0123456789abcdef")) == 0
}
