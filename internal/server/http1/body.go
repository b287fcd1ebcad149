package http1

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/textproto"
	"strconv"
	"strings"
)

// maxChunkLine bounds a chunk's size line, and a trailer's line.
const maxChunkLine = 8 << 10

// ErrBodyTooLarge says that a request's body is past the limit.
var ErrBodyTooLarge = errors.New("the body is past the limit")

var errBadChunk = errors.New("the body's chunks are malformed")

// HasBody reports whether a body is announced and not yet read.
func (x *Exchange) HasBody() bool { return x.length > 0 || x.chunked }

// DiscardBody reads the body without keeping it. If that fails, or if it is not
// called, the request can still be answered, and the connection then closes.
func (x *Exchange) DiscardBody(limit int64) error {
	if !x.HasBody() || x.unsure {
		return nil
	}
	if x.length > limit {
		return ErrBodyTooLarge
	}
	c := x.conn
	if x.expects {
		c.output = append(c.output, "HTTP/1.1 100 Continue\r\n\r\n"...)
	}
	err := c.readWithin(c.server.ReadTimeout)
	switch {
	case err != nil:
	case x.chunked:
		err = c.skipChunks(limit)
	default:
		err = c.skip(x.length)
	}
	if err == nil {
		x.length = 0
		x.chunked = false
	}
	return err
}

func (c *conn) skip(n int64) error {
	if n <= int64(len(c.input)) {
		c.input = c.input[n:]
		return nil
	}
	n -= int64(len(c.input))
	c.input = nil
	if err := c.flush(); err != nil {
		return err
	}
	_, err := io.CopyN(io.Discard, c.socket, n)
	return err
}

// skipChunks also counts what surrounds the chunks, which could be endless.
func (c *conn) skipChunks(limit int64) error {
	left := limit + maxChunkLine
	for {
		line, err := c.readLine(&left)
		if err != nil {
			return err
		}
		digits, _, _ := strings.Cut(line, ";")
		size, err := strconv.ParseUint(textproto.TrimString(digits), 16, 62)
		if err != nil {
			return errBadChunk
		}
		if size == 0 {
			return c.skipTrailers(&left)
		}
		left -= int64(size)
		limit -= int64(size)
		if limit < 0 {
			return ErrBodyTooLarge
		}
		if err := c.skip(int64(size)); err != nil {
			return err
		}
		if end, err := c.readLine(&left); err != nil || end != "" {
			return cmp.Or(err, errBadChunk)
		}
	}
}

func (c *conn) skipTrailers(left *int64) error {
	for {
		if line, err := c.readLine(left); err != nil || line == "" {
			return err
		}
	}
}

// readLine takes a line's length from left, and fails once that is used up.
func (c *conn) readLine(left *int64) (string, error) {
	for {
		line, rest, found := bytes.Cut(c.input, []byte("\n"))
		switch {
		case len(line) > maxChunkLine:
			return "", errBadChunk
		case found && *left < 0:
			return "", ErrBodyTooLarge
		case found:
			*left -= int64(len(line)) + 1
			c.input = rest
			return strings.TrimSuffix(string(line), "\r"), nil
		}
		if err := c.fill(); err != nil {
			return "", err
		}
	}
}
