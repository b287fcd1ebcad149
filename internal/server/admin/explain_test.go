package admin

import (
	"fmt"
	"strings"
	"testing"
)

func TestAQuestionBecomesTheProxysRequest(t *testing.T) {
	for url, want := range map[string]string{
		"":                                "localhost /?",
		"/a?b#c":                          "localhost /a?b",
		"HTTPS://example.org":             "https example.org /?",
		"http://example.org:81?q":         "http example.org:81 /?q",
		"https://example.org//100%?u=a/b": "https example.org //100%?u=a/b",
		"example.org/page":                "neither a path",
		"https:///page":                   "neither a path",
	} {
		req, err := Question{URL: url, Client: "[2001:db8::1]"}.request()
		got := fmt.Sprint(err)
		if err == nil && req.Client().Is6() {
			host, _ := req.Header("host")
			got = fmt.Sprintf("%s %s %s?%s", req.Scheme(), host, req.Path(), req.RawQuery())
		}
		if strings.TrimSpace(got) != want && (err == nil || !strings.Contains(got, want)) {
			t.Errorf("%q: want %q, got %q", url, want, got)
		}
	}
}

func FuzzQuestion(f *testing.F) {
	f.Add("https://example.org/a?b#c", "192.0.2.1")
	f.Add("#", "")
	f.Fuzz(func(t *testing.T, url, client string) {
		if req, err := (Question{URL: url, Client: client}).request(); err == nil && !strings.HasPrefix(req.Path(), "/") {
			t.Errorf("%q has the path %q", url, req.Path())
		}
	})
}
