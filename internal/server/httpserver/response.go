package httpserver

import (
	"bytes"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/tarpit"
)

func writeHead(head *fasthttp.ResponseHeader, response *scripting.Response) {
	head.SetStatusCode(response.Status())
	head.EnableNormalizing()
	for _, h := range response.Headers() {
		if !isFraming(h.Name) {
			head.Set(h.Name, h.Value)
		}
	}
	// A cache that kept our answer would show it to the next reader.
	if _, chosen := response.Header("cache-control"); !chosen && response.Status() != fasthttp.StatusMisdirectedRequest {
		head.Set("Cache-Control", "no-store")
	}
}

// isFraming reports whether a header is the server's to write, not the script's.
func isFraming(name string) bool {
	return strings.EqualFold(name, "content-length") || strings.EqualFold(name, "transfer-encoding") ||
		strings.EqualFold(name, "connection")
}

// drip hands the connection to the scheduler, so that it holds no goroutine
// and none of fasthttp's buffers. It reports false if the tarpit is full.
func drip(ctx *fasthttp.RequestCtx, dripper *tarpit.Dripper, client netip.Addr, body string, over time.Duration) bool {
	// Only check for room here, and reserve it in the hijack. fasthttp skips the
	// hijack if an earlier pipelined response cannot be written, and a slot
	// reserved here would then never be released.
	slot, ok := dripper.Reserve(client)
	if !ok {
		return false
	}
	slot.Release()

	ctx.Response.Header.SetContentLength(len(body))
	ctx.Response.Header.SetConnectionClose()
	head := bytes.Clone(ctx.Response.Header.Header())
	conn := ctx.Conn()
	ctx.HijackSetNoResponse(true)
	ctx.Hijack(func(net.Conn) {
		if slot, ok := dripper.Reserve(client); ok {
			slot.Start(conn, head, []byte(body), over)
			return
		}
		defer conn.Close()
		if conn.SetWriteDeadline(time.Now().Add(writeTimeout)) == nil {
			_, _ = conn.Write(append(head, body...))
		}
	})
	return true
}
