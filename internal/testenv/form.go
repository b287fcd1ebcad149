package testenv

import (
	"net/url"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// FormQuery returns the query that a page's form sends when a script submits it.
func FormQuery(t testing.TB, page string) string {
	t.Helper()
	doc, err := html.Parse(strings.NewReader(page))
	Must(t, err)
	var pairs []string
	for node := range doc.Descendants() {
		if node.Data != "input" {
			continue
		}
		attributes := map[string]string{}
		for _, a := range node.Attr {
			attributes[a.Key] = a.Val
		}
		if attributes["name"] != "" {
			pairs = append(pairs, url.QueryEscape(attributes["name"])+"="+url.QueryEscape(attributes["value"]))
		}
	}
	if pairs == nil {
		t.Fatalf("no form in %s", page)
	}
	return strings.Join(pairs, "&")
}
