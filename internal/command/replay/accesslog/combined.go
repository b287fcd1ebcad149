package accesslog

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/iocained/iocained/classify"
)

const commonTime = "02/Jan/2006:15:04:05 -0700"

var errCutShort = errors.New("the line ends within quotes")

// parseCombined reads
//
//	[vhost] client ident user [time] "request" status size ["referer" "agent" ["forwarded-for"]] ...
func parseCombined(line string) (e Entry, err error) {
	// The client chooses the user's name, but a quote in that is escaped.
	head, rest, found := strings.Cut(line, `] "`)
	bracket := strings.LastIndexByte(head, '[')
	if !found || bracket < 0 {
		return e, errFormat
	}
	who := strings.Fields(head[:bracket])
	if len(who) < 3 {
		return e, errFormat
	}
	if e.Time, err = time.Parse(commonTime, head[bracket+1:]); err != nil {
		if e.Time, err = time.Parse(time.RFC3339, head[bracket+1:]); err != nil {
			return e, errTime
		}
	}
	if len(who) > 3 && (classify.ParseAddr(who[1]).IsValid() || who[1] != "-" && who[2] == "-") {
		e.add("host", strings.TrimSuffix(strings.TrimSuffix(who[0], ":80"), ":443"))
		who = who[1:]
	}

	var quoted [4]string
	n := 0
	for more := true; more && n < len(quoted); n++ {
		if quoted[n], rest, found = unquote(rest); !found {
			return e, errCutShort
		}
		_, rest, more = strings.Cut(rest, `"`)
	}
	e.Method, e.Target, _ = strings.Cut(quoted[0], " ")
	if i := strings.LastIndex(e.Target, " HTTP/"); i >= 0 {
		e.Target = e.Target[:i]
	} else if !strings.HasPrefix(e.Target, "/") {
		return e, errRequest
	}
	if n >= 3 {
		e.Format = Combined
		e.add("referer", quoted[1])
		e.add("user-agent", quoted[2])
	}
	// nginx's sample format has the chain here; others have anything.
	if chain := quoted[3]; classify.ParseAddr(chain[strings.LastIndexByte(chain, ',')+1:]).IsValid() {
		e.Headers = append(e.Headers, classify.Header{Name: forwardedFor, Value: chain})
	}
	e.Headers = append(e.Headers, classify.Header{Name: forwardedFor, Value: who[0]})
	return e, nil
}

// unquote reads up to the closing quote. nginx escapes all as \xHH; Apache
// uses C's short forms where there are any.
func unquote(s string) (text, rest string, closed bool) {
	var out []byte
	for {
		i := strings.IndexAny(s, `"\`)
		if i < 0 {
			return "", "", false
		}
		if s[i] == '"' {
			if out == nil {
				return s[:i], s[i+1:], true
			}
			return string(out) + s[:i], s[i+1:], true
		}
		b, length := unescape(s[i:])
		out, s = append(append(out, s[:i]...), b), s[i+length:]
	}
}

// unescape reads the escape that s begins with, or else its backslash.
func unescape(s string) (b byte, length int) {
	if len(s) >= 4 && s[1] == 'x' {
		if n, err := strconv.ParseUint(s[2:4], 16, 8); err == nil {
			return byte(n), 4
		}
	}
	if len(s) >= 2 {
		if i := strings.IndexByte(`"\bfnrtv`, s[1]); i >= 0 {
			return "\"\\\b\f\n\r\t\v"[i], 2
		}
	}
	return '\\', 1
}
