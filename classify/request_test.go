package classify

import (
	"maps"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var cdn = NewProxies([]netip.Prefix{netip.MustParsePrefix("203.0.113.0/24")})

func forwarded(peer string, lines ...string) *Request {
	var headers []Header
	for _, line := range lines {
		headers = append(headers, Header{"X-Forwarded-For", line})
	}
	addr, _ := netip.ParseAddr(peer)
	return NewRequest("GET", "/", append(headers, Header{"X-Forwarded-Proto", "HTTPS"}), addr, cdn)
}

func TestClientAddress(t *testing.T) {
	for _, c := range []struct {
		name, peer string
		lines      []string
		want       string
	}{
		{"unix socket", "", []string{"192.0.2.1"}, "192.0.2.1"},
		{"loopback", "::ffff:127.0.0.1", []string{"192.0.2.1"}, "192.0.2.1"},
		{"private peer", "fd00::1", []string{"192.0.2.1"}, "192.0.2.1"},
		{"trusted peer", "203.0.113.9", []string{"192.0.2.1"}, "192.0.2.1"},
		{"a stranger speaks for itself", "198.51.100.7", []string{"192.0.2.1"}, "198.51.100.7"},
		{"forged entry", "::1", []string{"192.0.2.1, 198.51.100.7"}, "198.51.100.7"},
		{"forged line", "::1", []string{"192.0.2.1", "198.51.100.7"}, "198.51.100.7"},
		{"trusted hops are skipped", "::1", []string{"192.0.2.1, 198.51.100.7", "203.0.113.1,203.0.113.2"}, "198.51.100.7"},
		{"private hops are not", "::1", []string{"192.0.2.1, 10.0.0.1"}, "10.0.0.1"},
		{"only trusted hops", "::1", []string{"203.0.113.1, 203.0.113.2"}, "203.0.113.1"},
		{"port", "::1", []string{"192.0.2.1:443"}, "192.0.2.1"},
		{"brackets", "::1", []string{"[2001:db8::1]"}, "2001:db8::1"},
		{"brackets, zone and port", "::1", []string{"[2001:DB8::1%eth0]:443"}, "2001:db8::1"},
		{"mapped", "::1", []string{"::ffff:192.0.2.1"}, "192.0.2.1"},
		{"blanks", "::1", []string{" 192.0.2.1\t, ,", ""}, "192.0.2.1"},
		{"no address hides the forged one", "::1", []string{"192.0.2.1, unknown"}, ""},
		{"nginx on a unix socket", "::1", []string{"192.0.2.1, unix:"}, ""},
		{"no header", "::1", nil, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			req := forwarded(c.peer, c.lines...)
			want, _ := netip.ParseAddr(c.want)
			if req.Client() != want {
				t.Errorf("client %v, want %v", req.Client(), want)
			}
			header, _ := req.Header("X-FORWARDED-FOR")
			if listed := maps.Collect(req.Headers())[forwardedFor]; header != c.want || listed != c.want {
				t.Errorf("header %q, listed as %q, want %q", header, listed, c.want)
			}
		})
	}
}

func TestOnlyAProxyTellsTheSchemeAndTheChain(t *testing.T) {
	req := forwarded("::1", "a, b", "c")
	if req.Scheme() != "https" || req.ForwardedFor() != "a, b, c" {
		t.Errorf("from a proxy: %q, %q", req.Scheme(), req.ForwardedFor())
	}
	req = forwarded("198.51.100.7", "a")
	if req.Scheme() != "" || req.ForwardedFor() != "" {
		t.Errorf("from a stranger: %q, %q", req.Scheme(), req.ForwardedFor())
	}
}

func FuzzNoForgedPrefixChangesTheClient(f *testing.F) {
	for _, seed := range []string{"", "192.0.2.1", "[::1%", "203.0.113.1,", "fe80::1%a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, forged string) {
		if got := forwarded("::1", forged, forged+", 198.51.100.7").Client(); got.String() != "198.51.100.7" {
			t.Errorf("client %v", got)
		}
		if addr := ParseAddr(forged); addr.Zone() != "" || addr.Is4In6() {
			t.Errorf("ParseAddr gave %v", addr)
		}
	})
}

func TestTargetQueriesAndCookies(t *testing.T) {
	req := NewRequest("GET", "http://example.org/a%2Fb/../c?q=a+b%21&flag&&q=2&bad=%zz", []Header{
		{"Cookie", "a=1; b=x=y;junk"}, {"cookie", "c=3"},
	}, netip.Addr{}, nil)
	if req.Path() != "/a%2Fb/../c" {
		t.Errorf("path %q", req.Path())
	}
	if q, _ := req.Query("q"); q != "a b!" {
		t.Errorf("q = %q", q)
	}
	if diff := cmp.Diff(map[string]string{"q": "2", "flag": "", "bad": "%zz"}, maps.Collect(req.Queries())); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(map[string]string{"a": "1", "b": "x=y", "c": "3"}, maps.Collect(req.Cookies())); diff != "" {
		t.Error(diff)
	}
	if _, ok := req.Cookie("junk"); ok {
		t.Error("found a cookie with no value")
	}
}

func TestATrustedHopIsBelievedAboutTheScheme(t *testing.T) {
	proxies := NewProxies([]netip.Prefix{netip.MustParsePrefix("198.51.100.0/24"), netip.MustParsePrefix("127.0.0.1/32")})
	for _, c := range []struct{ chain, told, want string }{
		{"192.0.2.1", "https", "192.0.2.1 http"},
		{"192.0.2.1, 198.51.100.1", "https", "192.0.2.1 https"},
		{"192.0.2.1, 198.51.100.1", "gopher", "192.0.2.1 http"},
		{"192.0.2.1, 198.51.100.1", "http, HTTPS", "192.0.2.1 https"},
		{"192.0.2.1, 198.51.100.1, 198.51.100.2", "http, https, http", "192.0.2.1 https"},
		{"192.0.2.1, 198.51.100.1, 198.51.100.2", "https", "192.0.2.1 https"},
		{"192.0.2.1, unix:", "https", "192.0.2.1 https"},
	} {
		headers := []Header{{"X-Forwarded-For", c.chain}, {"X-Forwarded-Proto", "http"}, {"Iocained-Hop-Proto", c.told}}
		r := NewRequest("GET", "/", headers, netip.Addr{}, proxies)
		if got := r.Client().String() + " " + r.Scheme(); got != c.want {
			t.Errorf("%+v: %s", c, got)
		}
	}
	if r := NewRequest("GET", "/", []Header{{"X-Forwarded-For", "192.0.2.1, unix:"}}, netip.Addr{}, nil); r.Client().IsValid() {
		t.Error("a hop on a unix socket is believed though nobody trusts it")
	}
}
