package roto

import (
	"iter"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/escape"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
)

type request = classify.Request

var requestParts = map[string]func(*request) iter.Seq2[string, string]{
	"headers": (*request).Headers, "queries": (*request).Queries, "cookies": (*request).Cookies,
}

// addRequests adds what iocaine 2.5 and 3 have in common.
func (l library) addRequests() {
	local[*request](l, "Request")
	l.Add("Request.method", vm.Pure1((*request).Method))
	l.Add("Request.header", vm.Pure2(func(r *request, name string) string { return orEmpty(r.Header(name)) }))
	l.Add("Request.query", vm.Pure2(func(r *request, name string) string { return orEmpty(r.Query(name)) }))
	l.Add("Request.cookie", vm.Pure2(func(r *request, name string) string { return orEmpty(r.Cookie(name)) }))

	type draft = services.Draft
	setHeader := func(t *vm.Thread, d *draft, name, value string) *draft {
		t.Charge(itemBytes)
		t.Must(d.SetHeader(name, value))
		return d
	}
	local[*draft](l, "RequestBuilder")
	l.Add("RequestBuilder.new", vm.Pure2(func(method, target string) *draft { return &draft{Method: method, Target: target} }))
	l.Add("RequestBuilder.header", vm.Fn3(setHeader))
	l.Add("RequestBuilder.user_agent", vm.Fn2(func(t *vm.Thread, d *draft, agent string) *draft {
		return setHeader(t, d, "user-agent", agent)
	}))
	l.Add("RequestBuilder.query_param", vm.Fn3(func(t *vm.Thread, d *draft, name, value string) *draft {
		separator := "?"
		if strings.Contains(d.Target, "?") {
			separator = "&"
		}
		d.Target = t.Text(d.Target + separator + escape.URL(name) + "=" + escape.URL(value))
		return d
	}))
	l.Add("RequestBuilder.build", vm.Pure1((*draft).Build))
}

func (l library) addRequestExtras() {
	l.Add("Request.path", vm.Pure1((*request).Path))
	l.Add("Request.client_ip", vm.Pure1(func(r *request) string { return orEmpty(r.Header("x-forwarded-for")) }))
	l.Add("Request.forwarded_for", vm.Pure1((*request).ForwardedFor))
	l.Add("Request.scheme", vm.Pure1((*request).Scheme))
	l.Add("Request.doubt", vm.Pure1((*request).Doubt))
	l.Add("Request.incidental", vm.Pure1((*request).Incidental))
	for name, pairs := range requestParts {
		l.Add("Request."+name+"_into_map", vm.Fn2(func(t *vm.Thread, r *request, m *hashMap) (_ vm.Unit) {
			copyPairs(t, m, "", pairs(r))
			return
		}))
	}
	for name, field := range map[string]func(*state) *string{
		"ruleset": func(s *state) *string { return &s.verdict.Ruleset },
		"basis":   func(s *state) *string { return &s.verdict.Basis },
		"tags":    func(s *state) *string { return &s.verdict.Tags },
	} {
		l.Add("Decision."+name, vm.Fn1(func(t *vm.Thread, text string) (_ vm.Unit) {
			*field(stateOf(t)) = text
			return
		}))
	}
}

// copyPairs keeps the first of each name, as the methods for one name do.
func copyPairs(t *vm.Thread, m *hashMap, prefix string, pairs iter.Seq2[string, string]) {
	seen := map[string]bool{}
	for name, value := range pairs {
		if !seen[name] {
			seen[name] = true
			m.put(t, t.Text(prefix+name), text(value))
		}
	}
}
