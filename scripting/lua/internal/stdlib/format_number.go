package stdlib

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"
)

// Go's fmt differs from C's printf in many corners (%#x of 0, %g, %a, inf), so
// numbers are laid out here.

func (c *conversion) sign(negative bool) string {
	switch {
	case negative:
		return "-"
	case c.has('+'):
		return "+"
	case c.has(' '):
		return " "
	}
	return ""
}

// layOut appends a prefix, at least so many zeros, and digits, filled up to the width.
func (c *conversion) layOut(l *lua.LState, out buffer, prefix string, zeros int, digits []byte) buffer {
	zeros = max(zeros, 0)
	blanks := c.width - len(prefix) - zeros - len(digits)
	if !c.has('-') {
		out = out.fill(l, ' ', blanks)
		blanks = 0
	}
	start := len(out)
	out = out.add(l, prefix).fill(l, '0', zeros).addBytes(l, digits...)
	for i := start; c.verb < 'a' && i < len(out); i++ {
		if out[i] >= 'a' {
			out[i] -= 'a' - 'A'
		}
	}
	return out.fill(l, ' ', blanks)
}

// zeroFill returns the number of zeros that the flag "0" asks for.
func (c *conversion) zeroFill(prefix string, digits []byte) int {
	if c.has('0') && !c.has('-') {
		return c.width - len(prefix) - len(digits)
	}
	return 0
}

func (c *conversion) integer(l *lua.LState, out buffer, n int64) buffer {
	magnitude := uint64(n)
	base := 10
	prefix := ""
	switch c.verb {
	case 'u':
		c.parse(l, "-0", true)
	case 'o':
		c.parse(l, "-#0", true)
		base = 8
	case 'x', 'X':
		c.parse(l, "-#0", true)
		base = 16
		if c.has('#') && n != 0 {
			prefix = "0x"
		}
	default:
		c.parse(l, "-+ 0", true)
		prefix = c.sign(n < 0)
		if n < 0 {
			magnitude = -magnitude
		}
	}
	digits := make([]byte, 0, 24)
	if n != 0 {
		digits = strconv.AppendUint(digits, magnitude, base)
	}
	zeros := c.precision - len(digits)
	if c.precision < 0 {
		zeros = max(1-len(digits), c.zeroFill(prefix, digits))
	}
	if base == 8 && c.has('#') {
		zeros = max(zeros, 1)
	}
	return c.layOut(l, out, prefix, zeros, digits)
}

func (c *conversion) float(l *lua.LState, out buffer, f float64) buffer {
	prefix := c.sign(math.Signbit(f))
	digits := make([]byte, 0, 64)
	f = math.Abs(f)
	switch {
	case math.IsNaN(f):
		return c.layOut(l, out, prefix, 0, append(digits, "nan"...))
	case math.IsInf(f, 0):
		return c.layOut(l, out, prefix, 0, append(digits, "inf"...))
	}
	precision := c.precision
	if precision < 0 {
		precision = 6
	}
	exponentMark := byte('e')
	switch verb := c.verb | 0x20; verb {
	case 'a':
		prefix += "0x"
		digits = appendHexFloat(digits, f, c.precision)
		exponentMark = 'p'
	case 'g':
		digits = appendGeneral(digits, f, max(precision, 1), c.has('#'))
	default:
		digits = strconv.AppendFloat(digits, f, verb, precision, 64)
	}
	if c.has('#') && !slices.Contains(digits, '.') {
		mantissa, _, _ := bytes.Cut(digits, []byte{exponentMark})
		digits = slices.Insert(digits, len(mantissa), '.')
	}
	return c.layOut(l, out, prefix, c.zeroFill(prefix, digits), digits)
}

// appendGeneral is %g, into an empty slice.
func appendGeneral(digits []byte, f float64, precision int, keepZeros bool) []byte {
	if !keepZeros {
		return strconv.AppendFloat(digits, f, 'g', precision, 64)
	}
	digits = strconv.AppendFloat(digits, f, 'e', precision-1, 64)
	exponent, _ := strconv.Atoi(string(digits[bytes.IndexByte(digits, 'e')+1:]))
	if exponent < -4 || exponent >= precision {
		return digits
	}
	return strconv.AppendFloat(digits[:0], f, 'f', precision-1-exponent, 64)
}

// appendHexFloat is %a after the "0x". Like glibc, and unlike strconv, it
// leaves the first digit 0 for subnormals and lets rounding carry it to 2.
func appendHexFloat(digits []byte, f float64, precision int) []byte {
	const places = 13 // in a double's fraction
	exponent := 0
	if f != 0 {
		exponent = max(math.Ilogb(f), -1022)
	}
	kept := places
	if precision >= 0 {
		kept = min(precision, places)
	}
	mantissa := uint64(math.RoundToEven(math.Ldexp(f, 4*kept-exponent)))
	digits = append(digits, '0'+byte(mantissa>>(4*kept)), '.')
	for place := kept - 1; place >= 0; place-- {
		digits = strconv.AppendUint(digits, mantissa>>(4*place)&0xf, 16)
	}
	for range precision - kept {
		digits = append(digits, '0')
	}
	if precision < 0 {
		digits = bytes.TrimRight(digits, "0")
	}
	digits = append(bytes.TrimSuffix(digits, []byte(".")), 'p')
	if exponent >= 0 {
		digits = append(digits, '+')
	}
	return strconv.AppendInt(digits, int64(exponent), 10)
}
