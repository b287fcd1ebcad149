package kdl

import (
	"strings"
	"unicode"
)

func isSpace(r rune) bool { return r == '\t' || unicode.Is(unicode.Zs, r) }

func isNewline(r rune) bool {
	return '\n' <= r && r <= '\r' || r == 0x85 || r == 0x2028 || r == 0x2029
}

// isForbidden reports whether KDL forbids a character: a control, or a mark that
// makes text look different from how it parses.
func isForbidden(r rune) bool {
	return r <= 0x08 || 0x0e <= r && r <= 0x1f || r == 0x7f || r == 0x200e || r == 0x200f ||
		0x202a <= r && r <= 0x202e || 0x2066 <= r && r <= 0x2069 || r == 0xfeff
}

func isWordChar(r rune) bool {
	return r != eof && !isSpace(r) && !isNewline(r) && !strings.ContainsRune(`\/(){};[]"#=`, r)
}

func (p *parser) newline() bool {
	if p.eat("\r\n") {
		return true
	}
	if !isNewline(p.peek()) {
		return false
	}
	p.at++
	return true
}

// lineEnd steps over a newline, with any // comment before it.
func (p *parser) lineEnd() bool {
	comment := p.eat("//")
	if comment {
		p.eatWhile(func(r rune) bool { return !isNewline(r) })
	}
	return p.newline() || comment
}

// blanks steps over spaces and /* comments */, which nest.
func (p *parser) blanks() error {
	for {
		p.eatWhile(isSpace)
		start := p.at
		if !p.eat("/*") {
			return nil
		}
		for depth := 1; depth > 0; {
			switch {
			case p.peek() == eof:
				return p.errorf(start, `this comment is never closed: end it with "*/"`)
			case p.eat("/*"):
				depth++
			case p.eat("*/"):
				depth--
			default:
				p.at++
			}
		}
	}
}

// nodeSpace steps over what may stand within a node: blanks and continued lines.
func (p *parser) nodeSpace() error {
	for {
		if err := p.blanks(); err != nil {
			return err
		}
		start := p.at
		if !p.eat(`\`) {
			return nil
		}
		if err := p.blanks(); err != nil {
			return err
		}
		if !p.lineEnd() && p.peek() != eof {
			return p.errorf(start, `a "\" continues a line, so it must be the last thing on it`)
		}
	}
}

// lineSpace steps over what may stand between nodes.
func (p *parser) lineSpace() error {
	for {
		if err := p.nodeSpace(); err != nil || !p.lineEnd() {
			return err
		}
	}
}

// slashdash steps over a /-, which comments out the next node, entry or block.
func (p *parser) slashdash() (bool, error) {
	start := p.at
	if !p.eat("/-") {
		return false, nil
	}
	if err := p.lineSpace(); err != nil {
		return false, err
	}
	if r := p.peek(); r == eof || r == '}' || r == ';' {
		return false, p.errorf(start, `nothing follows this "/-" for it to comment out`)
	}
	return true, nil
}
