package http1

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"net/textproto"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/iocained/iocained/classify"
)

// readHead fills in the exchange. wait is how long the request may take to begin.
func (c *conn) readHead(wait time.Duration) error {
	if err := c.readWithin(wait); err != nil {
		return err
	}
	begun := false
	searched := 0
	for {
		if searched == 0 {
			// Some clients end a body with one more line break.
			c.input = bytes.TrimLeft(c.input, "\r\n")
		}
		length := headLength(c.input, searched)
		switch {
		case length > c.server.MaxHeadBytes, length == 0 && len(c.input) >= c.server.MaxHeadBytes:
			return errHeadTooLarge
		case length > 0:
			// The one copy, which all the request's strings share.
			head := string(c.input[:length])
			c.input = c.input[length:]
			return c.exchange.parse(head)
		}
		searched = max(len(c.input)-len("\n\r"), 0)
		if len(c.input) > 0 && !begun {
			begun = true
			if err := c.readWithin(c.server.ReadTimeout); err != nil {
				return err
			}
		}
		if err := c.fill(); err != nil {
			return err
		}
	}
}

// headLength returns the length up to the end of the first empty line, or 0. No
// line break before from is followed by one.
func headLength(input []byte, from int) int {
	for {
		i := bytes.IndexByte(input[from:], '\n')
		if i < 0 {
			return 0
		}
		from += i + 1
		switch rest := input[from:]; {
		case bytes.HasPrefix(rest, []byte("\r\n")):
			return from + 2
		case bytes.HasPrefix(rest, []byte("\n")):
			return from + 1
		}
	}
}

func (x *Exchange) parse(head string) error {
	first, lines, _ := strings.Cut(head, "\n")
	if err := x.parseRequestLine(strings.TrimSuffix(first, "\r")); err != nil {
		return err
	}
	x.Headers = make([]classify.Header, 0, strings.Count(lines, "\n"))
	for line := range strings.Lines(lines) {
		line = strings.TrimSuffix(line[:len(line)-1], "\r")
		if line != "" {
			x.parseHeader(line)
		}
	}
	return nil
}

func (x *Exchange) parseRequestLine(line string) error {
	method, rest, _ := strings.Cut(line, " ")
	// A target may hold blanks, so the version is what follows the last.
	blank := strings.LastIndexByte(rest, ' ')
	version := rest[blank+1:]
	if method == "" || !strings.HasPrefix(version, "HTTP/1.") {
		return errNoRequest
	}
	x.Method = EscapeOdd(method)
	x.Target = EscapeOdd(cmp.Or(strings.Trim(rest[:max(blank, 0)], " "), "/"))
	x.old = version == "HTTP/1.0"
	return nil
}

func (x *Exchange) parseHeader(line string) {
	name, value, found := strings.Cut(line, ":")
	if !found || !httpguts.ValidHeaderFieldName(name) {
		// It is dropped. The proxy may have taken it for a Content-Length.
		x.unsure = true
		return
	}
	if hasControl(value) {
		value = BlankControls(value)
		x.unsure = true
	}
	value = textproto.TrimString(value)
	x.Headers = append(x.Headers, classify.Header{Name: name, Value: value})
	x.noteFraming(name, value)
}

// noteFraming reads the headers that say where a request and its connection end.
func (x *Exchange) noteFraming(name, value string) {
	is := func(known string) bool { return len(name) == len(known) && strings.EqualFold(name, known) }
	switch {
	case is("connection"):
		x.wantsClose = x.wantsClose || httpguts.HeaderValuesContainsToken([]string{value}, "close")
		x.wantsKeepAlive = x.wantsKeepAlive || httpguts.HeaderValuesContainsToken([]string{value}, "keep-alive")
	case is("expect"):
		x.expects = strings.EqualFold(value, "100-continue")
	case is("content-length"):
		length, err := strconv.ParseUint(value, 10, 63)
		x.unsure = x.unsure || x.framed || err != nil
		x.framed = true
		x.length = int64(length)
	case is("transfer-encoding"):
		x.unsure = x.unsure || x.framed || x.old || !strings.EqualFold(value, "chunked")
		x.framed = true
		x.chunked = true
	}
}

func isControl(c byte) bool { return c < ' ' && c != '\t' || c == 0x7f }

func hasControl(s string) bool {
	for i := range len(s) {
		if isControl(s[i]) {
			return true
		}
	}
	return false
}

// BlankControls replaces each control character but a tab with a blank.
func BlankControls(s string) string {
	if !hasControl(s) {
		return s
	}
	cleaned := []byte(s)
	for i, c := range cleaned {
		if isControl(c) {
			cleaned[i] = ' '
		}
	}
	return string(cleaned)
}

// EscapeOdd writes blanks and control characters as %XX, so that a target can be
// put into a header or a log line.
func EscapeOdd(s string) string {
	isOdd := func(r rune) bool { return r <= ' ' || r == 0x7f }
	if !strings.ContainsFunc(s, isOdd) {
		return s
	}
	var escaped []byte
	for _, c := range []byte(s) {
		if isOdd(rune(c)) {
			escaped = hex.AppendEncode(append(escaped, '%'), []byte{c})
		} else {
			escaped = append(escaped, c)
		}
	}
	return string(escaped)
}
