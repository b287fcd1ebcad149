// Package duration reads and writes lengths of time as operators spell them:
// 30s, 10min, 1h30m, "2 hours", 7d.
package duration

import (
	"fmt"
	"math"
	"math/big"
	"strings"
	"time"
	"unicode"
)

const (
	day = 24 * time.Hour

	maxLength = 100
)

// A month and a year have their average lengths, as in iocaine.
var spellings = map[time.Duration]string{
	time.Nanosecond:        "ns nsec nanos nanosecond nanoseconds",
	time.Microsecond:       "us µs μs usec micros microsecond microseconds",
	time.Millisecond:       "ms msec millis millisecond milliseconds",
	time.Second:            "s sec secs second seconds",
	time.Minute:            "m min mins minute minutes",
	time.Hour:              "h hr hrs hour hours",
	day:                    "d day days",
	7 * day:                "w wk wks week weeks",
	2630016 * time.Second:  "month months",
	31557600 * time.Second: "y yr yrs year years",
}

var units = func() map[string]time.Duration {
	m := map[string]time.Duration{}
	for unit, names := range spellings {
		for name := range strings.FieldsSeq(names) {
			m[name] = unit
		}
	}
	return m
}()

// Parse reads one or more numbers, each with a unit, and adds them up. Only "0"
// needs no unit. Durations are never negative.
func Parse(s string) (time.Duration, error) {
	if len(s) > maxLength {
		return 0, fmt.Errorf("%.20q... is not a duration: it is longer than %d bytes", s, maxLength)
	}
	rest := strings.TrimSpace(s)
	if rest == "0" {
		return 0, nil
	}
	total := new(big.Rat)
	for {
		var digits, name string
		digits, rest = take(rest, func(r rune) bool { return r == '.' || '0' <= r && r <= '9' })
		name, rest = take(rest, unicode.IsLetter)
		number, isNumber := new(big.Rat).SetString(digits)
		unit, isUnit := units[strings.ToLower(name)]
		switch {
		case !isNumber:
			return 0, fmt.Errorf(`%q is not a duration: write one such as "30s", "10min" or "1h30m"`, s)
		case name == "" && rest == "":
			return 0, fmt.Errorf("%q is not a duration: %s needs a unit, such as s, min, h or d", s, digits)
		case name == "M":
			return 0, fmt.Errorf(`%q could mean minutes or months: write "min" or "months"`, s)
		case !isUnit:
			return 0, fmt.Errorf("%q is not a duration: the units are ms, s, min, h, d, w, months and y", s)
		}
		total.Add(total, number.Mul(number, big.NewRat(int64(unit), 1)))
		if rest == "" {
			break
		}
	}
	if total.Cmp(big.NewRat(math.MaxInt64, 1)) > 0 {
		return 0, fmt.Errorf("%q is too long: the most is 292 years", s)
	}
	return time.Duration(new(big.Int).Quo(total.Num(), total.Denom()).Int64()), nil
}

// take splits s after its leading run of wanted characters, and drops the spaces between.
func take(s string, wanted func(rune) bool) (run, rest string) {
	rest = strings.TrimLeftFunc(s, wanted)
	return s[:len(s)-len(rest)], strings.TrimSpace(rest)
}

// Format writes d exactly, without its zero parts: "4h", "1d12h", "250ms".
// Parse reads it back unless d is negative.
func Format(d time.Duration) string {
	if d == 0 {
		return "0s"
	}
	var text []byte
	left := uint64(d)
	if d < 0 {
		text = append(text, '-')
		left = -left
	}
	for _, name := range []string{"d", "h", "m", "s", "ms", "us", "ns"} {
		if unit := uint64(units[name]); left >= unit {
			text = fmt.Appendf(text, "%d%s", left/unit, name)
			left %= unit
		}
	}
	return string(text)
}
