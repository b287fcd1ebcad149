// Package serde reads JSON, YAML and TOML into trees, and writes trees as them.
// Keys keep their order, and values know where they were written.
package serde

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/iocained/iocained/internal/format/tree"
)

const (
	maxBytes  = 64 << 20
	maxDepth  = 128       // of lists and maps within each other
	maxValues = 2_000_000 // each takes over 100 bytes, however short its text
)

// A Format is a way to write a tree.
type Format int

// The formats.
const (
	JSON Format = iota
	YAML
	TOML
)

// String returns the format's name in lower case.
func (f Format) String() string { return [...]string{"json", "yaml", "toml"}[f] }

func (f Format) title() string { return strings.ToUpper(f.String()) }

// ErrEmpty is the error for JSON or YAML without a value. Empty TOML is a map.
var ErrEmpty = errors.New("it is empty")

var errTooDeep = fmt.Errorf("nested deeper than the limit of %d levels", maxDepth)

// htmlStart recognises a web page, which YAML would often accept as one long string.
var htmlStart = regexp.MustCompile(`(?i)^\s*(<\?xml[^>]*>\s*)?<(!doctype|!--|html|head|body|title|meta|script|center|h1|div|p>)`)

// Parse reads one document. Errors begin with name, and the place if it is known.
// Where JSON or YAML repeats a key, maps merge and anything else is replaced.
// Dates become strings.
func Parse(format Format, name, text string) (*tree.Value, error) {
	r := &reader{format: format, name: name, text: strings.TrimPrefix(text, "\uFEFF")}
	limit := maxBytes
	if format == YAML {
		limit = maxYAMLBytes
	}
	whole := (tree.Pos{File: name})
	switch {
	case len(text) > limit:
		return nil, tree.Errorf(whole, "larger than the limit of %d MiB for %s", limit>>20, format.title())
	case format != TOML && strings.TrimSpace(r.text) == "":
		return nil, r.invalid(whole, ErrEmpty)
	case htmlStart.MatchString(r.text):
		at := r.pos(strings.IndexByte(r.text, '<'))
		return nil, r.invalid(at, errors.New("it is an HTML page, perhaps the error page of a failed download"))
	}
	return [...]func() (*tree.Value, error){r.json, r.yaml, r.toml}[format]()
}

// Marshal writes v: JSON on one line without a line end, YAML and TOML as lines.
// A decimal number keeps its point, and bytes that are not UTF-8 become U+FFFD.
// TOML has no null, so a key that holds one is left out.
func Marshal(format Format, v *tree.Value) (string, error) {
	if v.Deeper(maxDepth) {
		return "", errTooDeep
	}
	var w writer
	[...]func(*tree.Value){w.json, w.yaml, w.toml}[format](v)
	if w.err != nil {
		return "", w.err
	}
	return w.String(), nil
}

// A reader counts values and finds their places.
type reader struct {
	format     Format
	name, text string
	values     int

	// The last place found. The next is counted from there, which keeps
	// a document on one long line linear.
	offset, line, col int
}

func (r *reader) pos(offset int) tree.Pos {
	offset = min(max(offset, 0), len(r.text))
	if offset < r.offset {
		r.offset = 0
		r.line = 0
		r.col = 0
	}
	passed := r.text[r.offset:offset]
	if i := strings.LastIndexByte(passed, '\n'); i >= 0 {
		r.line += strings.Count(passed, "\n")
		r.col = 0
		passed = passed[i+1:]
	}
	r.offset = offset
	r.col += utf8.RuneCountInString(passed)
	return tree.Pos{File: r.name, Line: r.line + 1, Col: r.col + 1}
}

// admit counts a value that stands inside depth lists and maps.
func (r *reader) admit(pos tree.Pos, depth int) error {
	r.values++
	if r.values > maxValues {
		return tree.Errorf(pos, "more values than the limit of %d", maxValues)
	}
	if depth > maxDepth {
		return tree.Errorf(pos, "%w", errTooDeep)
	}
	return nil
}

func (r *reader) invalid(pos tree.Pos, cause error) error {
	line := 0
	for text := range strings.Lines(r.text) {
		// Text copied from a web page often has no-break spaces, and the libraries' errors
		// do not mention them.
		line++
		if line == pos.Line && strings.Contains(text, "\u00a0") {
			cause = fmt.Errorf("%w; this line holds a no-break space (U+00A0), which does not count as a space", cause)
		}
	}
	return tree.Errorf(pos, "not %s: %w", r.format.title(), cause)
}

// number reads decimal digits. A whole number past 64 bits loses precision.
func number(pos tree.Pos, digits string) (*tree.Value, error) {
	if n, err := strconv.ParseInt(digits, 10, 64); err == nil {
		return &tree.Value{Kind: tree.Int, Pos: pos, Int: n}, nil
	}
	f, err := strconv.ParseFloat(digits, 64)
	if err != nil {
		return nil, tooLarge(pos)
	}
	return &tree.Value{Kind: tree.Float, Pos: pos, Float: f}, nil
}

func tooLarge(pos tree.Pos) error {
	return tree.Errorf(pos, "this number does not fit in 64 bits: if it is meant as text, put it in double quotes")
}

// A writer goes on after a fault, and keeps the first.
type writer struct {
	strings.Builder
	err error
}

func (w *writer) fail(v *tree.Value, format string, args ...any) {
	if w.err == nil {
		w.err = tree.Errorf(v.Pos, format, args...)
	}
}

// quote writes a string with the escapes that JSON and TOML share.
func (w *writer) quote(s string) {
	w.WriteByte('"')
	for _, r := range s {
		switch i := strings.IndexRune("\"\\\n\r\t", r); {
		case i >= 0:
			w.WriteByte('\\')
			w.WriteByte(`"\nrt`[i])
		case r < ' ', r >= 0x7f && r < 0xa0, r == '\u2028', r == '\u2029':
			fmt.Fprintf(w, `\u%04x`, r)
		default:
			w.WriteRune(r)
		}
	}
	w.WriteByte('"')
}

// separate writes sep before every item but the first.
func (w *writer) separate(item int, sep string) {
	if item > 0 {
		w.WriteString(sep)
	}
}
