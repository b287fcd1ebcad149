package spoa

import (
	"errors"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/server/http1"
)

// A message holds the arguments of check-request, still within their frame.
type message struct {
	method, headers, path, query, source value

	// Only the shipped haproxy-spoe.conf sends these.
	tls     value // whether the connection has TLS
	version value // HTTP's major version
	peer    value // the connection's address, which "set-src" leaves alone
	proxied value // whether the connection began with the PROXY protocol
}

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
			case "req_tls":
				m.tls = v
			case "req_version":
				m.version = v
			case "req_peer":
				m.peer = v
			case "req_proxied":
				m.proxied = v
			}
		}
	}
	return m, d.err
}

// A request owns its strings, which hold no control character but a tab.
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
	headers := parseHeaders(string(m.headers.bytes))
	if m.fromSnippet() {
		headers = m.asQuestion(headers)
	}
	headers = append(headers, classify.Header{Name: "x-forwarded-for", Value: m.client()})
	return request{http1.EscapeOdd(string(m.method.bytes)), http1.EscapeOdd(m.target()), headers}, nil
}

func (m message) fromSnippet() bool { return m.tls.isBool() }

func (m message) target() string {
	target := "*" // HAProxy finds no path in "OPTIONS *"
	if m.path.isText() {
		target = string(m.path.bytes)
	}
	if m.query.isText() {
		target += "?" + string(m.query.bytes)
	}
	return target
}

// parseHeaders leaves out those by which only a snippet may speak.
func parseHeaders(lines string) []classify.Header {
	const added = 5 // at most, by request and asQuestion
	headers := make([]classify.Header, 0, strings.Count(lines, "\n")+added)
	for line := range strings.Lines(lines) {
		name, text, found := strings.Cut(line, ":")
		if !found || !httpguts.ValidHeaderFieldName(name) || strings.HasPrefix(strings.ToLower(name), "iocained-") {
			continue
		}
		text = http1.BlankControls(strings.TrimRight(text, "\r\n"))
		headers = append(headers, classify.Header{Name: name, Value: strings.Trim(text, " \t")})
	}
	return headers
}

// asQuestion gives a client's headers the form that the other snippets send.
// HAProxy cannot do that itself without changing the request for the site.
func (m message) asQuestion(headers []classify.Header) []classify.Header {
	var told []string
	var upgrades bool
	for _, h := range headers {
		if named(h, "x-forwarded-proto") {
			told = append(told, h.Value)
		}
		upgrades = upgrades || named(h, "upgrade") && strings.EqualFold(h.Value, "websocket")
	}
	headers = slices.DeleteFunc(headers, func(h classify.Header) bool {
		return named(h, "x-forwarded-proto") || named(h, "iocaine-decision")
	})
	// Over HTTP/2 a handshake has no key. HAProxy makes one up, but only on the way to the site.
	if upgrades && m.version.number >= 2 {
		headers = append(headers, classify.Header{Name: "sec-websocket-key", Value: "AAAAAAAAAAAAAAAAAAAAAA=="})
	}
	hopProto := strings.Join(told, ", ")
	if hopProto != "" {
		headers = append(headers, classify.Header{Name: "iocained-hop-proto", Value: hopProto})
	}
	return append(headers,
		classify.Header{Name: "iocained-question", Value: "1"},
		classify.Header{Name: "x-forwarded-proto", Value: m.scheme(hopProto)},
	)
}

func named(h classify.Header, name string) bool { return strings.EqualFold(h.Name, name) }

func (m message) scheme(hopProto string) string {
	if m.believedHop() {
		last := hopProto[strings.LastIndexByte(hopProto, ',')+1:]
		last = strings.ToLower(strings.TrimSpace(last))
		if last == "http" || last == "https" {
			return last
		}
	}
	if m.tls.isTrue() {
		return "https"
	}
	return "http"
}

// believedHop reports whether "set-src" has taken the client's address from a
// hop's headers. We then cannot see that hop, to look it up in trusted-proxies.
func (m message) believedHop() bool {
	peer, known := m.peer.addr()
	source, _ := m.source.addr()
	return known && peer.Unmap() != source.Unmap() && !m.proxied.isTrue()
}

// client never returns "". If it did, the forwarding chain would end in an
// address that the client wrote itself.
func (m message) client() string {
	addr, ok := m.source.addr()
	if !ok {
		addr = classify.ParseAddr(string(m.source.bytes))
	}
	switch {
	case addr.IsValid():
		return addr.Unmap().String()
	case m.fromSnippet():
		return "unix:" // the one kind of peer that has no src
	}
	return "unknown"
}
