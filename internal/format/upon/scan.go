package upon

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A scanner reads the pieces of a tag. It keeps the first error and then
// stands at the end of the source, which stops every loop of the parser.
type scanner struct {
	t   *Template
	src string
	pos int
	err error
}

func (s *scanner) fail(pos int, format string, args ...any) {
	if s.err == nil {
		s.err = s.t.errorAt(pos, fmt.Errorf(format, args...))
	}
	s.pos = len(s.src)
}

func (s *scanner) rest() string { return s.src[s.pos:] }

// skipSpace returns the position of the next piece.
func (s *scanner) skipSpace() int {
	s.pos = len(s.src) - len(strings.TrimLeftFunc(s.rest(), unicode.IsSpace))
	return s.pos
}

func (s *scanner) accept(symbol string) bool {
	s.skipSpace()
	if !strings.HasPrefix(s.rest(), symbol) {
		return false
	}
	s.pos += len(symbol)
	return true
}

func (s *scanner) expect(symbol string) {
	if !s.accept(symbol) {
		s.unexpected(strconv.Quote(symbol))
	}
}

func (s *scanner) unexpected(want string) {
	found := s.peekWord()
	if found == "" {
		_, n := utf8.DecodeRuneInString(s.rest())
		found = s.rest()[:n]
	}
	switch found {
	case "":
		s.fail(s.pos, "expected %s, found the end of the template", want)
	case "'", "“", "”", "‘", "’":
		s.fail(s.pos, "expected %s, found %s; strings take straight double quotes", want, found)
	case "=", "!", "and", "or":
		s.fail(s.pos, "expected %s, found %q; there are no operators: use eq(a, b), or nest if blocks", want, found)
	default:
		s.fail(s.pos, "expected %s, found %.40q", want, found)
	}
}

func (s *scanner) peekWord() string {
	s.skipSpace()
	for i, c := range s.rest() {
		if c != '_' && !unicode.IsLetter(c) && !unicode.IsDigit(c) && !unicode.IsMark(c) {
			return s.rest()[:i]
		}
	}
	return s.rest()
}

func (s *scanner) acceptWord(word string) bool { return s.peekWord() == word && s.accept(word) }

func (s *scanner) expectWord(word string) {
	if !s.acceptWord(word) {
		s.unexpected(strconv.Quote(word))
	}
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isKeyword(word string) bool {
	switch word {
	case "if", "not", "else", "endif", "for", "in", "endfor", "with", "as", "endwith", "include", "true", "false":
		return true
	}
	return false
}

func (s *scanner) name(want string) string {
	word := s.peekWord()
	if word == "" || isDigit(word[0]) || isKeyword(word) {
		s.unexpected(want)
		return ""
	}
	s.pos += len(word)
	return word
}

// quoted reads a string whose opening quote has just been accepted.
func (s *scanner) quoted() string {
	start := s.pos - 1
	var b strings.Builder
	for ; s.pos < len(s.src) && s.src[s.pos] != '\n'; s.pos++ {
		c := s.src[s.pos]
		if c == '"' {
			s.pos++
			return b.String()
		}
		if c == '\\' && s.pos+1 < len(s.src) {
			s.pos++
			i := strings.IndexByte(`nrt\"`, s.src[s.pos])
			if i < 0 {
				s.fail(s.pos-1, `unknown escape; a string may have \n, \r, \t, \\ and \"`)
				return ""
			}
			c = "\n\r\t\\\""[i]
		}
		b.WriteByte(c)
	}
	s.fail(start, `this string is not closed on its line: add a "`)
	return ""
}

func (s *scanner) number() Value {
	start := s.pos
	s.pos++
	for ; s.pos < len(s.src); s.pos++ {
		c := s.src[s.pos]
		// A sign belongs to an exponent only if a digit follows. In {{ 0x1e-}} the hyphen
		// trims white space.
		sign := (c == '-' || c == '+') && s.pos+1 < len(s.src) && isDigit(s.src[s.pos+1])
		if !sign && !isDigit(c) && c != '.' && c != '_' && (c|0x20 < 'a' || c|0x20 > 'z') {
			break
		}
	}
	raw := s.src[start:s.pos]
	text := strings.ReplaceAll(raw, "_", "")
	digits := strings.TrimLeft(text, "+-")
	base := 10 // a leading zero does not mean octal
	if len(digits) > 1 && digits[0] == '0' && strings.IndexByte("box", digits[1]) >= 0 {
		base = 0
	}
	if i, err := strconv.ParseInt(text, base, 64); err == nil {
		return Int(i)
	}
	if f, err := strconv.ParseFloat(text, 64); err == nil && base == 10 && strings.ContainsAny(text, ".eE") {
		return Float(f)
	}
	s.fail(start, "%.40q is not a number that fits 64 bits; put text in double quotes", raw)
	return Value{}
}
