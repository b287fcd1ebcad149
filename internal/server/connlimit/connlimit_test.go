package connlimit

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

func TestWhichConnectionMakesRoom(t *testing.T) {
	// Each letter is a client. x is not allowed, and a capital is vouched for.
	for clients, want := range map[string]int{"abcd": 0, "abbc": 1, "aaxb": 2, "abcx": 3, "AAbc": 2, "ABCd": 3} {
		raw, err := net.Listen("tcp", "127.0.0.1:0")
		testenv.Must(t, err)
		t.Cleanup(func() { raw.Close() })
		limit := &Limit{Max: 3, Allows: func(addr netip.Addr) bool { return addr.As4()[3] != 'x' }}
		limit.Listener(raw)
		var conns []*conn
		var surplus *conn
		for _, letter := range []byte(clients) {
			dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, letter|0x20)}}
			far, err := dialer.Dial("tcp", raw.Addr().String())
			testenv.Must(t, err)
			t.Cleanup(func() { far.Close() })
			near, err := raw.Accept()
			testenv.Must(t, err)
			var c *conn
			c, surplus = limit.add(near)
			conns = append(conns, c)
			if letter < 'a' {
				r := &http.Request{RemoteAddr: far.LocalAddr().String()}
				limit.Vouch(r.WithContext(context.WithValue(t.Context(), http.LocalAddrContextKey, raw.Addr())))
			}
		}
		if surplus != conns[want] {
			t.Errorf("%s: %+v goes, want number %d", clients, surplus, want+1)
		}
		for _, c := range conns {
			c.Close()
			c.Close()
		}
		if len(limit.open)+len(limit.strangers) > 0 {
			t.Errorf("%s: left over: %v, %v", clients, limit.open, limit.strangers)
		}
	}
}
