package kdl

import "github.com/iocained/iocained/internal/format/tree"

// nodes reads up to a closing brace or the end of the text.
func (p *parser) nodes(depth int) ([]*Node, error) {
	var nodes []*Node
	for {
		if err := p.lineSpace(); err != nil {
			return nil, err
		}
		if r := p.peek(); r == eof || r == '}' {
			return nodes, nil
		}
		dropped, err := p.slashdash()
		if err != nil {
			return nil, err
		}
		n, err := p.node(depth)
		if err != nil {
			return nil, err
		}
		if !dropped {
			nodes = append(nodes, n)
		}
	}
}

func (p *parser) node(depth int) (*Node, error) {
	name, err := p.value()
	if err != nil {
		return nil, err
	}
	if name.Kind != tree.String {
		return nil, tree.Errorf(name.Pos, `a node begins with its name, not with %s; to continue the line above, end it with "\"`, name.Kind)
	}
	n := &Node{Pos: name.Pos, Type: name.Type, Name: name.Text}
	pastEntries := false
	for {
		before := p.at
		if err := p.nodeSpace(); err != nil {
			return nil, err
		}
		if p.peek() == eof || p.peek() == '}' || p.eat(";") || p.lineEnd() {
			return n, nil
		}
		dropped, err := p.slashdash()
		if err != nil {
			return nil, err
		}
		into := n
		if dropped {
			into = new(Node)
		}
		switch {
		case p.peek() == '{' && !into.HasBlock:
			pastEntries = true
			err = p.block(into, depth+1)
		case pastEntries:
			err = p.errorf(p.at, `nothing may follow a block: begin a new line, or put ";" after the "}"`)
		case p.at == before:
			err = p.unexpected("a space")
		default:
			err = p.entry(into)
		}
		if err != nil {
			return nil, err
		}
	}
}

func (p *parser) block(n *Node, depth int) (err error) {
	start := p.at
	if depth > maxDepth {
		return p.errorf(start, "blocks are nested deeper than the limit of %d", maxDepth)
	}
	p.at++
	n.HasBlock = true
	if n.Children, err = p.nodes(depth); err != nil {
		return err
	}
	if !p.eat("}") {
		return p.errorf(start, `this block is never closed: a "}" is missing`)
	}
	return nil
}

// entry reads an argument or a property.
func (p *parser) entry(n *Node) error {
	first, err := p.value()
	if err != nil {
		return err
	}
	end := p.at
	if err := p.nodeSpace(); err != nil {
		return err
	}
	if !p.eat("=") {
		p.at = end
		n.Args = append(n.Args, first)
		return nil
	}
	if first.Kind != tree.String || first.Type != nil {
		return tree.Errorf(first.Pos, `the key before "=" must be a string, without a type`)
	}
	if err := p.nodeSpace(); err != nil {
		return err
	}
	v, err := p.value()
	n.Props = append(n.Props, Prop{Pos: first.Pos, Key: first.Text, Value: v})
	return err
}

// unexpected describes the next character, with the habit that likely put it there.
func (p *parser) unexpected(want string) error {
	r := p.peek()
	if r == eof || isNewline(r) {
		return p.errorf(p.at, "expected %s before the end of the line", want)
	}
	var cure string
	switch r {
	case '=':
		cure = `: a setting is written as name "value", without "="`
	case '/':
		cure = ": put paths and networks in double quotes"
	case '[', ']', ',':
		cure = `: a list is written as "a" "b", and an address with brackets goes in double quotes`
	case '{':
		cure = ": a block opens on the same line as its name"
	case '#':
		cure = `: comments begin with "//"`
	case '"':
		cure = `: is a quote missing earlier? A raw string is written as #"text"#`
	}
	return p.errorf(p.at, "expected %s, not %q%s", want, string(r), cure)
}
