package kdl

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

var escapes = map[rune]rune{'"': '"', '\\': '\\', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t', 's': ' '}

// A stringLine is one line of a string, with its escapes resolved.
type stringLine struct {
	at     int
	text   []rune
	indent int // how much of text is leading space; an escaped space is not
}

func (l *stringLine) blank() bool { return l.indent == len(l.text) }

// quoted reads a string from its first quote on. With hashes it is raw.
func (p *parser) quoted(start int, hashes string) (string, error) {
	multiline := p.eat(`"""`)
	closer := `"""` + hashes
	if !multiline {
		p.at++
		closer = `"` + hashes
	} else if !p.newline() {
		return "", p.errorf(start, `the text of a """ string must begin on the next line`)
	}
	var lines []stringLine
	line := stringLine{at: p.at}
	for !p.eat(closer) {
		switch r := p.peek(); {
		case r == eof, isNewline(r) && !multiline:
			return "", p.errorf(start, "this string is never closed: end it with %.20s", closer)
		case p.newline():
			lines = append(lines, line)
			line = stringLine{at: p.at}
		case r == '\\' && hashes == "":
			text, err := p.escape()
			if err != nil {
				return "", err
			}
			line.text = append(line.text, text...)
		default:
			if line.blank() && isSpace(r) {
				line.indent++
			}
			line.text = append(line.text, r)
			p.at++
		}
	}
	if !multiline {
		return string(line.text), nil
	}
	return p.dedent(lines, line)
}

// dedent takes from each line the indentation of the closing quotes.
func (p *parser) dedent(lines []stringLine, last stringLine) (string, error) {
	if !last.blank() {
		return "", p.errorf(last.at, `the closing """ must stand on a line of its own`)
	}
	texts := make([]string, len(lines))
	for i, l := range lines {
		if l.blank() {
			continue
		}
		if l.indent < last.indent || !slices.Equal(l.text[:last.indent], last.text) {
			return "", p.errorf(l.at, `this line must begin with the same spaces and tabs as the closing """`)
		}
		texts[i] = string(l.text[last.indent:])
	}
	return strings.Join(texts, "\n"), nil
}

// escape reads from a backslash on. Escaped white space stands for nothing.
func (p *parser) escape() ([]rune, error) {
	start := p.at
	p.at++
	if r, ok := escapes[p.peek()]; ok {
		p.at++
		return []rune{r}, nil
	}
	if p.eatWhile(func(r rune) bool { return isSpace(r) || isNewline(r) }) != "" {
		return nil, nil
	}
	if !p.eat("u{") {
		return nil, p.errorf(start, `unknown escape: write \\ for a backslash, or use a raw string, #"like this"#`)
	}
	digits := p.eatWhile(isWordChar)
	n, err := strconv.ParseUint(digits, 16, 24)
	if err != nil || len(digits) > 6 || !utf8.ValidRune(rune(n)) || !p.eat("}") {
		return nil, p.errorf(start, `\u{...} must hold a Unicode character's number, in 1 to 6 hexadecimal digits`)
	}
	return []rune{rune(n)}, nil
}
