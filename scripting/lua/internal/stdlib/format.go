package stdlib

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unsafe"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// A conversion is one directive of string.format, such as "%-5.2f".
type conversion struct {
	source    string // after the "%"
	verb      byte
	flags     string
	width     int
	precision int // -1 if absent
}

func (c *conversion) has(flag byte) bool { return strings.IndexByte(c.flags, flag) >= 0 }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// cutConversion takes a conversion from the text after a "%", without checking it.
func cutConversion(l *lua.LState, s string) conversion {
	const longest = 20
	n := 0
	for n < len(s) && (isDigit(s[n]) || strings.IndexByte("-+ #.", s[n]) >= 0) {
		n++
	}
	if n > longest {
		value.Raise(l, "invalid format (too long)")
	}
	if n == len(s) || s[n] == 0 {
		return conversion{source: s[:n]}
	}
	return conversion{source: s[:n+1], verb: s[n], precision: -1}
}

// parse reads the modifiers, given the flags that the verb takes and whether it takes a precision.
func (c *conversion) parse(l *lua.LState, flags string, precise bool) {
	if len(c.source) == 1 {
		return
	}
	rest := strings.TrimLeft(c.source, flags)
	c.flags = c.source[:len(c.source)-len(rest)]
	number := func() (n int) {
		for i := 0; i < 2 && isDigit(rest[0]); i++ {
			n = n*10 + int(rest[0]-'0')
			rest = rest[1:]
		}
		return n
	}
	if rest[0] != '0' {
		c.width = number()
		if precise && rest[0] == '.' {
			rest = rest[1:]
			c.precision = number()
		}
	}
	if len(rest) > 1 {
		value.Raise(l, "invalid conversion specification: '%%%s'", c.source)
	}
}

func stringFormat(l *lua.LState) int {
	format := value.CheckString(l, 1)
	out := make(buffer, 0, shortString)
	n := 1
	for {
		literal, rest, found := strings.Cut(format, "%")
		out = out.add(l, literal)
		if !found {
			return results(l, out.finish(l))
		}
		if strings.HasPrefix(rest, "%") {
			out = out.add(l, "%")
			format = rest[1:]
			continue
		}
		n++
		value.Poll(l) // every time, since each argument may be megabytes to read
		checkArg(l, n <= l.GetTop(), n, "no value")
		c := cutConversion(l, rest)
		out = c.convert(l, out, n)
		format = rest[len(c.source):]
	}
}

// convert appends argument n.
func (c *conversion) convert(l *lua.LState, out buffer, n int) buffer {
	switch c.verb {
	case 'c':
		c.parse(l, "-", false)
		return c.pad(l, out, singleBytes[byte(value.CheckInteger(l, n))].String())
	case 'd', 'i', 'u', 'o', 'x', 'X':
		return c.integer(l, out, value.CheckInteger(l, n))
	case 'a', 'A':
		c.parse(l, "-+ #0", true)
		return c.float(l, out, value.CheckNumber(l, n))
	case 'e', 'E', 'f', 'g', 'G':
		f := value.CheckNumber(l, n)
		c.parse(l, "-+ #0", true)
		return c.float(l, out, f)
	case 'p':
		c.parse(l, "-", false)
		return c.pad(l, out, address(l.Get(n)))
	case 'q':
		if len(c.source) > 1 {
			value.Raise(l, "specifier '%%q' cannot have modifiers")
		}
		return addLiteral(l, out, n)
	case 's':
		s := value.ToString(l, l.Get(n))
		checkArg(l, len(c.source) == 1 || strings.IndexByte(s, 0) < 0, n, "string contains zeros")
		c.parse(l, "-", true)
		if c.precision >= 0 {
			s = s[:min(len(s), c.precision)]
		}
		return c.pad(l, out, s)
	}
	value.Raise(l, "invalid conversion '%%%s' to 'format'", c.source)
	return nil
}

// pad appends s, filled up to the width with blanks.
func (c *conversion) pad(l *lua.LState, out buffer, s string) buffer {
	if c.has('-') {
		return out.add(l, s).fill(l, ' ', c.width-len(s))
	}
	return out.fill(l, ' ', c.width-len(s)).add(l, s)
}

func address(v lua.LValue) string {
	switch v := v.(type) {
	case *lua.LNilType, lua.LBool, lua.LNumber:
		return "(null)"
	case lua.LString:
		return fmt.Sprintf("%p", unsafe.StringData(string(v)))
	}
	return fmt.Sprintf("%p", v)
}

// addLiteral appends argument n as Lua source.
func addLiteral(l *lua.LState, out buffer, n int) buffer {
	switch v := l.Get(n).(type) {
	case lua.LString:
		return addQuoted(l, out, string(v))
	case *lua.LNilType, lua.LBool:
		return out.add(l, v.String())
	case lua.LNumber:
		switch f := float64(v); {
		case isInteger(f):
			return out.add(l, value.FormatNumber(f))
		case math.IsNaN(f):
			return out.add(l, "(0/0)")
		case math.IsInf(f, 1):
			return out.add(l, "1e9999")
		case math.IsInf(f, -1):
			return out.add(l, "-1e9999")
		}
		hex := conversion{verb: 'a', precision: -1}
		return hex.float(l, out, float64(v))
	}
	value.ArgError(l, n, "value has no literal form")
	return nil
}

func addQuoted(l *lua.LState, out buffer, s string) buffer {
	out = out.grow(l, len(s)+2).add(l, `"`)
	for i := range len(s) {
		poll(l, i)
		switch c := s[i]; {
		case c == '"' || c == '\\' || c == '\n':
			out = out.addBytes(l, '\\', c)
		case c >= ' ' && c != 0x7f:
			out = out.addBytes(l, c)
		case i+1 < len(s) && isDigit(s[i+1]):
			out = out.addBytes(l, '\\', '0'+c/100, '0'+c/10%10, '0'+c%10)
		default:
			out = out.add(l, `\`).add(l, strconv.Itoa(int(c)))
		}
	}
	return out.add(l, `"`)
}
