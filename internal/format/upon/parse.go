package upon

import (
	"strings"
	"unicode"
)

type parser struct {
	scanner
	scopes   []scope // one for each open for or with; the index is its frame
	depth    int     // of open blocks
	trimNext bool    // the last tag ended in a hyphen
}

type scope struct {
	key, item string
	loop      bool
}

// A tag is the start of a {% block %}.
type tag struct {
	word string
	pos  int
}

// body parses up to the tag that continues or ends the block open, and returns
// that tag, read as far as its first word. The zero tag is the whole template.
func (p *parser) body(open tag) ([]node, tag) {
	var nodes []node
	for {
		if text := p.text(); text.text != "" {
			nodes = append(nodes, text)
		}
		if p.pos == len(p.src) {
			if open.word != "" {
				p.fail(open.pos, "this %s is never closed: add {%% end%[1]s %%}", open.word)
			}
			return nodes, tag{}
		}
		start := p.pos
		opener := p.src[p.pos+1]
		p.pos += 2
		if strings.HasPrefix(p.rest(), "-") {
			p.pos++
		}
		switch opener {
		case '#':
			p.comment(start)
		case '{':
			nodes = append(nodes, node{kind: printNode, pos: start, expr: p.expr(0)})
			p.endTag("}}")
		default:
			t := tag{p.peekWord(), start}
			p.pos += len(t.word)
			if t.word == "end"+open.word && open.word != "" || t.word == "else" && open.word == "if" {
				return nodes, t
			}
			nodes = append(nodes, p.block(t, open))
		}
	}
}

// text reads up to the next tag. Unlike the crate, it lets a stray "}}" pass,
// since style sheets and JSON are full of them.
func (p *parser) text() node {
	start := p.pos
	for ; p.pos < len(p.src); p.pos++ {
		if p.src[p.pos] == '{' && p.pos+1 < len(p.src) && strings.IndexByte("{%#", p.src[p.pos+1]) >= 0 {
			break
		}
	}
	text := p.src[start:p.pos]
	if p.trimNext {
		text = strings.TrimLeftFunc(text, unicode.IsSpace)
	}
	if rest := p.rest(); len(rest) > 2 && rest[2] == '-' {
		text = strings.TrimRightFunc(text, unicode.IsSpace)
	}
	return node{kind: textNode, pos: start, text: text}
}

func (p *parser) comment(start int) {
	inside, _, closed := strings.Cut(p.rest(), "#}")
	if !closed {
		p.fail(start, `this comment is never closed: add #}, or write "{ #" if it is CSS`)
		return
	}
	p.trimNext = strings.HasSuffix(inside, "-")
	p.pos += len(inside) + len("#}")
}

func (p *parser) endTag(closer string) {
	if p.trimNext = p.accept("-" + closer); !p.trimNext {
		p.expect(closer)
	}
}

func (p *parser) block(t, open tag) node {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > maxDepth {
		p.fail(t.pos, "blocks are nested more than %d deep", maxDepth)
		return node{}
	}
	switch t.word {
	case "if":
		return p.ifBlock(t)
	case "for":
		return p.forBlock(t)
	case "with":
		n := node{kind: withNode, expr: p.expr(0)}
		p.expectWord("as")
		return p.scoped(t, n, scope{item: p.name("a variable name")})
	case "include":
		p.fail(t.pos, "there are no other templates to include: paste the text here")
	case "else", "endif", "endfor", "endwith":
		if open.word == "" {
			p.fail(t.pos, "unexpected %s: no block is open", t.word)
		} else {
			p.fail(t.pos, "unexpected %s: close the open %s first, with {%% end%[2]s %%}", t.word, open.word)
		}
	default:
		p.fail(t.pos, "unknown block %.40q; the blocks are if, else if, else, for and with", t.word)
	}
	return node{}
}

func (p *parser) ifBlock(open tag) node {
	n := node{kind: ifNode, pos: open.pos}
	conditional := true
	for {
		var b branch
		if conditional {
			b.not = p.acceptWord("not")
			b.cond = p.expr(0)
		}
		p.endTag("%}")
		var end tag
		b.body, end = p.body(open)
		n.branches = append(n.branches, b)
		if end.word != "else" {
			p.endTag("%}")
			return n
		}
		if !conditional {
			p.fail(end.pos, "unexpected else: this if already has its final else")
		}
		conditional = p.acceptWord("if")
	}
}

func (p *parser) forBlock(open tag) node {
	s := scope{loop: true, item: p.name("a variable name")}
	if p.accept(",") {
		s.key = s.item
		s.item = p.name("a variable name")
	}
	p.expectWord("in")
	return p.scoped(open, node{kind: forNode, pairs: s.key != "", expr: p.expr(0)}, s)
}

// scoped parses the rest of a block that binds the variables of s.
func (p *parser) scoped(open tag, n node, s scope) node {
	p.endTag("%}")
	n.pos = open.pos
	n.frame = len(p.scopes)
	p.scopes = append(p.scopes, s)
	n.body, _ = p.body(open)
	p.scopes = p.scopes[:n.frame]
	p.endTag("%}")
	return n
}
