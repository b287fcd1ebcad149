// Package kdl parses KDL 2 documents (https://kdl.dev), and keeps the place of
// everything in them for error messages.
package kdl

import (
	"slices"
	"unicode/utf8"

	"github.com/iocained/iocained/internal/format/tree"
)

const (
	maxDepth        = 64   // of blocks within blocks
	maxNumberLength = 1000 // converting a number takes quadratic time
)

// A Node is a name with its arguments, properties and children.
type Node struct {
	Pos      tree.Pos
	Type     *string // the annotation in parentheses, if any
	Name     string
	Args     []Value
	Props    []Prop // as written; of two with one key, the last counts
	HasBlock bool   // true also for an empty block
	Children []*Node
}

// A Prop is a key=value pair. Pos is where its key stands.
type Prop struct {
	Pos   tree.Pos
	Key   string
	Value Value
}

// A Value is a scalar. KDL's numbers have no bounds, so they are kept as text.
type Value struct {
	Pos  tree.Pos
	Type *string
	Kind tree.Kind // never List or Map
	Text string    // the string itself, or else what strconv parses: "true", "-255", "1.5E+3", "inf"
}

// Parse reads a document, up to its first error. The name file is for positions.
func Parse(file, text string) ([]*Node, error) {
	p := &parser{file: file, src: make([]rune, 0, len(text)), lines: []int{0}}
	for i, r := range text {
		switch {
		case i == 0 && r == '\uFEFF':
			continue
		case r == utf8.RuneError && !isReplacement(text[i:]):
			return nil, p.errorf(len(p.src), "this byte is not UTF-8: save the file as UTF-8")
		case isForbidden(r):
			return nil, p.errorf(len(p.src), `the invisible character %U is not allowed: delete it, or write \u{%x} in a string`, r, r)
		}
		p.src = append(p.src, r)
		if r == '\n' {
			p.lines = append(p.lines, len(p.src))
		}
	}
	nodes, err := p.nodes(0)
	if err != nil {
		return nil, err
	}
	if p.peek() != eof {
		return nil, p.errorf(p.at, `this "}" closes no block`)
	}
	return nodes, nil
}

func isReplacement(s string) bool {
	_, size := utf8.DecodeRuneInString(s)
	return size > 1
}

const eof = -1

type parser struct {
	file  string
	src   []rune
	lines []int // where in src each line begins
	at    int
}

func (p *parser) peek() rune {
	if p.at >= len(p.src) {
		return eof
	}
	return p.src[p.at]
}

// sees reports whether the ASCII text s comes next.
func (p *parser) sees(s string) bool {
	for i := range len(s) {
		if p.at+i >= len(p.src) || p.src[p.at+i] != rune(s[i]) {
			return false
		}
	}
	return true
}

// eat steps over the ASCII text s if it comes next.
func (p *parser) eat(s string) bool {
	if !p.sees(s) {
		return false
	}
	p.at += len(s)
	return true
}

func (p *parser) eatWhile(wanted func(rune) bool) string {
	start := p.at
	for p.peek() != eof && wanted(p.peek()) {
		p.at++
	}
	return string(p.src[start:p.at])
}

func (p *parser) pos(at int) tree.Pos {
	line, _ := slices.BinarySearch(p.lines, at+1)
	return tree.Pos{File: p.file, Line: line, Col: at - p.lines[line-1] + 1}
}

func (p *parser) errorf(at int, format string, args ...any) error {
	return tree.Errorf(p.pos(at), format, args...)
}
