// Package syntax parses Lua 5.4, and words its errors as C Lua does.
package syntax

import (
	"fmt"
	"strings"
)

const (
	// MaxSource is the size of the largest chunk.
	MaxSource = 16 << 20

	maxNesting = 200
	maxLocals  = 200
	// maxChain bounds "a + b + ..." and "elseif", which nest in the tree alone.
	maxChain = 5000
)

// An Error is a fault in the source.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%d: %s", e.Line, e.Message) }

type parser struct {
	lexer lexer
	token
	lastLine       int // of the token before
	nesting, chain int
	fn             *scope
}

// Parse parses a chunk. Its globals are fields of the upvalue _ENV if it might
// name that, or if env is set; otherwise they stay names. Its error is an *Error.
func Parse(source string, env bool) (chunk *Function, err error) {
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case *Error:
			chunk, err = nil, fault
		default:
			panic(fault)
		}
	}()
	if len(source) > MaxSource {
		failAt(1, "source is larger than %d MiB", MaxSource>>20)
	}
	p := &parser{lexer: lexer{source: source, line: 1}, fn: &scope{}}
	if env || strings.Contains(source, "_ENV") {
		p.declare("_ENV")
	}
	p.next()
	chunk = &Function{Vararg: true}
	p.body(chunk, func() { p.check(endOfFile) })
	return chunk, nil
}

func (p *parser) next() {
	p.lastLine = p.line
	p.token = p.lexer.scan()
}

func (p *parser) accept(kind string) bool {
	found := p.kind == kind
	if found {
		p.next()
	}
	return found
}

func (p *parser) check(kind string) {
	if p.kind == kind {
		return
	}
	if kind != nameToken && kind != endOfFile {
		kind = "'" + kind + "'"
	}
	p.fail(kind + " expected")
}

func (p *parser) expect(kind string) {
	p.check(kind)
	p.next()
}

// match expects what closes a construct that began on the given line.
func (p *parser) match(closing, opening string, line int) {
	if p.kind != closing && p.line != line {
		p.fail(fmt.Sprintf("'%s' expected (to close '%s' at line %d)", closing, opening, line))
	}
	p.expect(closing)
}

func (p *parser) name() string {
	name := p.text
	p.expect(nameToken)
	return name
}

func (p *parser) limit(count, most int, what string) {
	if count <= most {
		return
	}
	where := "main function"
	if p.fn.line > 0 {
		where = fmt.Sprint("function at line ", p.fn.line)
	}
	p.fail(fmt.Sprintf("too many %s (limit is %d) in %s", what, most, where))
}

// enter goes one level deeper, and returns what leave needs to come back.
func (p *parser) enter() (chain int) {
	p.nesting++
	p.limit(p.nesting, maxNesting, "nested levels")
	chain, p.chain = p.chain, 0
	return chain
}

// leave returns from enter. It keeps the longer of the inner and the outer chain,
// since later links add to the tree's height on top of both.
func (p *parser) leave(chain int) {
	p.nesting--
	p.chain = max(p.chain, chain)
}

func (p *parser) link() {
	p.chain++
	p.limit(p.chain, maxChain, "operations in a row")
}
