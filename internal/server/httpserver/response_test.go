package httpserver

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

// exchange sends raw requests, and returns all that comes back until the server hangs up.
func exchange(t *testing.T, address, requests string) string {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	testenv.Must(t, err)
	defer conn.Close()
	testenv.Must(t, conn.SetDeadline(time.Now().Add(testenv.Patience)))
	_, err = io.WriteString(conn, requests)
	testenv.Must(t, err)
	wire, err := io.ReadAll(conn)
	testenv.Must(t, err)
	return string(wire)
}

// withoutDates drops the only header that differs between two like responses.
func withoutDates(wire string) string {
	isDate := func(line string) bool { return strings.HasPrefix(line, "Date: ") }
	return strings.Join(slices.DeleteFunc(strings.Split(wire, "\r\n"), isDate), "\r\n")
}

// A script that could frame its response could make the proxy take part of one
// response for the next visitor's. The test compares raw bytes, because an HTTP
// client hides these headers.
func TestAScriptsFramingHeadersChangeNothingOnTheWire(t *testing.T) {
	address, _ := serve(t, time.Millisecond)
	for _, way := range []struct {
		name, line string
		responses  int // A drip ends its connection, so the request behind it gets no response.
	}{
		{"at once", "GET /another?%s HTTP/1.1", 2},
		{"dripped", "GET /garbage?%s HTTP/1.1", 1},
		{"HEAD", "HEAD /another?%s HTTP/1.1", 2},
		{"no body", "GET /empty?%s HTTP/1.1", 2},
		{"HEAD and no body", "HEAD /empty?%s HTTP/1.1", 2},
	} {
		t.Run(way.name, func(t *testing.T) {
			withHeader := func(header string) string {
				first := fmt.Sprintf(way.line, url.Values{"header": {header}}.Encode()) + "\r\nHost: a\r\n\r\n"
				const second = "GET /last HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"
				return withoutDates(exchange(t, address, first+second))
			}
			if got := withHeader("X-Other: b"); !strings.Contains(got, "\r\nX-Other: b\r\n") {
				t.Fatalf("an ordinary header is lost: %q", got)
			}
			want := withHeader("")
			if got := strings.Count(want, "HTTP/1.1 200 OK"); got != way.responses {
				t.Fatalf("%d responses, want %d: %q", got, way.responses, want)
			}
			for _, header := range []string{
				"Transfer-Encoding: chunked",
				"transfer-encoding: gzip",
				"Connection: close",
				"CONNECTION: keep-alive",
				"connection: upgrade",
				"Content-Length: 3",
				"content-length: 1000",
			} {
				if got := withHeader(header); got != want {
					t.Errorf("%s:\ngot  %q\nwant %q", header, got, want)
				}
			}
		})
	}
}
