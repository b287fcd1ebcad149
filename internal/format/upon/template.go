// Package upon renders templates in the syntax of the Rust crate of that name,
// which is what iocaine's users write. See docs/templates.md.
package upon

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const (
	maxSource = 4 << 20  // leaves room for images inlined as data: URLs
	maxDepth  = 32       // of blocks, and of expressions
	maxOutput = 16 << 20 // also bounds each string that a filter makes
	maxSteps  = 4_000_000

	// Filters pay for the text they handle, or a loop over a long string
	// could run for hours and print nothing.
	bytesPerStep = 32
)

// A Template is immutable, so any number of goroutines may render it at once.
type Template struct {
	name   string
	source string
	body   []node
}

type nodeKind uint8

const (
	textNode nodeKind = iota
	printNode
	ifNode
	forNode
	withNode
)

type node struct {
	kind     nodeKind
	pos      int
	text     string
	expr     *expr
	body     []node
	branches []branch
	frame    int  // where for and with keep their variables
	pairs    bool // "for key, value in"
}

// A branch is one arm of an if. That of a final else has no condition.
type branch struct {
	cond *expr
	not  bool
	body []node
}

type exprKind uint8

// Names are resolved when compiling, so rendering never searches scopes.
const (
	literalExpr exprKind = iota
	rootExpr             // a path into the caller's data
	itemExpr             // a path into a frame's value
	keyExpr              // a frame's key
	loopExpr             // a frame's index, first and last
	listExpr
	mapExpr
	callExpr
)

type expr struct {
	kind    exprKind
	pos     int
	literal Value
	frame   int
	path    []member
	filter  *filter
	args    []*expr  // of a call, or the items of a list or map
	keys    []string // of a map
}

// A member is one step of a path such as a?.b.0.
type member struct {
	pos      int
	key      string
	index    int // -1 for a key
	optional bool
}

// Compile parses source. Errors, here and in Render, start with name:line:col.
func Compile(name, source string) (*Template, error) {
	if len(source) > maxSource {
		return nil, fmt.Errorf("%s: the template is larger than %d MiB: link to large assets instead", name, maxSource>>20)
	}
	t := &Template{name: name, source: source}
	p := parser{scanner: scanner{t: t, src: source}}
	t.body, _ = p.body(tag{})
	if p.err != nil {
		return nil, p.err
	}
	return t, nil
}

// Render appends the template's output to dst, looking names up in root,
// which should be a map. On error it returns dst as it was.
func (t *Template) Render(dst []byte, root Value) ([]byte, error) {
	r := renderer{t: t, root: root, limit: len(dst) + maxOutput}
	out, err := r.render(dst, t.body)
	if err != nil {
		return dst, err
	}
	return out, nil
}

func (t *Template) errorAt(pos int, cause error) error {
	before := t.source[:pos]
	line := strings.Count(before, "\n") + 1
	col := utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1
	return fmt.Errorf("%s:%d:%d: %w", t.name, line, col, cause)
}
