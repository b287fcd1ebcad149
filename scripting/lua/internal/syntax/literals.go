package syntax

import (
	"fmt"
	"math/bits"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

func (x *lexer) numeral() {
	start := x.at
	exponent := byte('e')
	if x.skip("0x") || x.skip("0X") {
		exponent = 'p'
	}
	for c := x.peek(); isHex(c) || c == '.' || c|0x20 == exponent; c = x.peek() {
		x.at++
		if c|0x20 == exponent && !x.skip("+") {
			x.skip("-")
		}
	}
	if isLetter(x.peek()) {
		x.at++
	}
	if _, ok := value.ParseNumber(x.source[start:x.at]); !ok {
		x.fail("malformed number", x.source[start:x.at])
	}
}

func number(t token) Expr {
	n, _ := value.ParseNumber(t.text)
	integer, err := strconv.ParseInt(t.text, 10, 64)
	if len(t.text) > 2 && t.text[1]|0x20 == 'x' && !strings.ContainsAny(t.text, ".pP") {
		var low uint64
		low, err = strconv.ParseUint(t.text[max(2, len(t.text)-16):], 16, 64)
		integer = int64(low)
	}
	if back, fits := value.ToInteger(n); err == nil && (!fits || back != integer) {
		return &Inexact{t.text, t.line}
	}
	return &Constant{Value: lua.LNumber(n), Float: err != nil}
}

// bracket skips as much of an opening long bracket as there is.
func (x *lexer) bracket() (level int, whole bool) {
	if !x.skip("[") {
		return 0, false
	}
	for x.skip("=") {
		level++
	}
	return level, x.skip("[")
}

func (x *lexer) long(level int, what string) string {
	first := x.line
	closing := "]" + strings.Repeat("=", level) + "]"
	var text strings.Builder
	x.newline()
	for !x.skip(closing) {
		switch {
		case x.done():
			x.failAtEnd(fmt.Sprintf("unfinished long %s (starting at line %d)", what, first))
		case x.newline():
			text.WriteByte('\n')
		default:
			text.WriteByte(x.peek())
			x.at++
		}
	}
	return text.String()
}

// quoted returns a short string between its quotes, with its escapes replaced.
func (x *lexer) quoted() string {
	text := []byte{x.peek()}
	x.at++
	for {
		c := x.peek()
		switch {
		case x.done():
			x.failAtEnd("unfinished string")
		case c == '\n' || c == '\r':
			x.fail("unfinished string", string(text))
		case c == '\\':
			text = x.escape(text)
			continue
		}
		x.at++
		if text = append(text, c); c == text[0] {
			return string(text)
		}
	}
}

func (x *lexer) escape(text []byte) []byte {
	start := x.at
	require := func(ok bool, message string) {
		if !ok {
			x.fail(message, string(text)+x.source[start:min(x.at+1, len(x.source))])
		}
	}
	hexDigit := func() uint64 {
		require(isHex(x.peek()), "hexadecimal digit expected")
		x.at++
		digit, _ := strconv.ParseUint(x.source[x.at-1:x.at], 16, 8)
		return digit
	}
	x.at++
	switch {
	case x.done():
		return text
	case x.newline():
		return append(text, '\n')
	case x.skip("z"):
		x.blanks()
		return text
	case x.skip("x"):
		return append(text, byte(hexDigit()<<4|hexDigit()))
	case x.skip("u"):
		require(x.skip("{"), "missing '{'")
		code := hexDigit()
		for isHex(x.peek()) {
			require(code < 1<<27, "UTF-8 value too large")
			code = code<<4 | hexDigit()
		}
		require(x.skip("}"), "missing '}'")
		return appendUTF8(text, code)
	case isDigit(x.peek()):
		code := 0
		for ; x.at <= start+3 && isDigit(x.peek()); x.at++ {
			code = code*10 + int(x.peek()-'0')
		}
		require(code <= 255, "decimal escape too large")
		return append(text, byte(code))
	}
	i := strings.IndexByte(`abfnrtv\"'`, x.peek())
	require(i >= 0, "invalid escape sequence")
	x.at++
	return append(text, "\a\b\f\n\r\t\v\\\"'"[i])
}

// appendUTF8 writes the original UTF-8, which has surrogates and up to six bytes.
func appendUTF8(text []byte, code uint64) []byte {
	if code < 0x80 {
		return append(text, byte(code))
	}
	more := (bits.Len64(code) - 2) / 5
	text = append(text, byte(0xff)<<(7-more)|byte(code>>(6*more)))
	for i := more - 1; i >= 0; i-- {
		text = append(text, 0x80|byte(code>>(6*i))&0x3f)
	}
	return text
}
