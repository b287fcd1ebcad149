package classify

import "github.com/cloudflare/ahocorasick"

const (
	// maxShortBytes is the most that the patterns of a shortList may add up to.
	// Package ahocorasick takes over 4 KB for each byte, so this is about 280 KB.
	// It is no faster than the automaton, so nothing speaks for a higher limit.
	maxShortBytes = 64

	// foldBytes is how much text is searched at a time. It holds a usual user
	// agent, and must be well above maxShortBytes.
	foldBytes = 256
)

// A shortList searches for a few substrings with package ahocorasick. It calls
// only Contains, because Match writes to the matcher and so races.
type shortList struct {
	matcher *ahocorasick.Matcher
	longest int // the length of the longest pattern
}

// newShortList leaves out empty patterns.
func newShortList(patterns []string) *shortList {
	var list shortList
	var folded [][]byte
	for _, pattern := range patterns {
		if pattern != "" {
			folded = append(folded, appendLower(nil, pattern))
			list.longest = max(list.longest, len(pattern))
		}
	}
	list.matcher = ahocorasick.NewMatcher(folded)
	return &list
}

// contains searches a lower-case copy of s, since the library cannot ignore
// letter case. The copy is made on the stack, a piece at a time. The pieces
// overlap, so that a match which one of them cuts off lies whole in the next.
func (l *shortList) contains(s string) bool {
	var buffer [foldBytes]byte
	for {
		piece := buffer[:min(len(s), foldBytes)]
		for i := range piece {
			piece[i] = lower[s[i]]
		}
		if l.matcher.Contains(piece) {
			return true
		}
		if len(piece) == len(s) {
			return false
		}
		s = s[foldBytes-l.longest:]
	}
}
