package rig

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

// Browser returns the header lines of a person's Firefox, and any more.
func Browser(more ...string) []string {
	return append([]string{
		"User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
		"Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
		"Accept-Language: en-US,en;q=0.5",
		"Sec-Fetch-Mode: navigate",
	}, more...)
}

// Chrome is the header line by which Chrome names itself. Sent alone over HTTPS, it gets a challenge.
const Chrome = "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36"

// GPTBot returns the header lines of a crawler that says what it is, and any more.
func GPTBot(more ...string) []string {
	return append([]string{
		"User-Agent: Mozilla/5.0 AppleWebKit/537.36 (KHTML, like Gecko; compatible; GPTBot/1.2; +https://openai.com/gptbot)",
	}, more...)
}

// A Request is sent exactly as written, which net/http would not do.
type Request struct {
	Method string // GET if empty
	Target string
	Proto  string // HTTP/1.1 if empty
	Header []string
	Body   []byte

	Host    string // example.org if empty
	Chunked bool   // sends Body, even an empty one, in chunks
}

// A Response is a whole answer, with the times at which its parts came.
type Response struct {
	Status   int
	Header   http.Header
	Body     string
	Arrivals []time.Duration // of each piece of the body, since the request
}

// Spread returns the time from the body's first piece to its last.
func (r *Response) Spread() time.Duration {
	if len(r.Arrivals) == 0 {
		return 0
	}
	return r.Arrivals[len(r.Arrivals)-1] - r.Arrivals[0]
}

// A Client talks to the server, on a new connection each time.
type Client struct {
	Addr netip.Addr

	t      testing.TB
	host   *testenv.Host
	server netip.Addr
	binds  bool // whether its host has other addresses than Addr
}

// Dial connects to one of the server's ports.
func (c *Client) Dial(port uint16, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(c.t.Context(), timeout)
	defer cancel()
	var dialer net.Dialer
	if c.binds {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(c.Addr, 0))
	}
	var conn net.Conn
	err := c.host.Do(func() (err error) {
		conn, err = dialer.DialContext(ctx, "tcp", netip.AddrPortFrom(c.server, port).String())
		return err
	})
	return conn, err
}

// Connect is Dial for a port that must answer.
func (c *Client) Connect(port uint16) net.Conn {
	c.t.Helper()
	conn, err := c.Dial(port, patience)
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { conn.Close() })
	return conn
}

// Get fetches target from port 80.
func (c *Client) Get(target string, header []string) *Response {
	c.t.Helper()
	return c.Do(80, Request{Target: target, Header: header})
}

// Do sends a request to one of the server's ports.
func (c *Client) Do(port uint16, req Request) *Response {
	c.t.Helper()
	conn := c.Connect(port)
	defer conn.Close()
	return Exchange(c.t, conn, req)
}

// Exchange sends a request over conn and reads the whole answer.
func Exchange(t testing.TB, conn net.Conn, req Request) *Response {
	t.Helper()
	start := time.Now()
	Send(t, conn, req)
	return Receive(t, conn, req, start)
}

// Send writes a request to conn.
func Send(t testing.TB, conn net.Conn, req Request) {
	t.Helper()
	if req.Method == "" {
		req.Method = http.MethodGet
	}
	if req.Proto == "" {
		req.Proto = "HTTP/1.1"
	}
	lines := slices.Concat([]string{req.Method + " " + req.Target + " " + req.Proto, "Host: " + cmp.Or(req.Host, "example.org")}, req.Header)
	if req.Chunked {
		lines = append(lines, "Transfer-Encoding: chunked")
		req.Body = inChunks(req.Body)
	} else if req.Body != nil {
		lines = append(lines, fmt.Sprint("Content-Length: ", len(req.Body)))
	}
	if err := conn.SetDeadline(time.Now().Add(patience)); err != nil {
		t.Fatal(err)
	}
	_, err := conn.Write(append([]byte(strings.Join(lines, "\r\n")+"\r\n\r\n"), req.Body...))
	// A server may answer and hang up before it has read everything. Its answer can still be read.
	if err != nil && !errors.Is(err, syscall.EPIPE) && !errors.Is(err, syscall.ECONNRESET) {
		t.Fatalf("%s: %v", lines[0], err)
	}
}

func inChunks(body []byte) (framed []byte) {
	for chunk := range slices.Chunk(body, 5000) {
		framed = fmt.Appendf(framed, "%x\r\n%s\r\n", len(chunk), chunk)
	}
	return append(framed, "0\r\n\r\n"...)
}

// Peek sends a request to one of the server's ports, and hangs up once it has the answer's head.
func (c *Client) Peek(port uint16, req Request) *Response {
	c.t.Helper()
	conn := c.Connect(port)
	defer conn.Close()
	Send(c.t, conn, req)
	raw, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: req.Method})
	// Varnish refuses a head of over 32 KB by hanging up.
	hungUp := errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET)
	if hungUp && len(strings.Join(req.Header, "")) > 32<<10 {
		return &Response{}
	}
	if err != nil {
		c.t.Fatalf("%s %.80s: %v", req.Method, req.Target, err)
	}
	return &Response{Status: raw.StatusCode, Header: raw.Header}
}

// Receive reads the answer to a request that was sent at start.
func Receive(t testing.TB, conn net.Conn, req Request, start time.Time) *Response {
	t.Helper()
	// The deadline that Send set may have passed while the test did other things.
	testenv.Must(t, conn.SetDeadline(time.Now().Add(patience)))
	raw, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: req.Method})
	if err != nil {
		t.Fatalf("%s: %v", req.Target, err)
	}
	defer raw.Body.Close()
	return readBody(t, raw, req.Target, start)
}

func readBody(t testing.TB, raw *http.Response, target string, start time.Time) *Response {
	t.Helper()
	resp := &Response{Status: raw.StatusCode, Header: raw.Header}
	var body bytes.Buffer
	var err error
	piece := make([]byte, 64<<10)
	for !errors.Is(err, io.EOF) {
		var n int
		if n, err = raw.Body.Read(piece); err != nil && !errors.Is(err, io.EOF) {
			t.Fatalf("%s: after %d bytes: %v", target, body.Len(), err)
		}
		if n > 0 {
			body.Write(piece[:n])
			resp.Arrivals = append(resp.Arrivals, time.Since(start))
		}
	}
	resp.Body = body.String()
	return resp
}
