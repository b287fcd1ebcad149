package accesslog

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/iocained/iocained/classify"
)

var (
	errJSON = errors.New("not JSON as Caddy writes it")
	// errOther marks what Caddy logs beside requests. Its error log repeats them.
	errOther = errors.New("not an access log's entry")
)

type caddyLine struct {
	Time    any `json:"ts"`
	Level   string
	Logger  string
	Request *struct {
		RemoteIP          string `json:"remote_ip"`
		RemoteAddr        string `json:"remote_addr"`
		ClientIP          string `json:"client_ip"`
		Method, Host, URI string
		Headers           map[string][]string
		TLS               *struct{}
	}
}

func parseCaddy(text string) (Entry, error) {
	var line caddyLine
	if err := json.Unmarshal([]byte(text), &line); err != nil {
		return Entry{}, errJSON
	}
	r := line.Request
	switch {
	case line.Logger != "" && !strings.HasPrefix(line.Logger, "http.log.access"), r == nil && line.Level != "" && line.Time != nil:
		return Entry{}, errOther
	case r == nil:
		return Entry{}, errJSON
	}
	e := Entry{Time: caddyTime(line.Time), Format: Caddy, Method: r.Method, Target: r.URI}
	e.add("host", r.Host)
	peer, scheme := cmp.Or(r.RemoteIP, r.RemoteAddr, r.ClientIP, "unknown"), "http"
	if r.TLS != nil {
		scheme = "https"
	}
	for _, name := range slices.Sorted(maps.Keys(r.Headers)) {
		lower := strings.ToLower(name)
		for _, value := range r.Headers[name] {
			switch {
			case lower == "x-forwarded-proto":
				// The two addresses differ when Caddy believes the peer.
				if r.ClientIP != "" && r.ClientIP != peer {
					scheme = value
				}
			case value != "REDACTED":
				e.Headers = append(e.Headers, classify.Header{Name: lower, Value: value})
			}
		}
	}
	e.add("x-forwarded-proto", scheme)
	e.Headers = append(e.Headers, classify.Header{Name: forwardedFor, Value: peer})
	return e, nil
}

// caddyTime reads each of Caddy's named time formats, or returns the zero Time.
func caddyTime(ts any) time.Time {
	switch ts := ts.(type) {
	case float64:
		// Seconds, milliseconds or nanoseconds: only one gives a likely year.
		for _, perSecond := range []float64{1, 1e3, 1e9} {
			if seconds := ts / perSecond; seconds >= 0 && seconds < 1e10 {
				return time.UnixMicro(int64(math.Round(seconds * 1e6))).UTC()
			}
		}
	case string:
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006/01/02 15:04:05", commonTime} {
			if t, err := time.Parse(layout, ts); err == nil {
				return t
			}
		}
	}
	return time.Time{}
}
