package route

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

func table(t testing.TB, patterns string, roots ...string) *Table {
	t.Helper()
	routes, err := New(strings.Fields(patterns), roots)
	if err != nil {
		t.Fatal(err)
	}
	return routes
}

func takes(routes *Table, target string) bool {
	path, query, _ := strings.Cut(target, "?")
	matches, _ := routes.Match(path, query)
	return matches
}

func TestPatterns(t *testing.T) {
	for _, c := range []struct{ patterns, root, taken, left string }{
		{"/a", "/", "/a /a/ //a /A /%61 /a?b /b/../a /./a", "/ /ab /a/b /b/a /%2561 /%6"},
		{"/*/log/**", "/", "/a/log /a/log/b/c /a%2Flog /a/log/../../b /a/log/%zz", "/log/a /a/b/log"},
		{"/*/{hash}", "/", "/a/" + strings.Repeat("aF", 20), "/a/abc /a/" + strings.Repeat("g", 40)},
		{"/Я:*", "/", "/я:a /%D0%AF%3Aa", "/a:Я /%D0:a"},
		{"?a=b|c&d", "/", "/?a=b&d /x?d=1&%61=%43 /?a=x&a=b&d /?a=b&a=x&d", "/?a=b /?a=bc&d /?x=%26a%3Db&d /?x=%00a%00b&d"},
		{"!?a=b ?*", "/", "/?a=c /?a=b&a=c /?a=c&a=b", "/ /?& /?a=b /?a=b&c"},
		{"/a/**", "/Git/", "/git/a /git//a/b /x/../git/a", "/a /gita /github/a /git"},
		{"/a", "/", "/" + strings.Repeat("b", maxURLBytes), "/" + strings.Repeat("b", maxURLBytes-1)},
	} {
		routes := table(t, c.patterns, c.root)
		for want, targets := range map[bool]string{true: c.taken, false: c.left} {
			for target := range strings.FieldsSeq(targets) {
				if takes(routes, target) != want {
					t.Errorf("%s on %.60s: want %v", c.patterns, target, want)
				}
			}
		}
	}
}

func TestAPathThatServersReadDifferentlyIsNotCertain(t *testing.T) {
	matches, certain := table(t, "/a/**").Match("/a/../b", "")
	if !matches || certain {
		t.Errorf("matches %v, certain %v", matches, certain)
	}
}

func TestPathsMatchAsARegularExpressionDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	path := func(words ...string) (text string) {
		for range 1 + random.IntN(5) {
			text += "/" + words[random.IntN(len(words))]
		}
		return text
	}
	asExpression := strings.NewReplacer("/**", "(/[^/]+)*", "*", "[^/]*")
	for range 500 {
		pattern := path("a", "b", "*", "**", "**", "a*", "*ab", "*a*b")
		routes := table(t, pattern)
		model := regexp.MustCompile("^" + asExpression.Replace(pattern) + "$")
		for range 50 {
			target := path("a", "b", "ab", "aab", "aba")
			if takes(routes, target) != model.MatchString(target) {
				t.Fatalf("%s on %s", pattern, target)
			}
		}
	}
}

func TestMatchingAllocatesNothing(t *testing.T) {
	routes := table(t, "/**/Special:*/** ?action=history", "/wiki")
	got := testing.AllocsPerRun(100, func() { routes.Match("/wiki/%C3%84pfel", "title=a+b%21&c") })
	if got > 0 {
		t.Errorf("%v allocations", got)
	}
}
