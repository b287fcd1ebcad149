package spoa

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/iocained/iocained/classify"
)

var errGoodbye = refuse(statusNormal, "normal")

// A conn is read by one goroutine, and each request gets another that decides
// and answers. A frame is one Write, which a net.Conn does not interleave.
type conn struct {
	*server
	peer       net.Conn
	in         *bufio.Reader
	buffer     []byte // the frame last read
	frameBytes uint64
	unanswered *semaphore.Weighted
}

func (s *server) newConn(peer net.Conn) *conn {
	return &conn{server: s, peer: peer, in: bufio.NewReader(peer), frameBytes: maxFrameBytes, unanswered: semaphore.NewWeighted(maxPipelined)}
}

func (c *conn) serve(ctx context.Context) {
	stop := context.AfterFunc(ctx, func() { _ = c.peer.SetReadDeadline(time.Now()) })
	defer stop()
	err := c.converse(ctx)
	if ctx.Err() != nil {
		err = errGoodbye
	}
	if errors.Is(err, errGoodbye) {
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
		defer cancel()
		// Closing also frees the writers that wait for a peer that does not read.
		if c.unanswered.Acquire(grace, maxPipelined) != nil {
			err = nil
		}
	}
	c.close(err)
}

// close sends the peer a refusal. After any other error the peer is gone, so nothing is sent.
func (c *conn) close(err error) {
	if r, ok := errors.AsType[*refusal](err); ok {
		if r.status != statusNormal {
			c.faults.Warn("refused an SPOE connection", "error", r, "peer", c.peer.RemoteAddr())
		}
		c.send(r.frame(), min(c.opts.ReadTimeout, stopTimeout))
	}
	c.peer.Close()
}

func (c *conn) send(frame []byte, within time.Duration) {
	_ = c.peer.SetWriteDeadline(time.Now().Add(within))
	if _, err := c.peer.Write(frame); err != nil {
		c.peer.Close() // nothing can follow half a frame
	}
}

func (c *conn) converse(ctx context.Context) error {
	f, err := c.read(ctx)
	if err != nil {
		return err
	}
	agreed, err := parseHello(f)
	if err != nil {
		return err
	}
	c.frameBytes = agreed.frameBytes
	c.send(agreed.frame(), c.opts.ReadTimeout)
	if agreed.healthCheck {
		return nil
	}
	for {
		if err := c.await(ctx); err != nil {
			return err
		}
		if f, err = c.read(ctx); err != nil {
			return err
		}
		switch f.kind { // the protocol lets unknown frames be skipped
		case kindNotify:
			if err := c.notify(ctx, f); err != nil {
				return err
			}
		case kindDisconnect:
			return errGoodbye
		case kindHello:
			return refuse(statusInvalid, "a second HAPROXY-HELLO")
		}
	}
}

// allow sets the read deadline. serve stops a connection by setting that same
// deadline, and allow may just have overwritten it, so it checks ctx afterwards.
func (c *conn) allow(ctx context.Context, wait time.Duration) error {
	return errors.Join(c.peer.SetReadDeadline(time.Now().Add(wait)), ctx.Err())
}

// await returns once a frame has begun.
func (c *conn) await(ctx context.Context) error {
	if c.in.Buffered() > 0 {
		return nil
	}
	if err := c.allow(ctx, c.opts.IdleTimeout); err != nil {
		return err
	}
	_, err := c.in.Peek(1)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return errGoodbye
	}
	return err
}

// read returns the next frame, which is good until the next call.
func (c *conn) read(ctx context.Context) (frame, error) {
	if err := c.allow(ctx, c.opts.ReadTimeout); err != nil {
		return frame{}, err
	}
	if err := c.fill(lengthBytes); err != nil {
		return frame{}, err
	}
	size := uint64(binary.BigEndian.Uint32(c.buffer))
	if size > c.frameBytes {
		const format = `a frame of %d bytes is over the limit of %d; is this HAProxy's SPOE, through a backend in "mode tcp"?`
		return frame{}, refuse(statusTooBig, format, size, c.frameBytes)
	}
	if err := c.fill(int(size)); err != nil {
		return frame{}, err
	}
	return parseFrame(c.buffer)
}

func (c *conn) fill(size int) error {
	c.buffer = slices.Grow(c.buffer[:0], size)[:size]
	_, err := io.ReadFull(c.in, c.buffer)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refuse(statusTimeout, "no whole frame came within %s", c.opts.ReadTimeout)
	}
	return err
}

var errBusy = errors.New("too many requests wait for the handler")

func (c *conn) notify(ctx context.Context, f frame) error {
	m, err := parseNotify(f.payload)
	if err != nil {
		return err
	}
	if err := c.unanswered.Acquire(ctx, 1); err != nil {
		return err
	}
	req, err := m.request()
	if err == nil && !c.deciding.TryAcquire(1) {
		err = errBusy
	}
	stream, id := f.stream, f.id
	if err != nil {
		c.faults.Warn("a request was not judged", "error", err)
		c.answer(emptyAck(stream, id))
		return nil
	}
	go func() { c.answer(c.decide(stream, id, req)) }()
	return nil
}

func (c *conn) decide(stream, id uint64, r request) []byte {
	defer c.deciding.Release(1)
	req := classify.NewRequest(r.method, r.target, r.headers, netip.Addr{}, c.opts.Proxies())
	decision, ok := c.opts.Decide(req)
	if !ok {
		return emptyAck(stream, id)
	}
	// A long target must not keep the decision from HAProxy.
	for _, target := range []string{r.target, ""} {
		ack := decisionAck(stream, id, decision, target, req)
		if uint64(len(ack)-lengthBytes) <= c.frameBytes {
			return ack
		}
	}
	c.faults.Warn("a decision is too long for an SPOE frame", "bytes", len(decision))
	return emptyAck(stream, id)
}

func (c *conn) answer(ack []byte) {
	c.send(ack, c.opts.ReadTimeout)
	c.unanswered.Release(1)
}
