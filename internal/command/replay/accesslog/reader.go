package accesslog

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxLine = 256 << 10

var errTooLong = errors.New("the line is longer than 256 KiB")

// A Log is an open log, with the name to call it by.
type Log struct {
	Name string
	io.Reader
}

// A Problem is a line that cannot be read.
type Problem struct {
	File  string `json:"file"`
	Line  int    `json:"line"`
	Error string `json:"error"`
}

type reader struct {
	name   string
	in     *bufio.Reader
	line   []byte
	number int
}

func newReader(log Log) (*reader, error) {
	r := &reader{name: log.Name}
	raw := bufio.NewReader(log)
	head, err := raw.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, r.failed(err)
	}
	head = bytes.Clone(head) // outlives the next read
	for magic, program := range map[string]string{"\x28\xb5\x2f\xfd": "zstdcat", "\xfd7zX": "xzcat", "BZh": "bzcat"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return nil, r.failed(fmt.Errorf("compressed, but not by gzip: pipe it in through %s", program))
		}
	}
	var plain io.Reader = raw
	if bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		if plain, err = gzip.NewReader(raw); err != nil {
			return nil, r.failed(err)
		}
	}
	var unmarked transform.Transformer = transform.Nop
	if len(head) == 4 && head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	r.in = bufio.NewReader(transform.NewReader(plain, unicode.BOMOverride(unmarked)))
	return r, nil
}

func (r *reader) failed(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s: the compressed data is cut short after line %d", r.name, r.number)
	}
	return fmt.Errorf("%s: %w", r.name, err)
}

// next returns the next entry and the length of its line, or io.EOF.
func (r *reader) next(skipped func(Problem)) (Entry, int, error) {
	for {
		line, err := r.readLine()
		var e Entry
		switch {
		case errors.Is(err, io.EOF):
			return e, 0, err
		case errors.Is(err, errTooLong):
		case err != nil:
			return e, 0, r.failed(err)
		case line == "":
			continue
		default:
			if e, err = parse(line); err == nil {
				return e, len(line), nil
			}
		}
		if !errors.Is(err, errOther) {
			skipped(Problem{r.name, r.number, err.Error()})
		}
	}
}

func (r *reader) readLine() (string, error) {
	r.line = r.line[:0]
	for {
		piece, err := r.in.ReadSlice('\n')
		if len(r.line) == 0 {
			// A log that was truncated while open begins with a hole.
			piece = bytes.TrimLeft(piece, "\x00")
		}
		if len(r.line) <= maxLine {
			r.line = append(r.line, piece...)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil && (!errors.Is(err, io.EOF) || len(r.line) == 0) {
			return "", err
		}
		r.number++
		if len(r.line) > maxLine {
			return "", errTooLong
		}
		return strings.Trim(string(r.line), " \t\r\n\x1a\uFEFF"), nil
	}
}
