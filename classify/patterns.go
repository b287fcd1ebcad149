package classify

import "fmt"

// A Matcher says whether a string is of a kind. All are safe for concurrent use.
type Matcher interface {
	Matches(s string) bool
}

// maxPatternBytes bounds a set's automaton; 10,000 crawler names are a fifth of it.
const maxPatternBytes = 1 << 20

// Patterns matches strings that hold any of a set of substrings, whatever their
// ASCII letter case.
type Patterns struct {
	// One of these is set, except in the zero Patterns, which matches nothing.
	short *shortList
	long  *automaton
}

// NewPatterns builds the set. It leaves out an empty pattern, which would match
// every visitor.
func NewPatterns(patterns []string) (*Patterns, error) {
	size, err := patternBytes(patterns)
	if err != nil {
		return nil, err
	}
	if size <= maxShortBytes {
		return &Patterns{short: newShortList(patterns)}, nil
	}
	return &Patterns{long: newAutomaton(patterns)}, nil
}

// patternBytes adds up the lengths of patterns, and fails past maxPatternBytes.
func patternBytes(patterns []string) (int, error) {
	size := 0
	for _, pattern := range patterns {
		size += len(pattern)
	}
	if size > maxPatternBytes {
		return 0, fmt.Errorf("the patterns add up to %d bytes; the limit is %d", size, maxPatternBytes)
	}
	return size, nil
}

// Matches reports whether s holds one of the patterns, in time linear in s.
func (p *Patterns) Matches(s string) bool {
	switch {
	case p.short != nil:
		return p.short.contains(s)
	case p.long != nil:
		_, end := p.long.advance(0, s)
		return end >= 0
	}
	return false
}

func appendLower(dst []byte, s string) []byte {
	for i := range len(s) {
		dst = append(dst, lower[s[i]])
	}
	return dst
}

var lower = func() (table [256]byte) {
	for c := range table {
		table[c] = byte(c)
		if 'A' <= c && c <= 'Z' {
			table[c] += 'a' - 'A'
		}
	}
	return table
}()
