package syntax

import "fmt"

const (
	maxNesting = 200
	maxHeight  = 5000 // reached by operators, calls or "else if" in a row
)

type parser struct {
	file    *File
	tok     token
	nesting int
}

// Parse returns a file's items. Its error is an *Error.
func Parse(file *File) (items []*Node, err error) {
	defer Catch(&err)
	p := &parser{file: file, tok: file.scan(0)}
	for p.tok.class != end {
		items = append(items, p.item())
	}
	return items, nil
}

func (p *parser) pos() Pos { return Pos{p.file, p.tok.start} }

func (p *parser) next() string {
	text := p.tok.text
	p.tok = p.file.scan(p.tok.end)
	return text
}

func (p *parser) at(text string) bool { return p.tok.text == text }

func (p *parser) take(text string) bool {
	found := p.at(text)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expected(what string) {
	found := fmt.Sprintf("`%.40s`", p.tok.text)
	if p.tok.class == end {
		found = "the end of the file"
	}
	Fail(p.pos(), "expected %s, found %s", what, found)
}

func (p *parser) expect(text string) {
	if !p.take(text) {
		p.expected("`" + text + "`")
	}
}

func (p *parser) name() string {
	if p.tok.class != word {
		p.expected("a name")
	}
	return p.next()
}

func (p *parser) enter() {
	p.nesting++
	if p.nesting > maxNesting {
		Fail(p.pos(), "this is nested past the limit of %d levels", maxNesting)
	}
}

func (p *parser) leave() { p.nesting-- }

func node(kind Kind, pos Pos, text string, kids ...*Node) *Node {
	n := &Node{Kind: kind, Pos: pos, Text: text, Kids: kids}
	for _, kid := range kids {
		if kid != nil {
			n.height = max(n.height, kid.height+1)
		}
	}
	if n.height > maxHeight {
		Fail(pos, "this is past the limit of %d operations in a row", maxHeight)
	}
	return n
}

// list reads what stands between two brackets, separated by commas.
func (p *parser) list(opening, closing string, one func() *Node) (nodes []*Node) {
	p.expect(opening)
	for !p.take(closing) {
		nodes = append(nodes, one())
		if !p.take(",") && !p.at(closing) {
			p.expected("`,` or `" + closing + "`")
		}
	}
	return nodes
}

// entries reads a list of "name: value".
func (p *parser) entries(opening, closing string, value func() *Node) []*Node {
	return p.list(opening, closing, func() *Node {
		pos := p.pos()
		name := p.name()
		p.expect(":")
		return node(Entry, pos, name, value())
	})
}

func (p *parser) item() *Node {
	switch {
	case p.at("import"):
		return p.importing()
	case p.take("fn"), p.take("function"): // the latter is iocaine 2's
		return p.function(Function)
	case p.take("filtermap"), p.take("filter"):
		return p.function(Filtermap)
	case p.take("test"):
		return node(Test, p.pos(), p.name(), p.block())
	case !p.take("type"):
		p.expected("`fn`, `filtermap`, `type`, `test` or `import`")
	}
	n := node(TypeDecl, p.pos(), p.name())
	n.Type = node(Record, p.pos(), "", p.entries("{", "}", p.typ)...)
	return n
}

func (p *parser) function(kind Kind) *Node {
	pos := p.pos()
	name := p.name()
	params := p.entries("(", ")", p.typ)
	var result *Node
	if kind == Function && p.take("->") {
		result = p.typ()
	}
	n := node(kind, pos, name, append(params, p.block())...)
	n.Type = result
	return n
}

func (p *parser) importing() *Node {
	p.expect("import")
	path := p.path()
	p.expect(";")
	return node(Import, path.Pos, path.Text, path)
}

func (p *parser) path() *Node {
	n := node(Name, p.pos(), p.name())
	for p.take(".") {
		n = node(Field, p.pos(), p.name(), n)
	}
	return n
}

func (p *parser) typ() (n *Node) {
	p.enter()
	defer p.leave()
	pos := p.pos()
	switch {
	case p.take("!"):
		n = node(Never, pos, "")
	case p.take("("):
		p.expect(")")
		n = node(Unit, pos, "")
	case p.at("{"):
		n = node(Record, pos, "", p.entries("{", "}", p.typ)...)
	case p.tok.class != word:
		p.expected("a type")
	default:
		kids := []*Node{p.path()}
		if p.at("[") {
			kids = append(kids, p.list("[", "]", p.typ)...)
		}
		n = node(Generic, pos, "", kids...)
	}
	for p.take("?") {
		n = node(Optional, n.Pos, "", n)
	}
	return n
}

func (p *parser) block() *Node {
	p.enter()
	defer p.leave()
	pos := p.pos()
	p.expect("{")
	var statements []*Node
	for !p.take("}") {
		n, ended := p.statement()
		statements = append(statements, n)
		if !ended && p.take("}") {
			return node(Block, pos, "", statements...)
		}
	}
	return node(Block, pos, "", append(statements, nil)...)
}

// statement also reports whether a semicolon ended it.
func (p *parser) statement() (n *Node, ended bool) {
	switch {
	case p.at("import"):
		return p.importing(), true
	case p.take("let"):
		return p.let(), true
	case p.at("if"), p.at("match"), p.at("while"):
		return p.primary(), p.take(";")
	case p.tok.class == end:
		p.expected("`}`")
	}
	n = p.expression()
	ended = p.take(";")
	if !ended && !p.at("}") && n.Kind != Block {
		p.expected("`;`")
	}
	return n, ended
}

func (p *parser) let() *Node {
	pos := p.pos()
	name := p.name()
	var typ *Node
	if p.take(":") {
		typ = p.typ()
	}
	p.expect("=")
	n := node(Let, pos, name, p.expression())
	n.Type = typ
	p.expect(";")
	return n
}
