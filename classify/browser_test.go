package classify

import (
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
)

func browserRequest(agent, lines string) *Request {
	headers := []Header{{"User-Agent", agent}}
	for line := range strings.SplitSeq(lines+"|X-Forwarded-Proto: https", "|") {
		name, value, _ := strings.Cut(line, ": ")
		headers = append(headers, Header{name, value})
	}
	return NewRequest("GET", "/", headers, netip.Addr{}, nil)
}

const (
	chromeAgent = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36"
	navigation  = "Sec-Fetch-Mode: navigate|Sec-Fetch-Dest: document"
	chromeHint  = `|Sec-CH-UA: "Chromium";v="140", "Not=A?Brand";v="24"`
)

func TestAClaimIsJudgedByWhatThatVersionSends(t *testing.T) {
	const firefox = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"
	const safari = "Mozilla/5.0 (iPhone; CPU iPhone OS 16_4 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) " +
		"Version/16.4 Mobile/15E148 Safari/604.1"
	as := strings.ReplaceAll
	for _, c := range []struct {
		agent, headers string
		doubted        bool
	}{
		{chromeAgent, navigation + chromeHint, false},
		{chromeAgent, "", true},
		{chromeAgent + " Edg/140.0.0.0", "", true},
		{chromeAgent, navigation, false}, // It sends no hints while scripts are off.
		{as(chromeAgent, "140", "139"), navigation + chromeHint, true},
		{as(chromeAgent, "140", "85"), navigation, false},
		{as(chromeAgent, "140", "49"), "", false},
		{chromeAgent, "Sec-Fetch-Mode: cors|Sec-Fetch-Dest: empty", false},
		{chromeAgent, "X-Forwarded-Proto: http", false},
		{chromeAgent, "Range: bytes=0-", false},
		{chromeAgent, "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==", false},
		{chromeAgent + " Monitor/1.0", "", false},
		{as(chromeAgent, "Gecko)", "Gecko; compatible; Some)"), "", false},
		{as(chromeAgent, "Chrome", "Version/4.0 Chrome"), navigation, false},
		{firefox, navigation, false},
		{firefox, navigation + chromeHint, true},
		{firefox, "", true},
		{as(firefox, "140", "78"), "", false},
		{safari, navigation, false},
		{safari, "", true},
		{as(safari, "16.4", "16.3"), "", false},
		{as(safari, "Version/16.4", "CriOS/140.0"), "", true},
		{as(as(safari, "Version/16.4", "CriOS/140.0"), "16_4", "15_8"), "", false},
		{"curl/8.0", "", false},
	} {
		if doubt := browserRequest(c.agent, c.headers).Doubt(); (doubt != "") != c.doubted {
			t.Errorf("%s with %q: %q", c.agent, c.headers, doubt)
		}
	}
}

func TestNamesMatchAsWholeTokens(t *testing.T) {
	names := []string{"LCC", "Spider", "GPTBot", "Kangaroo Bot", "Scrapy/", ""}
	tokens, _ := NewTokens(names)
	crawlers, _ := NewCrawlers(names)
	for agent, want := range map[string][2]string{
		"Mozilla/4.0 (SLCC1; .NET)":             {},
		"Mozilla/5.0 (compatible; Baiduspider)": {},
		"NotGPTBot GPTBots":                     {},
		"Sogou web spider/4.0":                  {"Spider", ""},
		"Spider Monitor/1":                      {"Spider", ""},
		"Mozilla/5.0 (compatible; Spider/1.0)":  {"Spider", "Spider"},
		"LCC (+http://example.org)":             {"LCC", "LCC"},
		"a; gptbot-next/2":                      {"GPTBot", "GPTBot"},
		"x Kangaroo Bot":                        {"Kangaroo Bot", "Kangaroo Bot"},
		"x Scrapy/2.1":                          {"Scrapy/", "Scrapy/"},
	} {
		var got [2]string
		got[0], _ = tokens.Find(agent)
		got[1], _ = crawlers.Find(agent)
		if got != want {
			t.Errorf("%s: %q", agent, got)
		}
	}
}

func TestTokensAgreeWithSplittingIntoWords(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	text := func(letters string, n int) string {
		b := make([]byte, 1+rng.IntN(n))
		for i := range b {
			b[i] = letters[rng.IntN(len(letters))]
		}
		return string(b)
	}
	for range 2000 {
		names, s := []string{text("ab", 3), text("ab", 3)}, text("abAB ", 12)
		padded := " " + strings.ToLower(s) + " "
		tokens, _ := NewTokens(names)
		if want := strings.Contains(padded, " "+names[0]+" ") || strings.Contains(padded, " "+names[1]+" "); tokens.Matches(s) != want {
			t.Fatalf("%q in %q: want %t", names, s, want)
		}
	}
}

func TestPathsMatchWhatTheSiteWillRead(t *testing.T) {
	paths := NewPaths([]string{"/robots.txt", "/.well-known/", ".atom", "/caf%C3%A9", ""})
	for path, want := range map[string]bool{
		"/robots.txt": true, "//robots.txt": true, "/%72obots.txt": true, "/x/../robots.txt": true, "/.well-known/a%2Fb": true,
		"/u/feed.atom": true, "/café/1": true, "/.well-known/": true,
		"/x?/robots.txt": false, "/x/robots.txt": false, "/.well-known/../x": false, "/.well-known/%2e%2e/x": false,
		"/.well-known/..%2Fx": false, "/x%2F..%2Frobots.txt": false, "/.well-known/..;/x": false, `/.well-known/..\x`: false, "/": false,
	} {
		if paths.Matches(path) != want {
			t.Errorf("%s: want %t", path, want)
		}
	}
}

func FuzzAgentsAndPaths(f *testing.F) {
	f.Add(chromeAgent)
	f.Add("/a/%2e%2e//b/")
	crawlers, _ := NewCrawlers([]string{"LCC", "GPTBot"})
	f.Fuzz(func(t *testing.T, s string) {
		if browserRequest(s, "").Doubt() != "" && !strings.HasPrefix(s, "Mozilla/") {
			t.Error("doubt about what is no browser")
		}
		if name, ok := crawlers.Find(s); ok && !strings.Contains(strings.ToLower(s), strings.ToLower(name)) {
			t.Errorf("found %s", name)
		}
		if cleaned, certain := CleanPath("/" + s); certain && strings.Contains(cleaned, "/../") {
			t.Errorf("cleaned to %s", cleaned)
		}
	})
}

func BenchmarkDoubt(b *testing.B) {
	req := browserRequest(chromeAgent, navigation+chromeHint)
	for b.Loop() {
		req.Doubt()
	}
}
