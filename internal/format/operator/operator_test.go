package operator

import (
	"strings"
	"testing"
)

func TestBadEntriesAreRefused(t *testing.T) {
	for want, c := range map[string]struct{ names, domains []string }{
		`"" is not one word`:                 {names: []string{""}},
		`"Open AI" is not one word`:          {names: []string{"Open AI"}},
		`"https://example.com" is no domain`: {domains: []string{"https://example.com"}},
		`".example.com" is no domain`:        {domains: []string{".example.com"}},
		`"com" is no domain`:                 {domains: []string{"com"}},
		"up to 1000":                         {names: make([]string, 1001)},
	} {
		_, err := New(c.names, c.domains)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}

func FuzzFind(f *testing.F) {
	for _, seed := range []string{"", ".", "@.", "Acme ", "compatible; Acme", "://acme.example.", "Acme\xffbot"} {
		f.Add(seed)
	}
	set, _ := New([]string{"Acme"}, []string{"acme.example"})
	f.Fuzz(func(t *testing.T, text string) {
		found, ok := set.Find(text)
		if ok && !strings.Contains(strings.ToLower(text), strings.ToLower(found)) {
			t.Errorf("%q is not in %q", found, text)
		}
	})
}
