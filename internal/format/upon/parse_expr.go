package upon

import (
	"slices"
	"strconv"
	"strings"
)

// expr parses an operand and its filters: "a | f: b" means f(a, b).
func (p *parser) expr(depth int) *expr {
	e := p.operand(depth)
	for p.accept("|") {
		depth++
		pos := p.skipSpace()
		p.checkDepth(depth)
		name := p.name("a filter name")
		args := []*expr{e}
		for more := p.accept(":"); more; more = p.accept(",") {
			args = append(args, p.operand(depth))
		}
		e = p.call(pos, name, args)
	}
	return e
}

func (p *parser) checkDepth(depth int) {
	if depth > maxDepth {
		p.fail(p.pos, "this expression is nested more than %d deep", maxDepth)
	}
}

func (p *parser) operand(depth int) *expr {
	p.checkDepth(depth)
	e := &expr{pos: p.skipSpace()}
	unsigned := strings.TrimPrefix(strings.TrimPrefix(p.rest(), "+"), "-")
	switch {
	case unsigned != "" && isDigit(unsigned[0]):
		e.literal = p.number()
	case p.accept(`"`):
		e.literal = String(p.quoted())
	case p.acceptWord("true"):
		e.literal = Bool(true)
	case p.acceptWord("false"):
		e.literal = Bool(false)
	case p.accept("("):
		e = p.expr(depth + 1)
		p.expect(")")
	case p.accept("["):
		e.kind = listExpr
		p.separated("]", func() { e.args = append(e.args, p.expr(depth+1)) })
	case p.accept("{"):
		e.kind = mapExpr
		p.separated("}", func() {
			e.keys = append(e.keys, p.mapKey())
			p.expect(":")
			e.args = append(e.args, p.expr(depth+1))
		})
	default:
		optional := p.accept("?.")
		if !optional {
			p.accept(".")
		}
		name := p.name("a value")
		if optional || !p.accept("(") {
			return p.variable(member{pos: e.pos, key: name, index: -1, optional: optional})
		}
		p.separated(")", func() { e.args = append(e.args, p.expr(depth+1)) })
		return p.call(e.pos, name, e.args)
	}
	return e
}

// separated parses items with commas between them, up to closer.
func (p *parser) separated(closer string, item func()) {
	for !p.accept(closer) {
		item()
		if !p.accept(",") {
			p.expect(closer)
			return
		}
	}
}

func (p *parser) mapKey() string {
	if p.accept(`"`) {
		return p.quoted()
	}
	return p.name("a key")
}

func (p *parser) call(pos int, name string, args []*expr) *expr {
	f := filters[name]
	switch {
	case f == nil:
		p.fail(pos, "unknown filter %.40q; the filters are %s", name, filterNames())
	case len(args) != 1+len(f.params):
		p.fail(pos, "wrong number of arguments: write %s", f.usage(name))
	}
	return &expr{kind: callExpr, pos: pos, filter: f, args: args}
}

func (p *parser) variable(first member) *expr {
	path := []member{first}
	for {
		m := member{index: -1, optional: p.accept("?.")}
		if !m.optional && !p.accept(".") {
			break
		}
		m.pos = p.skipSpace()
		m.key = p.peekWord()
		if m.key == "" {
			p.unexpected("a key or an index")
		} else if isDigit(m.key[0]) {
			var err error
			if m.index, err = strconv.Atoi(m.key); err != nil {
				p.unexpected("a key or an index")
			}
		}
		p.accept(m.key)
		path = append(path, m)
	}
	for i, s := range slices.Backward(p.scopes) {
		e := &expr{pos: first.pos, frame: i, path: path[1:]}
		switch {
		case s.loop && first.key == "loop":
			e.kind = loopExpr
		case first.key == s.key:
			e.kind = keyExpr
		case first.key == s.item:
			e.kind = itemExpr
		default:
			continue
		}
		return e
	}
	return &expr{kind: rootExpr, pos: first.pos, path: path}
}
