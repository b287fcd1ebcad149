package stdlib

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// The conversions of C99's strftime in the C locale that Go's layouts cover, and
// those that stand for several others.
var (
	dateLayouts = map[byte]string{
		'a': "Mon", 'A': "Monday", 'b': "Jan", 'B': "January", 'd': "02", 'e': "_2", 'h': "Jan", 'H': "15",
		'I': "03", 'j': "002", 'm': "01", 'M': "04", 'n': "\n", 'p': "PM", 'S': "05", 't': "\t",
		'z': "-0700", 'Z': "MST", '%': "%",
	}
	dateShorthands = map[byte]string{
		'c': "%a %b %e %H:%M:%S %Y", 'D': "%m/%d/%y", 'F': "%Y-%m-%d", 'r': "%I:%M:%S %p",
		'R': "%H:%M", 'T': "%H:%M:%S", 'x': "%m/%d/%y", 'X': "%H:%M:%S",
	}
)

func strftime(l *lua.LState, out buffer, format string, t time.Time) buffer {
	for round := 0; ; round++ {
		poll(l, round)
		literal, rest, found := strings.Cut(format, "%")
		out = out.add(l, literal)
		if !found {
			return out
		}
		var verb byte
		if format = withoutModifier(rest); format != "" {
			verb, format = format[0], format[1:]
		}
		if layout, ok := dateLayouts[verb]; ok {
			out = out.addBytes(l, t.AppendFormat(make([]byte, 0, 16), layout)...)
		} else if shorthand, ok := dateShorthands[verb]; ok {
			out = strftime(l, out, shorthand, t)
		} else if number := dateNumber(verb, t); number != "" {
			out = out.add(l, number)
		} else {
			value.ArgError(l, 1, "invalid conversion specifier '%"+rest+"'")
		}
	}
}

// withoutModifier drops an E or O where one is allowed. They mean nothing in the C locale.
func withoutModifier(s string) string {
	if len(s) > 1 && (s[0] == 'E' && strings.ContainsAny(s[1:2], "cCxXyY") || s[0] == 'O' && strings.ContainsAny(s[1:2], "deHImMSuUVwWy")) {
		return s[1:]
	}
	return s
}

// dateNumber returns the other conversions, or "" for an unknown one.
func dateNumber(verb byte, t time.Time) string {
	isoYear, isoWeek := t.ISOWeek()
	sinceSunday := int(t.Weekday())
	sinceMonday := int(t.Weekday()+6) % 7
	inCentury := func(year int) int { return (year%100 + 100) % 100 }
	var n int
	switch verb {
	case 'Y':
		return strconv.Itoa(t.Year())
	case 'G':
		return strconv.Itoa(isoYear)
	case 'C':
		return strconv.Itoa((t.Year() - inCentury(t.Year())) / 100)
	case 'u':
		return strconv.Itoa(sinceMonday + 1)
	case 'w':
		return strconv.Itoa(sinceSunday)
	case 'y':
		n = inCentury(t.Year())
	case 'g':
		n = inCentury(isoYear)
	case 'U':
		n = (t.YearDay() + 6 - sinceSunday) / 7
	case 'W':
		n = (t.YearDay() + 6 - sinceMonday) / 7
	case 'V':
		n = isoWeek
	default:
		return ""
	}
	return fmt.Sprintf("%02d", n)
}
