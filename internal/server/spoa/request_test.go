package spoa

import (
	"net/netip"
	"slices"
	"testing"
	"unicode"

	"github.com/dropmorepackets/haproxy-go/pkg/encoding"
	"pgregory.net/rapid"

	"github.com/iocained/iocained/classify"
)

// The arguments are written by haproxy-go, so that our encoder does not vouch
// for our decoder.
func TestRequestsSurviveTheWire(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		visible := rapid.RuneFrom(nil, unicode.L, unicode.N, unicode.P, unicode.S)
		method, path := rapid.StringOf(visible).Draw(t, "method"), rapid.StringOfN(visible, 0, 3000, -1).Draw(t, "path")
		want, lines := request{method: method, target: path}, ""
		for range rapid.IntRange(0, 5).Draw(t, "headers") {
			h := classify.Header{
				Name:  rapid.StringMatching(`[a-z-]+`).Draw(t, "name"),
				Value: rapid.StringMatching(`([!-~]+( [!-~]+)*)?`).Draw(t, "value"),
			}
			want.headers, lines = append(want.headers, h), lines+h.Name+": "+h.Value+"\r\n"
		}
		w := encoding.NewKVWriter(make([]byte, 1<<20), 0)
		errs := []error{w.SetString("req_method", method), w.SetString("req_path", path), w.SetString("req_hdrs", lines+"\r\n"),
			w.SetInt64("other", rapid.Int64().Draw(t, "other"))}
		if rapid.Bool().Draw(t, "has query") {
			query := rapid.StringOf(visible).Draw(t, "query")
			want.target, errs = path+"?"+query, append(errs, w.SetString("req_query", query))
		}
		client, size := "unknown", rapid.SampledFrom([]int{0, 4, 16}).Draw(t, "address size")
		if addr, ok := netip.AddrFromSlice(rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "address")); ok {
			client, errs = addr.Unmap().String(), append(errs, w.SetAddr("req_src", addr))
		}
		want.headers = append(want.headers, classify.Header{Name: "x-forwarded-for", Value: client})
		payload := slices.Concat(append(encoder{}.text("check-request"), byte(len(errs))), w.Bytes())

		if _, err := parseNotify(payload[:rapid.IntRange(1, len(payload)-1).Draw(t, "cut")]); err == nil {
			t.Fatal("a message that was cut short is accepted")
		}
		payload = append(append(payload.text("another"), 1).textItem("req_path", "/not-ours"), 0, 0)
		m, parseErr := parseNotify(payload)
		got, err := m.request()
		clear(payload) // as the next frame would
		if parseErr != nil || err != nil || got.method != want.method || got.target != want.target || !slices.Equal(got.headers, want.headers) {
			t.Fatalf("got %q, want %q; errors %v, %v, %v", got, want, errs, parseErr, err)
		}
	})
}

func text(s string) value { return value{kind: encoding.DataTypeString, bytes: []byte(s)} }

func TestHandlersSeeNoControlCharacters(t *testing.T) {
	m := message{
		method: text("G\x00T"), path: text("/a\r\n"), query: text("b \x7f"),
		headers: text("a: b\x01\rc\x1b\r\nd\x00: e\r\n\r\n"),
	}
	got, err := m.request()
	want := []classify.Header{{Name: "a", Value: "b  c"}, {Name: "x-forwarded-for", Value: "unknown"}}
	if err != nil || got.method != "G%00T" || got.target != "/a%0d%0a?b%20%7f" {
		t.Errorf("got %q, %v", got, err)
	}
	if !slices.Equal(got.headers, want) {
		t.Errorf("got the headers %q, want %q", got.headers, want)
	}
}

// Such a message also comes from an HAProxy that was started with an older haproxy-spoe.conf.
func TestAMessageMadeByHandKeepsItsSchemeAndDecision(t *testing.T) {
	const lines = "x-forwarded-proto: https\r\niocaine-decision: garbage\r\nIocained-Question: 1\r\niocained-hop-proto: http\r\n\r\n"
	got, err := message{method: text("GET"), headers: text(lines)}.request()
	want := []classify.Header{
		{Name: "x-forwarded-proto", Value: "https"}, {Name: "iocaine-decision", Value: "garbage"}, {Name: "x-forwarded-for", Value: "unknown"},
	}
	if err != nil || !slices.Equal(got.headers, want) {
		t.Errorf("got %q, %v", got.headers, err)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(goodHello[lengthBytes:])
	f.Add(notifyFrame(300, "/", "x-forwarded-for: 192.0.2.1\r\n\r\n")[lengthBytes:])
	f.Fuzz(func(t *testing.T, data []byte) {
		parsed, err := parseFrame(data)
		if err != nil {
			return
		}
		if h, err := parseHello(parsed); err == nil && (h.frameBytes < minFrameBytes || h.frameBytes > maxFrameBytes) {
			t.Fatalf("agreed on frames of %d bytes", h.frameBytes)
		}
		m, _ := parseNotify(parsed.payload)
		if r, err := m.request(); err == nil {
			got := classify.NewRequest(r.method, r.target, r.headers, netip.Addr{}, nil).Client()
			if got != classify.ParseAddr(m.client()) {
				t.Fatalf("the client is %s, though req_src is %s", got, m.client())
			}
		}
	})
}
