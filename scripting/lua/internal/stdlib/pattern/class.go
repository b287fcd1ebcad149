package pattern

import "strings"

// classes has, for each byte, one bit for every class letter that it belongs to
// in the C locale. The entry of %z, which Lua 5.4 still accepts, is among them.
var classes, classLetters = func() (table [256]uint32, letters uint32) {
	for letter, ranges := range map[byte]string{
		'a': "azAZ", 'c': "\x00\x1f\x7f\x7f", 'd': "09", 'g': "!~", 'l': "az", 'p': "!/:@[`{~",
		's': "\t\r  ", 'u': "AZ", 'w': "azAZ09", 'x': "09afAF", 'z': "\x00\x00",
	} {
		bit := uint32(1) << (letter - 'a')
		letters |= bit
		for ; ranges != ""; ranges = ranges[2:] {
			for c := ranges[0]; c <= ranges[1]; c++ {
				table[c] |= bit
			}
		}
	}
	return table, letters
}()

// inClass reports whether c matches "%" followed by letter.
func inClass(letter, c byte) bool {
	bit := classLetters & (1 << (letter | 0x20 - 'a'))
	if bit == 0 {
		return letter == c
	}
	return (classes[c]&bit != 0) == (letter >= 'a')
}

// inSet reports whether c matches the text between a set's brackets.
func inSet(set string, c byte) bool {
	set, negated := strings.CutPrefix(set, "^")
	for set != "" {
		found := set[0] == c
		width := 1
		switch {
		case set[0] == '%' && len(set) == 1: // left over after a range that ends in %
			found = c == ']'
		case set[0] == '%':
			found = inClass(set[1], c)
			width = 2
		case len(set) > 2 && set[1] == '-':
			found = set[0] <= c && c <= set[2]
			width = 3
		}
		if found {
			return !negated
		}
		set = set[width:]
	}
	return negated
}

// accepts reports whether c matches a class, as cutClass returns them.
func accepts(class string, c byte) bool {
	switch class[0] {
	case '.':
		return true
	case '%':
		return inClass(class[1], c)
	case '[':
		return inSet(class[1:len(class)-1], c)
	}
	return class[0] == c
}

// cutClass returns the character class that p begins with.
func cutClass(p string) (string, error) {
	switch {
	case p == "%":
		return "", errDanglingEscape
	case p[0] == '%':
		return p[:2], nil
	case p[0] != '[':
		return p[:1], nil
	}
	first := 1
	if strings.HasPrefix(p, "[^") {
		first = 2
	}
	for i := first; i < len(p); i++ {
		if p[i] == '%' {
			i++
		} else if p[i] == ']' && i > first {
			return p[:i+1], nil
		}
	}
	return "", errOpenSet
}

// IsLiteral reports whether a search for p is one for a substring.
func IsLiteral(p string) bool { return !strings.ContainsAny(p, specials) }

const specials = "^$*+?.([%-"
