package tarpit

import (
	"encoding/binary"
	"strings"

	"github.com/dchest/siphash"
)

// The link format, version 2. Nothing here may change: testdata/maze-v2.txt holds every release to it.
//
// The checksum is spread over the tail of a path or of a query, which is split into
// tokens as a slug is into words. Up to two extensions do not count. Each token has a
// value, whose low bits can carry a part of the checksum:
//
//	a number of up to 4 digits    none, so that it can be part of a date
//	a number of 5 to 19 digits    3 bits for each digit but the first
//	8 or more hexadecimal digits  4 bits for each digit but the first, 60 at most
//	a word                        9 bits of its keyed hash
//
// Tokens are taken from the end until they hold 36 bits; in front of a slash, only
// numbers do. The seed is the rest of the first token taken or, if that is a word, the token
// or date before it. The seed and the values so far decide the bits of each token.
//
// A URL is given one test only, so that the chances of the formats do not add up: that of
// version 1 if it ends in seven words, else that of its path if this can hold 36 bits, else that of its query.
const (
	tailVersion   = "maze tail 2\x00"
	tailBits      = 36
	wordBits      = 9
	maxTailTokens = 10
	maxShortDigit = 4
	maxDigits     = 19
	minHexDigits  = 8
	maxExtension  = 5
)

type tokenKind uint8

const (
	wordToken  tokenKind = iota
	shortToken           // a number that carries nothing
	numberToken
	hexToken
)

// A token is a part of a link's tail.
type token struct {
	value uint64
	size  int // in characters
	kind  tokenKind
	bits  uint8 // of the checksum
}

// room returns how many bits of the checksum fit.
func (t *token) room() int {
	switch t.kind {
	case wordToken:
		return wordBits
	case numberToken:
		return 3 * (t.size - 1)
	case hexToken:
		return 4 * min(t.size-1, 15)
	default:
		return 0
	}
}

// A tally shares out the checksum among tokens, from the last to the first.
type tally struct{ bits int }

// take gives t its share, and reports whether the tail begins with t.
func (y *tally) take(t *token) bool {
	if y.bits >= tailBits {
		t.bits = 0
		return t.kind != shortToken || t.size > 2 // a day or a month is not yet the whole date
	}
	share := t.room()
	if t.kind != wordToken {
		share = min(share, tailBits-y.bits)
	}
	t.bits = uint8(share)
	y.bits += share
	return y.bits >= tailBits && t.kind != wordToken
}

// classifyToken takes a token that is not empty. It leaves a word without its value, which is costly.
func classifyToken(text string) token {
	var decimal, hex uint64
	letters := false
	for i := range len(text) {
		c := slugBytes[text[i]]
		switch {
		case c <= '9':
			decimal = decimal*10 + uint64(c-'0')
			hex = hex<<4 | uint64(c-'0')
		case c <= 'f':
			letters = true
			hex = hex<<4 | uint64(c-'a'+10)
		default:
			return token{size: len(text)}
		}
	}
	switch {
	case !letters && len(text) <= maxShortDigit:
		return token{kind: shortToken, size: len(text), value: decimal}
	case !letters && len(text) <= maxDigits:
		return token{kind: numberToken, size: len(text), value: decimal}
	case len(text) >= minHexDigits:
		return token{kind: hexToken, size: len(text), value: hex}
	}
	return token{size: len(text)}
}

// lastToken returns where the last token of s starts and ends.
func lastToken(s string) (start, end int) {
	end = len(s)
	for end > 0 && slugBytes[s[end-1]] == 0 {
		end--
	}
	start = end
	for start > 0 && slugBytes[s[start-1]] != 0 {
		start--
	}
	return start, end
}

// cutExtension splits "name.html" in front of the dot.
func cutExtension(s string) (stem, extension string) {
	start, end := lastToken(s)
	if end < len(s) || start < 2 || s[start-1] != '.' || end-start > maxExtension || s[start] <= '9' {
		return s, ""
	}
	return s[:start-1], s[start-1:]
}

// A verdict is the result of looking for a checksum.
type verdict uint8

const (
	noRoom verdict = iota // nothing was tested
	unsigned
	signed
)

func verdictOf(passed bool) verdict {
	if passed {
		return signed
	}
	return unsigned
}

// checkTail tests the end of a raw path or query.
func (m *Maze) checkTail(s string) verdict {
	s = s[max(0, len(s)-slugWindow):]
	if strings.IndexByte(s, '%') >= 0 {
		var buf [slugWindow]byte
		return m.checkDecodedTail(borrowString(appendUnescaped(buf[:0], s)))
	}
	return m.checkDecodedTail(s)
}

func (m *Maze) checkDecodedTail(s string) verdict {
	s, _ = cutExtension(strings.TrimRight(s, "/"))
	s, _ = cutExtension(s)
	segment := strings.LastIndexByte(s, '/')
	var tokens [maxTailTokens]token
	var starts [maxTailTokens]int
	var y tally
	rest := s
	for i := maxTailTokens - 1; i >= 0; i-- {
		start, end := lastToken(rest)
		if start == end {
			break
		}
		t := &tokens[i]
		*t = classifyToken(s[start:end])
		if t.kind == wordToken && (start < segment || t.size > maxSlugWord) {
			break
		}
		starts[i] = start
		if y.take(t) {
			return verdictOf(m.checkTokens(s, tokens[i:], starts[i:]))
		}
		rest = s[:start]
	}
	return noRoom
}

func (m *Maze) checkTokens(s string, tokens []token, starts []int) bool {
	var sum checksum
	for i := range tokens {
		t := &tokens[i]
		if t.kind == wordToken {
			t.value = wordValue(m.key.hash(s[starts[i]:][:t.size]))
		}
		if i == 0 {
			sum = m.tailKey.seed(t)
		}
		if t.value&(1<<t.bits-1) != sum.next(t.bits) {
			return false
		}
		sum = sum.add(t.value)
	}
	return true
}

// wordValue leaves out the bits that version 1 uses.
func wordValue(hash uint64) uint64 { return hash >> bucketBits }

// seed starts a checksum from what the first token has beside its share.
func (k slugKey) seed(first *token) checksum {
	var b [9]byte
	binary.LittleEndian.PutUint64(b[:], first.value>>first.bits)
	b[8] = first.bits
	return checksum(siphash.Hash(k.k0, k.k1, b[:]))
}

func (c checksum) next(bits uint8) uint64 { return uint64(c) >> (64 - bits) }
