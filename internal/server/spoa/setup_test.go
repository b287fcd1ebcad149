package spoa

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/iocained/iocained/internal/testenv"
)

const patience = testenv.Patience

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func listen(t testing.TB) net.Listener {
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.Must(t, err)
	return ln
}

type agent struct {
	addr string
	stop func() (logged string)
}

func start(t testing.TB, opts Options) agent { return startOn(t, listen(t), opts) }

func startOn(t testing.TB, ln net.Listener, opts Options) agent {
	var logged bytes.Buffer
	opts.Log = slog.New(slog.NewTextHandler(&logged, nil))
	done := make(chan error)
	ctx, cancel := context.WithCancel(context.Background())
	go func() { done <- Serve(ctx, ln, opts) }()
	stop := sync.OnceValue(func() string {
		cancel()
		if err := <-done; err != nil {
			t.Error(err)
		}
		return logged.String()
	})
	t.Cleanup(func() { stop() })
	return agent{ln.Addr().String(), stop}
}

// A peer plays HAProxy, well or badly.
type peer struct {
	net.Conn
	t testing.TB
}

func (a agent) dial(t testing.TB) peer {
	conn, err := net.Dial("tcp", a.addr)
	testenv.Must(t, err)
	t.Cleanup(func() { conn.Close() })
	testenv.Must(t, conn.SetDeadline(time.Now().Add(patience)))
	return peer{conn, t}
}

func (a agent) greet(t testing.TB) peer {
	p := a.dial(t)
	p.send(goodHello)
	p.expect(kindAgentHello)
	return p
}

func helloFrame(versions string, size uint64) encoder {
	return newFrame(kindHello, 0, 0).textItem("supported-versions", versions).
		numberItem("max-frame-size", size).textItem("capabilities", "async, pipelining")
}

var goodHello = helloFrame("3.1, 2.0", 16380).finish()

func notifyFrame(stream uint64, path, headers string) []byte {
	return append(newFrame(kindNotify, stream, 1).text("check-request"), 3).
		textItem("req_method", "GET").textItem("req_path", path).textItem("req_hdrs", headers).finish()
}

func (p peer) send(frames ...[]byte) {
	p.t.Helper()
	_, err := p.Write(bytes.Join(frames, nil))
	testenv.Must(p.t, err)
}

func (p peer) expect(kind byte) frame {
	p.t.Helper()
	var size uint32
	testenv.Must(p.t, binary.Read(p, binary.BigEndian, &size))
	data := make([]byte, size)
	_, err := io.ReadFull(p, data)
	testenv.Must(p.t, err)
	f, err := parseFrame(data)
	if err != nil || f.kind != kind {
		p.t.Fatalf("want a frame of kind %d, got %q, %v", kind, data, err)
	}
	return f
}

// expectAck reads an ACK frame. The decision "" means that it must set no variable.
func (p peer) expectAck(stream uint64, decision string) {
	p.t.Helper()
	f := p.expect(kindAck)
	_, v := (&decoder{rest: f.payload[min(3, len(f.payload)):]}).item()
	if f.stream != stream || string(v.bytes) != decision {
		p.t.Fatalf("want %q for stream %d, got %q for %d", decision, stream, f.payload, f.stream)
	}
}

func (p peer) expectDisconnect(status uint64) {
	p.t.Helper()
	f := p.expect(kindAgentDisconnect)
	if _, v := (&decoder{rest: f.payload}).item(); v.number != status || len(f.payload) > minFrameBytes-7 {
		p.t.Errorf("want status %d in a small frame, got %q", status, f.payload)
	}
	p.expectClosed()
}

func (p peer) expectClosed() {
	p.t.Helper()
	if n, err := p.Read(make([]byte, 1)); n > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
		p.t.Error("the connection is still open")
	}
}
