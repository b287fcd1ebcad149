package rig

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

// certificate is example.org's, self-signed, followed by its key.
var certificate = sync.OnceValues(func() ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{DNSNames: []string{"example.org"}, NotAfter: time.Now().AddDate(1, 0, 0)}
	template.NotBefore = time.Now().AddDate(0, 0, -1)
	template.Subject.CommonName = "example.org"
	public, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	return append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: public}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...), err
})

// Certificate returns the path of a PEM file with the certificate that clients
// trust, and its key.
func Certificate(t testing.TB) string {
	t.Helper()
	data, err := certificate()
	if err != nil {
		t.Fatal(err)
	}
	return testenv.File(t, "example.pem", string(data))
}

func (c *Client) connectTLS(protocol string) *tls.Conn {
	c.t.Helper()
	roots := x509.NewCertPool()
	if data, err := certificate(); err != nil || !roots.AppendCertsFromPEM(data) {
		c.t.Fatal("no certificate:", err)
	}
	return tls.Client(c.Connect(443), &tls.Config{ServerName: "example.org", RootCAs: roots, NextProtos: []string{protocol}})
}

// ConnectTLS connects to port 443 for HTTP/1.1.
func (c *Client) ConnectTLS() net.Conn {
	c.t.Helper()
	return c.connectTLS("http/1.1")
}

// GetTLS fetches target from port 443.
func (c *Client) GetTLS(target string, header []string) *Response {
	c.t.Helper()
	conn := c.connectTLS("http/1.1")
	defer conn.Close()
	return Exchange(c.t, conn, Request{Target: target, Header: header})
}

// GetHTTP2 fetches target from port 443 by HTTP/2.
func (c *Client) GetHTTP2(target string, header []string) *Response {
	c.t.Helper()
	conn := c.connectTLS("h2")
	defer conn.Close()
	req, err := http.NewRequestWithContext(c.t.Context(), http.MethodGet, "https://example.org"+target, nil)
	if err != nil {
		c.t.Fatal(err)
	}
	for _, line := range header {
		name, value, _ := strings.Cut(line, ": ")
		req.Header.Add(name, value)
	}
	client := http.Client{Timeout: patience, Transport: &http.Transport{
		DialTLSContext:    func(context.Context, string, string) (net.Conn, error) { return conn, nil },
		ForceAttemptHTTP2: true,
	}}
	start := time.Now()
	raw, err := client.Do(req)
	if err != nil {
		c.t.Fatal(err)
	}
	defer raw.Body.Close()
	if raw.ProtoMajor != 2 {
		c.t.Fatalf("%s came by %s", target, raw.Proto)
	}
	return readBody(c.t, raw, target, start)
}
