// Package accesslog reads web servers' access logs, in the common and combined
// formats and in Caddy's JSON.
package accesslog

import (
	"errors"
	"strings"
	"time"

	"github.com/iocained/iocained/classify"
)

// A Format says how much of a request a line holds.
type Format int

// The formats.
const (
	Common   Format = iota // no headers
	Combined               // User-Agent and Referer
	Caddy                  // the scheme, and all headers but credentials
)

// An Entry is one logged request. Its headers are as a proxy would pass them
// on, so the logged address ends X-Forwarded-For.
type Entry struct {
	Time           time.Time
	Format         Format
	Method, Target string
	Headers        []classify.Header
}

const forwardedFor = "x-forwarded-for"

var (
	errFormat  = errors.New("not in the combined or common format, nor Caddy's JSON")
	errTime    = errors.New("the time is unreadable, or not between 1970 and 2200")
	errLineEnd = errors.New("lines end in CR alone: convert them to LF")
	errRequest = errors.New("the client sent no HTTP request")
)

func parse(line string) (e Entry, err error) {
	if strings.Contains(line, "\r") {
		return e, errLineEnd
	}
	if strings.HasPrefix(line, "{") {
		e, err = parseCaddy(line)
	} else {
		e, err = parseCombined(line)
	}
	switch {
	case err != nil:
		return Entry{}, err
	case e.Time.Unix() < 0 || e.Time.UTC().Year() > 2200:
		return Entry{}, errTime
	case e.Target == "" || e.Method == "" || strings.ContainsFunc(e.Method, func(r rune) bool { return r <= ' ' || r > '~' }):
		return Entry{}, errRequest
	}
	return e, nil
}

// add adds a header, unless the log says that there was none.
func (e *Entry) add(name, value string) {
	if value != "" && value != "-" {
		e.Headers = append(e.Headers, classify.Header{Name: name, Value: value})
	}
}
