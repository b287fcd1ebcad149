package httpserver

import (
	"io"
	"net"
	"net/netip"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/iocained/iocained/classify"
)

// discardBody reads a body without keeping it. fasthttp would set aside as much
// memory as a client announces.
func discardBody(ctx *fasthttp.RequestCtx, limit int) error {
	body := ctx.RequestBodyStream()
	if body == nil {
		return nil
	}
	if ctx.Request.Header.ContentLength() > limit {
		return fasthttp.ErrBodyTooLarge
	}
	n, err := io.Copy(io.Discard, io.LimitReader(body, int64(limit)+1))
	if n > int64(limit) {
		return fasthttp.ErrBodyTooLarge
	}
	return err
}

// readRequest copies the request out of fasthttp's buffers, which the next
// request overwrites, into one string that all its parts share.
func readRequest(ctx *fasthttp.RequestCtx, proxies *classify.Proxies, forwardAuth bool) *classify.Request {
	head := &ctx.Request.Header
	method, target, lines := head.Method(), head.RequestURI(), head.RawHeaders()
	targetEnd := len(method) + len(target)
	var joined strings.Builder // "+" would copy the lines twice
	joined.Grow(targetEnd + len(lines))
	joined.Write(method)
	joined.Write(target)
	joined.Write(lines)
	text := joined.String()

	var peer netip.Addr
	if tcp, ok := ctx.RemoteAddr().(*net.TCPAddr); ok {
		peer = tcp.AddrPort().Addr()
	}
	verb, uri, headers := text[:len(method)], text[len(method):targetEnd], splitHeaders(text[targetEnd:])
	if forwardAuth {
		verb, uri, headers = original(verb, uri, headers)
	}
	return classify.NewRequest(verb, uri, headers, peer, proxies)
}

// splitHeaders splits lines that fasthttp has found valid.
func splitHeaders(lines string) []classify.Header {
	headers := make([]classify.Header, 0, strings.Count(lines, "\n"))
	for line := range strings.Lines(lines) {
		// Proxies unfold obsolete continuation lines; from others they are dropped.
		if colon := strings.IndexByte(line, ':'); colon > 0 && line[0] > ' ' {
			headers = append(headers, classify.Header{Name: line[:colon], Value: strings.TrimSpace(line[colon+1:])})
		}
	}
	return headers
}
