package stdlib

import (
	"math"
	"math/bits"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

var utf8Functions = functions{
	"char":      utf8Char,
	"codepoint": utf8Codepoint,
	"codes":     utf8Codes,
	"len":       utf8Len,
	"offset":    utf8Offset,
}

const invalidUTF8 = "invalid UTF-8 code"

// encodedLength is that of the original UTF-8, which has up to six bytes for 31 bits.
func encodedLength(code int64) int {
	if code < utf8.RuneSelf {
		return 1
	}
	return (bits.Len64(uint64(code)) + 3) / 5
}

func continues(s string, at int) bool { return at < len(s) && !utf8.RuneStart(s[at]) }

// decode reads the character that s begins with. Its size is 0 if there is none.
// Lax admits surrogates and codes beyond Unicode.
func decode(s string, lax bool) (code int64, size int) {
	size = bits.LeadingZeros8(^s[0])
	if size == 0 {
		return int64(s[0]), 1
	}
	code = int64(s[0] & (0x7f >> size))
	for i := 1; i < size; i++ {
		if !continues(s, i) {
			return 0, 0
		}
		code = code<<6 | int64(s[i]&0x3f)
	}
	if size == 1 || size > 6 || size != encodedLength(code) || !lax && !utf8.ValidRune(rune(code)) {
		return 0, 0
	}
	return code, size
}

func mustDecode(l *lua.LState, s string, lax bool) (code int64, size int) {
	if code, size = decode(s, lax); size == 0 {
		value.Raise(l, invalidUTF8)
	}
	return code, size
}

func utf8Char(l *lua.LState) int {
	out := make(buffer, 0, shortString)
	for n := 1; n <= l.GetTop(); n++ {
		value.Poll(l)
		code := value.CheckInteger(l, n)
		checkArg(l, 0 <= code && code <= math.MaxInt32, n, "value out of range")
		size := encodedLength(code)
		var mark byte
		if size > 1 {
			mark = 0xff << (8 - size)
		}
		out = out.addBytes(l, mark|byte(code>>(6*(size-1))))
		for i := size - 2; i >= 0; i-- {
			out = out.addBytes(l, 0x80|byte(code>>(6*i))&0x3f)
		}
	}
	return results(l, out.finish(l))
}

func utf8Codepoint(l *lua.LState) int {
	s := value.CheckString(l, 1)
	i := position(s, value.OptInteger(l, 2, 1))
	j := position(s, value.OptInteger(l, 3, i))
	lax := lua.LVAsBool(l.Get(4))
	checkArg(l, i >= 1, 2, "out of bounds")
	checkArg(l, j <= int64(len(s)), 3, "out of bounds")
	reserve(l, uint64(max(j-i+1, 0)), "stack overflow (string slice too long)")
	count := 0
	for i <= j {
		code, size := mustDecode(l, s[i-1:], lax)
		count, i = count+results(l, integer(code)), i+int64(size)
	}
	return count
}

func utf8Len(l *lua.LState) int {
	s := value.CheckString(l, 1)
	i, j := position(s, value.OptInteger(l, 2, 1)), position(s, value.OptInteger(l, 3, -1))
	checkArg(l, 1 <= i && i <= int64(len(s))+1, 2, "initial position out of bounds")
	checkArg(l, j <= int64(len(s)), 3, "final position out of bounds")
	count := 0
	lax := lua.LVAsBool(l.Get(4))
	for i <= j {
		poll(l, count)
		_, size := decode(s[i-1:], lax)
		if size == 0 {
			return results(l, lua.LNil, integer(i))
		}
		i += int64(size)
		count++
	}
	return results(l, integer(count))
}

func utf8Codes(l *lua.LState) int {
	checkArg(l, !continues(value.CheckString(l, 1), 0), 1, invalidUTF8)
	lax := lua.LVAsBool(l.Get(2))
	next := func(l *lua.LState) int {
		s := value.CheckString(l, 1)
		previous, _ := value.AsNumber(l.Get(2))
		if !(0 <= previous && previous < float64(len(s))) {
			return 0
		}
		at := int(previous)
		for continues(s, at) {
			at++
		}
		if at == len(s) {
			return 0
		}
		code, size := mustDecode(l, s[at:], lax)
		if continues(s, at+size) {
			value.Raise(l, invalidUTF8)
		}
		return results(l, integer(at+1), integer(code))
	}
	return results(l, l.NewFunction(next), l.Get(1), integer(0))
}

func utf8Offset(l *lua.LState) int {
	s := value.CheckString(l, 1)
	n := value.CheckInteger(l, 2)
	start := int64(1)
	if n < 0 {
		start = int64(len(s)) + 1
	}
	start = position(s, value.OptInteger(l, 3, start))
	checkArg(l, 1 <= start && start <= int64(len(s))+1, 3, "position out of bounds")
	at := int(start - 1)
	if n != 0 && continues(s, at) {
		value.Raise(l, "initial position is a continuation byte")
	}
	for at > 0 && continues(s, at) {
		at--
	}
	for ; n < 0 && at > 0; n++ {
		at--
		for at > 0 && continues(s, at) {
			at--
		}
	}
	for ; n > 1 && at < len(s); n-- {
		at++
		for continues(s, at) {
			at++
		}
	}
	if n < 0 || n > 1 {
		return results(l, lua.LNil)
	}
	return results(l, integer(at+1))
}
