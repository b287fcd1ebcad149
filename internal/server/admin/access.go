package admin

import (
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/server/connlimit"
)

// A Gate says who may use one listener. Set must be called before it serves.
//
// The token travels in a header and never in a cookie. A browser therefore adds
// nothing to what another site sends, and a site that rebinds its name to our
// address gains nothing.
type Gate struct {
	Connections int // at most; 0 for connlimit.Default

	limit connlimit.Limit
	terms atomic.Pointer[terms]
}

type terms struct {
	config.Access
	tls *tls.Config // nil for plain HTTP
}

// Set applies to all later requests, and its certificate to all later connections.
func (g *Gate) Set(access config.Access) error {
	t := &terms{Access: access}
	if access.Certificate != "" {
		pair, err := access.LoadCertificate()
		if err != nil {
			return err
		}
		t.tls = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	}
	g.terms.Store(t)
	return nil
}

// Listener limits the connections of ln, and adds TLS if there is a certificate.
func (g *Gate) Listener(ln net.Listener) net.Listener {
	g.limit.Max = g.Connections
	g.limit.Allows = func(peer netip.Addr) bool { return g.terms.Load().allows(peer) }
	return gatedListener{g.limit.Listener(ln), g}
}

type gatedListener struct {
	net.Listener
	gate *Gate
}

func (l gatedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if t := l.gate.terms.Load(); err == nil && t.tls != nil {
		return tls.Server(conn, t.tls), nil
	}
	return conn, err
}

// Handler serves api below /v1/, to callers who have the token. It serves page
// everywhere else without one, since a browser sends no token when it opens a
// URL. So page must hold no data.
func (g *Gate) Handler(api, page http.Handler) http.Handler {
	crossSite := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		t := g.terms.Load()
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'; frame-ancestors 'none'")
		switch {
		case !t.allows(peer(r)):
			refuse(w, http.StatusForbidden, "this address is not in the admin-server's allow list")
		case t.Secret == "" && !IsLocalHost(r.Host): // The socket may have been forwarded to a port.
			refuse(w, http.StatusForbidden, "without a token-file, the URL's host must be localhost")
		case crossSite.Check(r) != nil:
			refuse(w, http.StatusForbidden, "a request from another site is refused")
		case !strings.HasPrefix(r.URL.Path, "/v1/"):
			page.ServeHTTP(w, r)
		case t.Secret != "" && !Bears(r, string(t.Secret)):
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, `the token is missing or wrong; send it as "Authorization: Bearer TOKEN"`)
		default:
			g.limit.Vouch(r)
			api.ServeHTTP(w, r)
		}
	})
}

// AdmitBasic checks a request that sends the secret as the password of basic
// authentication. The user name does not matter.
func (g *Gate) AdmitBasic(r *http.Request) (allowed, authenticated bool) {
	t := g.terms.Load()
	_, password, _ := r.BasicAuth()
	allowed = t.allows(peer(r))
	authenticated = t.Secret == "" || sameSecret(string(t.Secret), password)
	if allowed && authenticated {
		g.limit.Vouch(r)
	}
	return allowed, authenticated
}

func refuse(w http.ResponseWriter, status int, why string) {
	w.Header().Set("Connection", "close")
	reply(w, status, failure{why})
}

// peer returns the zero Addr on a unix socket.
func peer(r *http.Request) netip.Addr {
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr); ok && local.Network() == "unix" {
		return netip.Addr{}
	}
	return classify.ParseAddr(r.RemoteAddr)
}

func (t *terms) allows(peer netip.Addr) bool {
	return len(t.Allow) == 0 || !peer.IsValid() || slices.ContainsFunc(t.Allow, func(p netip.Prefix) bool { return p.Contains(peer) })
}

// IsLocalHost reports whether a Host header names loopback without relying on
// DNS, which another site could point here.
func IsLocalHost(host string) bool {
	name, _, _ := strings.Cut(host, ":")
	return strings.EqualFold(name, "localhost") || classify.ParseAddr(host).IsLoopback()
}

// Bears reports whether a request has that token. The time that it takes
// reveals nothing about the token, not even its length.
func Bears(r *http.Request, token string) bool {
	scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return sameSecret(token, strings.TrimSpace(given)) && strings.EqualFold(scheme, "Bearer")
}

func sameSecret(a, b string) bool {
	want, got := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(want[:], got[:]) == 1
}
