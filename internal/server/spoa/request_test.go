package spoa

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/dropmorepackets/haproxy-go/pkg/encoding"
	"pgregory.net/rapid"

	"github.com/iocained/iocained/classify"
)

// The arguments are written by haproxy-go, so that our encoder does not vouch
// for our decoder.
func TestRequestsSurviveTheWire(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		method, path := rapid.String().Draw(t, "method"), rapid.StringN(0, 3000, -1).Draw(t, "path")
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
			query := rapid.String().Draw(t, "query")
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
