package spoa

import (
	"errors"
	"fmt"
	"strings"

	"github.com/iocained/iocained/classify"
)

// A message holds the arguments of check-request, still within their frame.
type message struct{ method, headers, path, query, source value }

// parseNotify finds check-request among a frame's messages. Without one, it
// returns the zero message.
func parseNotify(payload []byte) (message, error) {
	var m message
	d := decoder{rest: payload}
	for d.more() {
		wanted := string(d.text()) == "check-request"
		for range d.fixed(1) {
			name, v := d.item()
			if !wanted {
				continue
			}
			switch string(name) {
			case "req_method":
				m.method = v
			case "req_hdrs":
				m.headers = v
			case "req_path":
				m.path = v
			case "req_query":
				m.query = v
			case "req_src":
				m.source = v
			}
		}
	}
	return m, d.err
}

// A request owns its strings.
type request struct {
	method, target string
	headers        []classify.Header
}

// A request without these arguments is not judged: without its headers, a browser would look like a bot.
var errArguments = errors.New("HAProxy must send the message check-request with " +
	`"args req_method=method req_hdrs=req.hdrs req_path=path req_query=query req_src=src"`)

func (m message) request() (request, error) {
	if !m.method.isText() || !m.headers.isText() {
		return request{}, errArguments
	}
	r := request{method: string(m.method.bytes), target: "*"} // HAProxy finds no path in "OPTIONS *"
	if m.path.isText() {
		r.target = string(m.path.bytes)
	}
	if m.query.isText() {
		r.target += "?" + string(m.query.bytes)
	}
	lines := string(m.headers.bytes)
	count := strings.Count(lines, "\n")
	if count > maxHeaders {
		return request{}, fmt.Errorf("it has over %d header lines", maxHeaders)
	}
	r.headers = make([]classify.Header, 0, count+1)
	for line := range strings.Lines(lines) {
		if name, text, ok := strings.Cut(line, ":"); ok && name != "" {
			r.headers = append(r.headers, classify.Header{Name: name, Value: strings.Trim(text, " \t\r\n")})
		}
	}
	r.headers = append(r.headers, classify.Header{Name: "x-forwarded-for", Value: m.client()})
	return r, nil
}

// client never returns "". If it did, the forwarding chain would end in an
// address that the client wrote itself.
func (m message) client() string {
	addr, ok := m.source.addr()
	if !ok {
		addr = classify.ParseAddr(string(m.source.bytes))
	}
	if !addr.IsValid() {
		return "unknown"
	}
	return addr.Unmap().String()
}
