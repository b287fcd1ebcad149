package stdlib

import (
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

var stringFunctions = functions{
	"byte":     stringByte,
	"char":     stringChar,
	"find":     stringFind,
	"format":   stringFormat,
	"gmatch":   stringGmatch,
	"gsub":     stringGsub,
	"len":      func(l *lua.LState) int { return results(l, integer(len(value.CheckString(l, 1)))) },
	"lower":    func(l *lua.LState) int { return flipCase(l, 'A') },
	"match":    stringMatch,
	"pack":     stringPack,
	"packsize": stringPacksize,
	"rep":      stringRep,
	"reverse":  stringReverse,
	"sub":      stringSub,
	"unpack":   stringUnpack,
	"upper":    func(l *lua.LState) int { return flipCase(l, 'a') },
}

// position resolves a position in s, which counts from the end if it is negative.
// One that lies before the start becomes 0.
func position(s string, i int64) int64 {
	if i < 0 {
		return max(int64(len(s))+i+1, 0)
	}
	return i
}

// offset turns the position at which to start into an index, at most len(s)+1.
func offset(s string, i int64) int {
	return int(min(max(position(s, i)-1, 0), int64(len(s))+1))
}

// slice returns s from position i to position j.
func slice(s string, i, j int64) string {
	end := int(min(position(s, j), int64(len(s))))
	return s[min(offset(s, i), end):end]
}

func stringSub(l *lua.LState) int {
	return results(l, text(slice(value.CheckString(l, 1), value.CheckInteger(l, 2), value.OptInteger(l, 3, -1))))
}

func stringByte(l *lua.LState) int {
	s := value.CheckString(l, 1)
	i := value.OptInteger(l, 2, 1)
	s = slice(s, i, value.OptInteger(l, 3, i))
	reserve(l, uint64(len(s)), "stack overflow (string slice too long)")
	for i := range len(s) {
		l.Push(smallIntegers[s[i]])
	}
	return len(s)
}

func stringChar(l *lua.LState) int {
	out := make(buffer, 0, shortString)
	for n := 1; n <= l.GetTop(); n++ {
		value.Poll(l)
		c := value.CheckInteger(l, n)
		checkArg(l, 0 <= c && c <= 0xff, n, "value out of range")
		out = out.addBytes(l, byte(c))
	}
	return results(l, out.finish(l))
}

// flipCase changes the case of the 26 ASCII letters from a on.
func flipCase(l *lua.LState, a byte) int {
	s := value.CheckString(l, 1)
	first := 0
	for first < len(s) && s[first]-a >= 26 {
		first++
	}
	if first == len(s) {
		return results(l, unchanged(l, s))
	}
	out := make(buffer, 0, shortString).add(l, s)
	for i := first; i < len(out); i++ {
		if out[i]-a < 26 {
			out[i] ^= 0x20
		}
	}
	return results(l, out.finish(l))
}

// unchanged returns s, the text of the first argument, without allocating.
func unchanged(l *lua.LState, s string) lua.LValue {
	if v := l.Get(1); v.Type() == lua.LTString {
		return v
	}
	return text(s)
}

func stringReverse(l *lua.LState) int {
	out := make(buffer, 0, shortString).add(l, value.CheckString(l, 1))
	slices.Reverse(out)
	return results(l, out.finish(l))
}

func stringRep(l *lua.LState) int {
	s := value.CheckString(l, 1)
	n := value.CheckInteger(l, 2)
	separator := value.OptString(l, 3, "")
	unit := int64(len(s) + len(separator))
	if n <= 0 || unit == 0 {
		return results(l, text(""))
	}
	if n == 1 {
		return results(l, unchanged(l, s))
	}
	length := min(n, 2*value.MaxString)*unit - int64(len(separator))
	checkLength(l, length)
	value.Charge(l, int(n*unit))
	return results(l, text(strings.Repeat(s+separator, int(n))[:length]))
}
