package classify

import (
	"net/http"
	"strings"
)

// A claim is the browser that a user agent says it is. Each field holds a major
// version, or 0 if that browser is not claimed. Safari's is 100 times the major
// version plus the minor one.
type claim struct{ chrome, firefox, safari int }

// The first versions that send a header with every request of its kind.
const (
	chromeFetchMetadata  = 80
	chromeHints          = 90
	firefoxFetchMetadata = 90
	safariFetchMetadata  = 16_04
)

// Doubt says how a request differs from those of the Chrome, Firefox or Safari
// version that it claims to come from, or returns "". It has no doubt about an
// agent that adds a name of its own, nor without HTTPS, where browsers send
// none of the headers in question.
func (r *Request) Doubt() string {
	if r.Scheme() != "https" {
		return ""
	}
	agent, _ := r.Header("user-agent")
	c := parseClaim(agent)
	hints, hinted := r.Header("sec-ch-ua")
	if _, ok := r.Header("sec-fetch-mode"); !ok {
		if (c.chrome >= chromeFetchMetadata || c.firefox >= firefoxFetchMetadata || c.safari >= safariFetchMetadata) && !r.delegated() {
			return "this browser version sends Sec-Fetch-Mode"
		}
		return ""
	}
	if dest, _ := r.Header("sec-fetch-dest"); dest != "document" {
		return ""
	}
	_, version, branded := strings.Cut(hints, `"Chromium";v="`)
	switch {
	case hinted && (c.firefox > 0 || c.safari > 0):
		return "this browser sends no Sec-CH-UA"
	case !hinted && c.chrome >= chromeHints:
		return "this browser version sends Sec-CH-UA"
	case branded && c.chrome > 0 && leadingNumber(version) != c.chrome:
		return "Sec-CH-UA names another version than User-Agent"
	}
	return ""
}

// delegated reports whether a browser may have left the request to a part of
// the system that borrows its name: a player, a downloader, a WebSocket.
func (r *Request) delegated() bool {
	_, ranged := r.Header("range")
	_, webSocket := r.Header("sec-websocket-key") // Proxies strip Upgrade.
	return ranged || webSocket || r.method != http.MethodGet
}

// parseClaim returns nothing unless every product in agent is one that the
// browsers themselves send.
func parseClaim(agent string) (c claim) {
	rest, ok := strings.CutPrefix(agent, "Mozilla/5.0 ")
	if !ok {
		return claim{}
	}
	var system string
	var release int
	var safari bool
	for rest != "" {
		var part string
		if rest[0] == '(' {
			if part, rest, _ = strings.Cut(rest[1:], ")"); system == "" && isSystem(part) {
				system = part
			} else if part != "KHTML, like Gecko" {
				return claim{}
			}
			continue
		}
		part, rest, _ = strings.Cut(rest, " ")
		switch name, version, _ := strings.Cut(part, "/"); name {
		case "Chrome":
			c.chrome = leadingNumber(version)
		case "Firefox":
			c.firefox = leadingNumber(version)
		case "Version":
			release = majorMinor(version)
		case "Safari":
			safari = true
		case "CriOS", "FxiOS", "EdgiOS": // These are the system's Safari.
			_, iOS, _ := strings.Cut(system, " OS ")
			release = majorMinor(iOS)
		case "", "AppleWebKit", "Gecko", "Mobile", "Edg", "EdgA", "OPR":
		default:
			return claim{}
		}
	}
	if c.chrome > 0 && release > 0 { // Android's WebView, whose headers are its app's choice
		return claim{}
	}
	if safari && c.chrome == 0 {
		c.safari = release
	}
	return c
}

// isSystem is false for a comment in which a tool introduces itself.
func isSystem(comment string) bool {
	for _, sign := range [...]string{"compatible", "http", "@", "bot", "Bot"} {
		if strings.Contains(comment, sign) {
			return false
		}
	}
	return comment != ""
}

func majorMinor(version string) int {
	minor := 0
	if i := strings.IndexAny(version, "._"); i >= 0 {
		minor = min(leadingNumber(version[i+1:]), 99)
	}
	return leadingNumber(version)*100 + minor
}

func leadingNumber(s string) (n int) {
	for i := 0; i < min(len(s), 6) && '0' <= s[i] && s[i] <= '9'; i++ {
		n = n*10 + int(s[i]-'0')
	}
	return n
}
