package rig

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/testenv"
)

// A Visitor keeps cookies and follows links over HTTPS, as a browser without scripts does.
type Visitor struct {
	Target string // of the last request

	client  *Client
	header  []string
	cookies map[string]string
}

// NewVisitor returns one that sends those header lines.
func NewVisitor(client *Client, header ...string) *Visitor {
	return &Visitor{client: client, header: header, cookies: map[string]string{}}
}

// Get fetches a target, which may be relative to the last.
func (v *Visitor) Get(reference string) *Response {
	t := v.client.t
	t.Helper()
	base, err := url.Parse("https://example.org" + v.Target)
	testenv.Must(t, err)
	next, err := base.Parse(reference)
	testenv.Must(t, err)
	v.Target = next.RequestURI()

	header := slices.Clone(v.header)
	if len(v.cookies) > 0 {
		header = append(header, "Cookie: "+strings.Join(slices.Sorted(maps.Values(v.cookies)), "; "))
	}
	resp := v.client.GetTLS(v.Target, header)
	for _, line := range resp.Header.Values("Set-Cookie") {
		pair, _, _ := strings.Cut(line, ";")
		name, _, _ := strings.Cut(pair, "=")
		v.cookies[name] = pair
	}
	return resp
}

// PassChallenge takes the steps that a challenge's page asks for, and returns what they lead to.
func (v *Visitor) PassChallenge(page *Response) *Response {
	t := v.client.t
	t.Helper()
	redirect := v.Get("?" + testenv.FormQuery(t, page.Body))
	if redirect.Status != http.StatusSeeOther {
		t.Fatalf("%s: status %d, want 303", v.Target, redirect.Status)
	}
	return v.Get(redirect.Header.Get("Location"))
}
