// Package connlimit bounds a server's connections, in such a way that strangers
// cannot keep others out by holding them all.
package connlimit

import (
	"cmp"
	"net"
	"net/http"
	"net/netip"
	"sync"

	"golang.org/x/net/netutil"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/cidr"
)

// Default is enough for a server that only operators and their tools use.
const Default = 256

// A Limit makes room for a new TCP connection by closing another: one that is not
// allowed, or else the oldest of the client that has the most. It never closes one
// that has been vouched for. The zero value is ready.
type Limit struct {
	Max    int                   // 0 for Default
	Allows func(netip.Addr) bool // nil allows everyone

	mu        sync.Mutex
	open      map[ends]*conn
	strangers map[netip.Prefix]int // how many connections of each client are not vouched for
	accepted  uint64
}

type ends struct{ local, remote string }

type conn struct {
	net.Conn
	limit   *Limit
	ends    ends
	client  netip.Prefix
	number  uint64
	allowed bool
	vouched bool
}

// Listener applies the limit to ln. On a unix socket, which has its file's
// permissions and no addresses, a connection past the limit waits.
func (l *Limit) Listener(ln net.Listener) net.Listener {
	l.Max = cmp.Or(l.Max, Default)
	if ln.Addr().Network() == "unix" {
		return netutil.LimitListener(ln, l.Max)
	}
	l.open = map[ends]*conn{}
	l.strangers = map[netip.Prefix]int{}
	return listener{ln, l}
}

type listener struct {
	net.Listener
	limit *Limit
}

func (ln listener) Accept() (net.Conn, error) {
	for {
		raw, err := ln.Listener.Accept()
		if err != nil {
			return nil, err
		}
		c, surplus := ln.limit.add(raw)
		if surplus != nil {
			surplus.Close()
		}
		if surplus != c {
			return c, nil
		}
	}
}

// add returns the connection that must go, if any, which may be the new one.
func (l *Limit) add(raw net.Conn) (c, surplus *conn) {
	c = &conn{Conn: raw, limit: l, ends: ends{raw.LocalAddr().String(), raw.RemoteAddr().String()}}
	peer := classify.ParseAddr(c.ends.remote)
	c.client = cidr.Clients{}.Of(peer)
	c.allowed = l.Allows == nil || l.Allows(peer)

	l.mu.Lock()
	defer l.mu.Unlock()
	l.accepted++
	c.number = l.accepted
	// A client may reset a connection and use its port again before the server notices.
	if stale := l.open[c.ends]; stale != nil {
		l.forget(stale)
		surplus = stale
	}
	l.open[c.ends] = c
	l.strangers[c.client]++
	if len(l.open) <= l.Max {
		return c, surplus
	}
	surplus = c
	for _, other := range l.open {
		if !other.vouched && l.goesBefore(other, surplus) {
			surplus = other
		}
	}
	return c, surplus
}

func (l *Limit) goesBefore(a, b *conn) bool {
	if a.allowed != b.allowed {
		return b.allowed
	}
	return cmp.Or(cmp.Compare(l.strangers[b.client], l.strangers[a.client]), cmp.Compare(a.number, b.number)) < 0
}

// Vouch keeps the connection of a request open, since its sender has shown who it is.
func (l *Limit) Vouch(r *http.Request) {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	if !ok {
		return
	}
	key := ends{local.String(), r.RemoteAddr}
	l.mu.Lock()
	defer l.mu.Unlock()
	if c := l.open[key]; c != nil && !c.vouched {
		c.vouched = true
		l.dropStranger(c.client)
	}
}

func (c *conn) Close() error {
	c.limit.mu.Lock()
	c.limit.forget(c)
	c.limit.mu.Unlock()
	return c.Conn.Close()
}

func (l *Limit) forget(c *conn) {
	if l.open[c.ends] != c {
		return
	}
	delete(l.open, c.ends)
	if !c.vouched {
		l.dropStranger(c.client)
	}
}

func (l *Limit) dropStranger(client netip.Prefix) {
	l.strangers[client]--
	if l.strangers[client] == 0 {
		delete(l.strangers, client)
	}
}
