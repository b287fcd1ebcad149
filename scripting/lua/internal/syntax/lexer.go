package syntax

import (
	"fmt"
	"slices"
	"strings"
)

// The kinds of token that are not their own text.
const (
	endOfFile = "<eof>"
	nameToken = "<name>"
	numeral   = "<number>"
	literal   = "<string>"
)

var reserved = func() map[string]bool {
	words := map[string]bool{}
	for word := range strings.FieldsSeq(`and break do else elseif end false for function goto if in
		local nil not or repeat return then true until while`) {
		words[word] = true
	}
	return words
}()

var longSymbols = []string{"...", "..", "==", "~=", "<=", ">=", "<<", ">>", "//", "::"}

type token struct {
	kind  string
	text  string // as messages quote it
	value string // of a string
	line  int    // where it ends
}

// A lexer panics with an *Error, which Parse recovers.
type lexer struct {
	source   string
	at, line int
}

func failAt(line int, format string, args ...any) {
	panic(&Error{Line: line, Message: fmt.Sprintf(format, args...)})
}

func (t token) fail(message string) {
	const longest = 200
	switch {
	case t.kind == endOfFile:
		failAt(t.line, "%s near <eof>", message)
	case len(t.text) == 1 && (t.text[0] < ' ' || t.text[0] > '~'):
		failAt(t.line, `%s near '<\%d>'`, message, t.text[0])
	case len(t.text) > longest:
		failAt(t.line, "%s near '%s...'", message, t.text[:longest])
	}
	failAt(t.line, "%s near '%s'", message, t.text)
}

func (x *lexer) fail(message, near string) { token{text: near, line: x.line}.fail(message) }

func (x *lexer) failAtEnd(message string) { token{kind: endOfFile, line: x.line}.fail(message) }

func (x *lexer) done() bool { return x.at >= len(x.source) }

// peek returns the next byte, or 0 at the end.
func (x *lexer) peek() byte {
	if x.done() {
		return 0
	}
	return x.source[x.at]
}

func (x *lexer) skip(prefix string) bool {
	found := strings.HasPrefix(x.source[x.at:], prefix)
	if found {
		x.at += len(prefix)
	}
	return found
}

// newline skips one line break, in any of its four spellings.
func (x *lexer) newline() bool {
	if c := x.peek(); c != '\n' && c != '\r' {
		return false
	}
	if !x.skip("\r\n") && !x.skip("\n\r") {
		x.at++
	}
	x.line++
	return true
}

func (x *lexer) blanks() {
	for {
		if c := x.peek(); c == ' ' || c == '\t' || c == '\v' || c == '\f' {
			x.at++
		} else if !x.newline() {
			return
		}
	}
}

func (x *lexer) comment() {
	if level, ok := x.bracket(); ok {
		x.long(level, "comment")
		return
	}
	for !x.done() && x.peek() != '\n' && x.peek() != '\r' {
		x.at++
	}
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z' }
func isHex(c byte) bool    { return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'f' }

func (x *lexer) scan() token {
	x.blanks()
	for x.skip("--") {
		x.comment()
		x.blanks()
	}
	start := x.at
	c := x.peek()
	var t token
	switch {
	case x.done():
		t.kind = endOfFile
	case isLetter(c):
		for isLetter(x.peek()) || isDigit(x.peek()) {
			x.at++
		}
		if t.kind = x.source[start:x.at]; !reserved[t.kind] {
			t.kind = nameToken
		}
	case isDigit(c) || c == '.' && x.at+1 < len(x.source) && isDigit(x.source[x.at+1]):
		t.kind = numeral
		x.numeral()
	case c == '"' || c == '\'':
		text := x.quoted()
		return token{kind: literal, text: text, value: text[1 : len(text)-1], line: x.line}
	case c == '[':
		t.kind = "["
		if level, ok := x.bracket(); ok {
			t.kind = literal
			t.value = x.long(level, "string")
		} else if level > 0 {
			x.fail("invalid long string delimiter", x.source[start:x.at])
		}
	default:
		if !slices.ContainsFunc(longSymbols, x.skip) {
			x.at++
		}
		t.kind = x.source[start:x.at]
	}
	t.text = x.source[start:x.at]
	t.line = x.line
	return t
}
