package judge

import (
	"net/http"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting"
)

// snippetHeader marks a question from one of our proxy snippets. Those ask about
// every request, so a handler that is not prepared for that must be spared some.
const snippetHeader = "iocained-question"

// RulesetUnasked is that of a request which its handler has not asked to see.
const RulesetUnasked = "unasked"

// FromSnippet reports whether a request is such a question.
func FromSnippet(req *classify.Request) bool {
	mark, _ := req.Header(snippetHeader)
	return mark != ""
}

func reads(req *classify.Request) bool {
	return req.Method() == http.MethodGet || req.Method() == http.MethodHead
}

// hides reports whether a request is kept from the handler, which was written
// for proxies that ask only about GET and HEAD, and not about WebSockets.
func (s *Setup) hides(req *classify.Request) bool {
	if s.AllMethods {
		return false
	}
	_, keyed := req.Header("sec-websocket-key")
	_, upgrades := req.Header("upgrade")
	return (!reads(req) || keyed && upgrades) && FromSnippet(req)
}

// mustNotSeemDone reports whether the sender would take a page for the success
// of what it asked to be done. A handler that has not asked for all methods, and
// is sent one by a proxy set up by hand, answers as it likes.
func (s *Setup) mustNotSeemDone(req *classify.Request) bool {
	return !reads(req) && (s.AllMethods || FromSnippet(req))
}

// withoutPage puts a response in terms fit for such a request.
func withoutPage(decision string, response scripting.Response) scripting.Response {
	switch {
	case Passes(decision, &response):
		return response
	case decision == challenge:
		// A challenge leads back with GET, and would lose what was being sent.
		return bare(http.StatusMisdirectedRequest)
	case decision == scripting.Garbage || response.Status() < http.StatusMultipleChoices:
		return bare(http.StatusForbidden)
	}
	return response
}

const challenge = "challenge"

func bare(status int) (response scripting.Response) {
	_ = response.SetStatus(status) // Ours are valid.
	return response
}

// Passes reports whether a response means "serve the site". A handler may have
// been given another status than 421 for that.
func Passes(decision string, response *scripting.Response) bool {
	status := response.Status()
	redirects := status >= http.StatusMultipleChoices && status < http.StatusBadRequest
	return status == http.StatusMisdirectedRequest || status >= http.StatusInternalServerError ||
		decision == scripting.Default && response.Body() == "" && !redirects
}
