package classify

import "github.com/iocained/iocained/internal/format/browser"

// Doubt says how a request for a page differs from those of the browser that it
// claims to come from, or returns "". It has no doubt about an agent that adds a
// name of its own, nor without HTTPS, where browsers send none of the headers in question.
func (r *Request) Doubt() string {
	agent, _ := r.Header("user-agent")
	return browser.Parse(agent).Doubt(r)
}
