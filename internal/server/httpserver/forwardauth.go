package httpserver

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting"
)

// statusHeader lets a proxy that understands only "yes" and 403 ask for no more.
const statusHeader = "Iocaine-Status"

// original returns the request that the proxy asks about.
func original(method, target string, headers []classify.Header) (string, string, []classify.Header) {
	var host string
	for _, h := range headers {
		switch {
		case strings.EqualFold(h.Name, "x-forwarded-method"):
			method = h.Value
		case strings.EqualFold(h.Name, "x-forwarded-uri"):
			target = h.Value
		case strings.EqualFold(h.Name, "x-forwarded-host"):
			host = h.Value
		}
	}
	if host != "" {
		headers = slices.DeleteFunc(headers, func(h classify.Header) bool { return strings.EqualFold(h.Name, "host") })
		headers = append(headers, classify.Header{Name: "Host", Value: host})
	}
	return method, target, headers
}

// passes reports whether a response means "serve the site". A handler may have
// been given another status than 421 for that.
func passes(decision string, response *scripting.Response) bool {
	status := response.Status()
	redirects := status >= http.StatusMultipleChoices && status < http.StatusBadRequest
	return status == http.StatusMisdirectedRequest || status >= http.StatusInternalServerError ||
		decision == scripting.Default && response.Body() == "" && !redirects
}

// authorize puts a response in forward-auth's terms, and reports whether it is
// still to be sent.
func authorize(ctx *fasthttp.RequestCtx, req *classify.Request, decision string, response *scripting.Response) bool {
	if passes(decision, response) {
		ctx.SetStatusCode(http.StatusOK)
		return false
	}
	if ask, _ := req.Header(statusHeader); ask == "ask" {
		ctx.SetStatusCode(http.StatusForbidden)
		ctx.Response.Header.Set(statusHeader, strconv.Itoa(response.Status()))
		return false
	}
	if response.Status() < http.StatusMultipleChoices {
		_ = response.SetStatus(http.StatusForbidden) // It is valid.
	}
	return true
}
