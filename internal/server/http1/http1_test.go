package http1

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

// script is a connection that gives its input in pieces, and keeps what it is sent.
type script struct {
	net.Conn
	input  string
	pieces *rand.Rand
	output bytes.Buffer
}

func (s *script) Read(p []byte) (int, error) {
	if s.input == "" {
		return 0, io.EOF
	}
	n := copy(p[:1+s.pieces.IntN(len(p))], s.input)
	s.input = s.input[n:]
	return n, nil
}

func (s *script) Write(p []byte) (int, error)    { return s.output.Write(p) }
func (*script) Close() error                     { return nil }
func (*script) RemoteAddr() net.Addr             { return nil }
func (*script) SetReadDeadline(time.Time) error  { return nil }
func (*script) SetWriteDeadline(time.Time) error { return nil }

// converse returns each request that input holds as one line, and the statuses of the answers.
func converse(t *testing.T, input string, seed uint64) (requests []string, statuses []int) {
	t.Helper()
	s := &Server{MaxHeadBytes: 300 << 10, ReadTimeout: time.Minute, Log: slog.New(slog.DiscardHandler), largePlaces: make(chan struct{}, 1)}
	s.Handle = func(x *Exchange) {
		line := x.Method + " " + x.Target
		for _, h := range x.Headers {
			line += "|" + h.Name + "=" + h.Value
		}
		if hasControl(line) {
			t.Errorf("a control character is handed on: %q", line)
		}
		requests = append(requests, line)
		x.Method = http.MethodGet
		if errors.Is(x.DiscardBody(50_000), ErrBodyTooLarge) {
			x.Respond(Head{Status: http.StatusRequestEntityTooLarge}, "")
			return
		}
		x.Respond(Head{Status: http.StatusOK}, "ok")
	}
	socket := &script{input: input, pieces: rand.New(rand.NewPCG(seed, 0))}
	newConn(s, socket).serve()
	if len(s.largePlaces) > 0 {
		t.Error("a large place is not given back")
	}
	for answers := bufio.NewReader(&socket.output); ; {
		if _, err := answers.Peek(1); err != nil {
			return requests, statuses
		}
		response, err := http.ReadResponse(answers, nil)
		testenv.Must(t, err)
		_, err = io.ReadAll(response.Body)
		testenv.Must(t, err)
		statuses = append(statuses, response.StatusCode)
	}
}

const next = "GET /next HTTP/1.1\r\n\r\n"

var oddRequests = []struct {
	input, want string
	goesOn      bool // whether the connection is still used
}{
	{"GET / HTTP/1.1\r\nHost: example.org:x\r\nTrailer: Host\r\n\r\n", "GET /|Host=example.org:x|Trailer=Host", true},
	{"GET / HTTP/1.1\r\nHost: a\r\nHost: b\r\n\r\n", "GET /|Host=a|Host=b", true},
	{"\r\nget /a b\x01%zz HTTP/1.1\nA:\tb \n\n", "get /a%20b%01%zz|A=b", true},
	{"OPTIONS * HTTP/1.1\r\n\r\n", "OPTIONS *", true},
	{"GET  HTTP/1.1\r\n\r\n", "GET /", true},
	{"GET / HTTP/1.0\r\n\r\n", "GET /", false},
	{"GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n", "GET /|Connection=Keep-Alive", true},
	{"GET / HTTP/1.1\r\nConnection: a, close\r\n\r\n", "GET /|Connection=a, close", false},
	{"GET / HTTP/1.1\r\nA: b\x00c\rd\r\n\r\n", "GET /|A=b c d", false},
	{"GET / HTTP/1.1\r\nno colon\r\n folded: a\r\nA: b\r\n\r\n", "GET /|A=b", false},
	{"GET / HTTP/1.1\r\nContent-Length : 22\r\n\r\n", "GET /", false},
	{"GET / HTTP/1.1\r\nContent-Length: 0\r\nContent-Length: 0\r\n\r\n", "GET /|Content-Length=0|Content-Length=0", false},
	{"GET / HTTP/1.1\r\nContent-Length: -1\r\n\r\n", "GET /|Content-Length=-1", false},
	{"GET / HTTP/1.1\r\nTransfer-Encoding: gzip\r\n\r\n", "GET /|Transfer-Encoding=gzip", false},
	{"GET / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n", "GET /|Transfer-Encoding=chunked", false},
	{"GET / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", "GET /|Transfer-Encoding=chunked", true},
}

func TestWhatIsOddIsHandedOnAndNeverTakenForAnotherRequest(t *testing.T) {
	for _, c := range oddRequests {
		want := []string{c.want}
		if c.goesOn {
			want = append(want, "GET /next")
		}
		if got, statuses := converse(t, c.input+next, 1); !slices.Equal(got, want) || statuses[0] != http.StatusOK {
			t.Errorf("%q: %q, answered %v", c.input, got, statuses)
		}
	}
}

func TestWhatIsPastALimitOrNoRequestIsRefused(t *testing.T) {
	const chunked = "POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"
	for input, want := range map[string]int{
		"\x16\x03\x01 \x00\r\n\r\n": 400,
		"GET /\r\n\r\n":             400,
		"GET / HTTP/1.1\r\nA: " + strings.Repeat("x", 300<<10): 431,
		"POST / HTTP/1.1\r\nContent-Length: 50001\r\n\r\n":     413,
		chunked + "fffffff\r\n":                                413,
		chunked + "0\r\n" + strings.Repeat("A: b\r\n", 20_000): 413,
	} {
		if _, statuses := converse(t, input+next, 1); !slices.Equal(statuses, []int{want}) {
			t.Errorf("%.60q: %v, want %d", input, statuses, want)
		}
	}
}

// net/http writes the requests, so this does not compare the parser with itself.
func TestRequestsArriveWholeInAnyPieces(t *testing.T) {
	rng := rand.New(rand.NewPCG(15, 1))
	for round := range uint64(200) {
		var input bytes.Buffer
		var want []string
		for i := range 1 + rng.IntN(6) {
			padding := strings.Repeat("x", rng.IntN(1<<rng.IntN(19)))
			body := strings.Repeat(next, rng.IntN(1<<rng.IntN(11)))
			req, err := http.NewRequest(http.MethodPost, fmt.Sprint("http://a/", i), strings.NewReader(body))
			testenv.Must(t, err)
			req.Header.Set("Padding", padding)
			if rng.IntN(2) == 0 {
				req.TransferEncoding = []string{"chunked"}
			}
			testenv.Must(t, req.Write(&input))
			want = append(want, fmt.Sprint("POST /", i, " ", padding))
		}
		got, statuses := converse(t, input.String(), round)
		for i, line := range got {
			start, _, _ := strings.Cut(line, "|")
			_, padding, _ := strings.Cut(line, "|Padding=")
			got[i] = start + " " + padding
		}
		if !slices.Equal(got, want) || len(statuses) != len(want) {
			t.Fatalf("round %d: got %.20q, want %.20q", round, got, want)
		}
	}
}

func FuzzConverse(f *testing.F) {
	for _, c := range oddRequests {
		f.Add(c.input + next)
	}
	f.Fuzz(func(t *testing.T, input string) {
		first, _ := converse(t, input, 1)
		if second, _ := converse(t, input, 2); !slices.Equal(first, second) {
			t.Errorf("%q in some pieces, and %q in others", first, second)
		}
	})
}
