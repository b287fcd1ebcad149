package kdl

import (
	"math/big"
	"regexp"
	"strings"

	"github.com/iocained/iocained/internal/format/tree"
)

var keywords = map[string]tree.Kind{
	"true": tree.Bool, "false": tree.Bool, "null": tree.Null,
	"inf": tree.Float, "-inf": tree.Float, "nan": tree.Float,
}

var (
	numberStart = regexp.MustCompile(`^[+-]?\.?[0-9]`)
	decimal     = regexp.MustCompile(`^[+-]?[0-9][0-9_]*(\.[0-9][0-9_]*)?([eE][+-]?[0-9][0-9_]*)?$`)
	otherBase   = regexp.MustCompile(`^[+-]?0(x[0-9a-fA-F][0-9a-fA-F_]*|o[0-7][0-7_]*|b[01][01_]*)$`)
)

// value reads a scalar and any (type) before it.
func (p *parser) value() (Value, error) {
	if !p.eat("(") {
		return p.scalar()
	}
	if err := p.nodeSpace(); err != nil {
		return Value{}, err
	}
	name, err := p.scalar()
	if err != nil {
		return Value{}, err
	}
	if name.Kind != tree.String {
		return Value{}, tree.Errorf(name.Pos, "a type must be a string, not %s", name.Kind)
	}
	if err := p.nodeSpace(); err != nil {
		return Value{}, err
	}
	if !p.eat(")") {
		return Value{}, p.unexpected(`")"`)
	}
	if err := p.nodeSpace(); err != nil {
		return Value{}, err
	}
	v, err := p.scalar()
	v.Type = &name.Text
	return v, err
}

func (p *parser) scalar() (Value, error) {
	start := p.at
	v := Value{Pos: p.pos(start), Kind: tree.String}
	hashes := p.eatWhile(func(r rune) bool { return r == '#' })
	if p.peek() == '"' {
		var err error
		v.Text, err = p.quoted(start, hashes)
		return v, err
	}
	v.Text = p.eatWhile(isWordChar)
	kind, isKeyword := keywords[v.Text]
	_, isMiscased := keywords[strings.ToLower(v.Text)]
	switch {
	case hashes == "#" && isKeyword:
		v.Kind = kind
	case hashes == "#" && isMiscased:
		return v, p.errorf(start, "write #%s in lower case", strings.ToLower(v.Text))
	case hashes != "":
		return v, p.errorf(start, `"#" begins only #true, #false, #null or a raw string; comments begin with "//"`)
	case isKeyword:
		return v, p.errorf(start, "write #%s: KDL 2 has no bare %[1]s", v.Text)
	case v.Text == "":
		return v, p.unexpected("a name or a value")
	case numberStart.MatchString(v.Text):
		return number(v)
	}
	return v, nil
}

// number turns a word that begins like a number into one.
func number(v Value) (Value, error) {
	base := 10
	switch {
	case len(v.Text) > maxNumberLength:
		return v, tree.Errorf(v.Pos, "this number is longer than the limit of %d characters", maxNumberLength)
	case otherBase.MatchString(v.Text):
		base = 0
	case !decimal.MatchString(v.Text):
		return v, tree.Errorf(v.Pos, "%.60s is not a number: if it is meant as text, put it in double quotes", v.Text)
	}
	digits := strings.ReplaceAll(v.Text, "_", "")
	if n, ok := new(big.Int).SetString(digits, base); ok {
		v.Kind = tree.Int
		v.Text = n.String()
	} else {
		v.Kind = tree.Float
		v.Text = strings.ToUpper(digits)
	}
	return v, nil
}
