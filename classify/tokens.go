package classify

import "strings"

// Tokens matches strings that hold any of a set of names as a whole word, in any
// ASCII letter case: no letter or digit goes on where the name ends.
type Tokens struct {
	automaton *automaton
	names     []string
	generic   []bool // by name; nil unless made by NewCrawlers
}

// NewTokens builds the set, leaving out an empty name.
func NewTokens(names []string) (*Tokens, error) {
	if _, err := patternBytes(names); err != nil {
		return nil, err
	}
	return &Tokens{automaton: newAutomaton(names), names: names}, nil
}

// NewCrawlers is NewTokens for user agents. Other programs also call themselves
// a "spider" or an "operator", so a name that is one short word counts only
// where an agent names itself: at its start, after "compatible;", or as a
// product such as "Name/1.0".
func NewCrawlers(names []string) (*Tokens, error) {
	t, err := NewTokens(names)
	if err != nil {
		return nil, err
	}
	t.generic = make([]bool, len(names))
	for i, name := range names {
		name = strings.ToLower(name)
		oneWord := !strings.ContainsFunc(name, func(r rune) bool { return r < 'a' || r > 'z' })
		t.generic[i] = oneWord && len(name) <= len("operator") && (name == "bot" || name == "robot" || !strings.HasSuffix(name, "bot"))
	}
	return t, nil
}

// Matches reports whether s holds one of the names.
func (t *Tokens) Matches(s string) bool {
	_, found := t.Find(s)
	return found
}

// Find returns the name that ends first in s, spelt as it was given.
func (t *Tokens) Find(s string) (string, bool) {
	a, end := t.automaton, 0
	for state, n := a.advance(0, s); n >= 0; state, n = a.advance(state, s[end:]) {
		end += n
		for at := a.found[state]; at != 0; at = a.found[a.fallback[at]] {
			i := a.word[at]
			start := end - len(t.names[i])
			if !splitsWord(s, start) && !splitsWord(s, end) && (t.generic == nil || !t.generic[i] || namesItself(s[:start], s[end:])) {
				return t.names[i], true
			}
		}
	}
	return "", false
}

func splitsWord(s string, at int) bool {
	return at > 0 && at < len(s) && inWord(s[at-1]) && inWord(s[at])
}

func inWord(c byte) bool {
	return 'a' <= lower[c] && lower[c] <= 'z' || '0' <= c && c <= '9' || c >= 0x80
}

func namesItself(before, after string) bool {
	before = strings.TrimRight(before, " ")
	after = strings.TrimLeft(after, " ")
	if before == "" || strings.HasSuffix(before, "compatible;") {
		return after == "" || strings.IndexByte("/;()+0123456789", after[0]) >= 0
	}
	// Elsewhere the name must be a whole product, as in "Name/1.0", and not the last
	// word of a longer name.
	return strings.HasPrefix(after, "/") && strings.IndexByte(";)0123456789", before[len(before)-1]) >= 0
}
