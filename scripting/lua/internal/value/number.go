// Package value converts, checks and accounts for Lua values as Lua 5.4 does,
// with one difference: every number is a double.
package value

import (
	"math"
	"strconv"
	"strings"
)

// MaxInteger is the largest whole number that no other one rounds to.
const MaxInteger = 1<<53 - 1

// FormatNumber writes whole numbers up to 2^53 as integers, and others as C's
// %.14g does. Negative zero is "0", since 0 * -1 is that among integers.
func FormatNumber(n float64) string {
	switch {
	case n == math.Trunc(n) && math.Abs(n) <= MaxInteger+1:
		return strconv.FormatInt(int64(n), 10)
	case math.IsInf(n, 1):
		return "inf"
	case math.IsInf(n, -1):
		return "-inf"
	case math.IsNaN(n) && math.Signbit(n):
		return "-nan"
	case math.IsNaN(n):
		return "nan"
	}
	return strconv.FormatFloat(n, 'g', 14, 64)
}

// ToInteger converts a whole number that fits in 64 bits.
func ToInteger(n float64) (int64, bool) {
	if n != math.Trunc(n) || n < -(1<<63) || n >= 1<<63 {
		return 0, false
	}
	return int64(n), true
}

// ParseNumber reads a Lua numeral, which may have a sign and blanks around it.
func ParseNumber(s string) (float64, bool) {
	s = strings.Trim(s, " \t\n\v\f\r")
	sign := 1.0
	if strings.HasPrefix(s, "-") {
		sign = -1
	}
	s = unsigned(s)
	hex := len(s) > 2 && s[0] == '0' && s[1]|0x20 == 'x'
	body, digits, marks := s, "0123456789", "eE"
	if hex {
		body = s[2:]
		digits = "0123456789abcdefABCDEF"
		marks = "pP"
	}
	mark := strings.IndexAny(body, marks)
	if mark >= 0 {
		exponent := unsigned(body[mark+1:])
		if exponent == "" || !only(exponent, "0123456789") {
			return 0, false
		}
		body = body[:mark]
	}
	whole, fraction, point := strings.Cut(body, ".")
	if len(whole)+len(fraction) == 0 || !only(whole, digits) || !only(fraction, digits) {
		return 0, false
	}
	integer := !point && mark < 0
	if hex && integer {
		// These wrap around, so that 0xffffffffffffffff is -1.
		bits, _ := strconv.ParseUint(whole[max(0, len(whole)-16):], 16, 64)
		return float64(int64(sign) * int64(bits)), true
	}
	if hex && mark < 0 {
		s += "p0"
	}
	n, _ := strconv.ParseFloat(s, 64) // the only error left is an overflow, to infinity
	if integer && n == 0 {
		return 0, true
	}
	return sign * n, true
}

func unsigned(s string) string {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return s[1:]
	}
	return s
}

func only(s, set string) bool { return strings.TrimLeft(s, set) == "" }
