package rig

import (
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

const (
	// SiteAddress is where Site listens.
	SiteAddress = "127.0.0.1:3000"
	// SitePage is the body of every answer of Site.
	SitePage = "<h1>The real site</h1>\n"
)

// Serve serves HTTP on host until the test ends.
func Serve(t testing.TB, host *testenv.Host, address string, handler http.HandlerFunc) {
	t.Helper()
	server := &http.Server{Handler: handler, ReadHeaderTimeout: patience}
	ln := host.Listen("tcp", address)
	go func() { _ = server.Serve(ln) }() // It returns when it is closed.
	t.Cleanup(func() { server.Close() })
}

// Site starts the site that the proxy protects, with AnswerAsSite.
func Site(t testing.TB, host *testenv.Host) {
	t.Helper()
	Serve(t, host, SiteAddress, AnswerAsSite)
}

// AnswerAsSite tells what it received in the headers Saw-Request and Saw-Body,
// and echoes a WebSocket's bytes.
func AnswerAsSite(w http.ResponseWriter, r *http.Request) {
	if strings.EqualFold(r.Header.Get("Upgrade"), "websocket") && r.Header.Get("Sec-WebSocket-Key") != "" {
		echo(w, r.Header.Get("Sec-WebSocket-Key"))
		return
	}
	body, err := io.ReadAll(r.Body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	w.Header().Set("Saw-Request", r.Method+" "+r.RequestURI)
	w.Header().Set("Saw-Body", Digest(body))
	for name := range r.Header {
		if strings.HasPrefix(name, "Iocain") {
			w.Header().Add("Saw-Our-Header", name)
		}
	}
	fmt.Fprint(w, SitePage)
}

// Digest identifies a body, as Saw-Body does.
func Digest(body []byte) string {
	return fmt.Sprintf("%d bytes, SHA-256 %x", len(body), sha256.Sum256(body))
}

func echo(w http.ResponseWriter, key string) {
	conn, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer conn.Close()
	// HAProxy checks this proof of RFC 6455.
	accept := sha1.Sum([]byte(key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"))
	fmt.Fprintf(conn, "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: upgrade\r\nSec-WebSocket-Accept: %s\r\n\r\n",
		base64.StdEncoding.EncodeToString(accept[:]))
	_, _ = io.Copy(conn, buffered.Reader) // Either side may hang up.
}
