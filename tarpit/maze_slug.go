package tarpit

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/dchest/siphash"
)

// The slug format, version 1. Crawlers keep links in their queues for months, so
// nothing here may change: testdata/maze-v1.txt holds every release to it.
//
// After percent-decoding, a word is a run of ASCII letters, in either case, digits
// and non-ASCII bytes. All else separates words. Only a slug's last seven words
// count: one free word, then six check words. Each word has a keyed hash, whose low
// six bits are its bucket. A check word comes from the bucket that the hashes
// of the words before it call for. That makes 36 bits, and checking them takes
// neither the word list nor the separator.
const (
	slugVersion  = "maze slug 1\x00"
	checkWords   = 6
	bucketBits   = 6
	bucketCount  = 1 << bucketBits
	maxSlugWord  = 24 // bytes, decoded
	minSlugWord  = 3
	minSlugBytes = (minSlugWord+1)*checkWords + minSlugWord
	// slugWindow is how much of a segment's end is decoded: enough for seven
	// words, their separators and an extension, with every byte percent-encoded.
	slugWindow = 3 * (checkWords + 2) * (maxSlugWord + maxSeparator)
)

type slugKey struct{ k0, k1 uint64 }

func newSlugKey(version string, secret []byte) slugKey {
	sum := sha256.Sum256(append([]byte(version), secret...))
	return slugKey{binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:])}
}

// hash takes a decoded word of at most maxSlugWord bytes.
func (k slugKey) hash(word string) uint64 {
	var folded [maxSlugWord]byte
	for i := range len(word) {
		folded[i] = slugBytes[word[i]]
	}
	return siphash.Hash(k.k0, k.k1, folded[:len(word)])
}

// A checksum sums up the words so far.
type checksum uint64

func (c checksum) add(hash uint64) checksum { return checksum(scramble(uint64(c) + hash)) }

func (c checksum) nextBucket() uint64 { return uint64(c) >> (64 - bucketBits) }

// slugBytes maps each byte of a word to its lower case, and a separator to zero.
var slugBytes = func() (table [256]byte) {
	for c := range table {
		switch {
		case 'A' <= c && c <= 'Z':
			table[c] = byte(c) + 'a' - 'A'
		case 'a' <= c && c <= 'z', '0' <= c && c <= '9', c >= 0x80:
			table[c] = byte(c)
		}
	}
	return table
}()

// checkSlug tests whether a raw path segment ends in a slug, or in a slug and an extension.
func (k slugKey) checkSlug(segment string) verdict {
	if len(segment) < minSlugBytes {
		return noRoom
	}
	segment = segment[max(0, len(segment)-slugWindow):]
	if strings.IndexByte(segment, '%') >= 0 {
		var buf [slugWindow]byte
		return k.checkDecodedSlug(borrowString(appendUnescaped(buf[:0], segment)))
	}
	return k.checkDecodedSlug(segment)
}

func (k slugKey) checkDecodedSlug(s string) verdict {
	var words [checkWords + 2]string // filled from the end
	first := len(words)
	extension, dotted := false, false
	end := len(s)
	for first > 0 {
		for end > 0 && slugBytes[s[end-1]] == 0 {
			end--
		}
		start := end
		for start > 0 && slugBytes[s[start-1]] != 0 {
			start--
		}
		if start == end || end-start > maxSlugWord {
			break
		}
		dot := start > 0 && s[start-1] == '.'
		switch first {
		case len(words):
			extension = dot
		case len(words) - 1:
			dotted = dot
		}
		first--
		words[first] = s[start:end]
		end = start
	}
	// If dots separate the words, the last one may or may not be an extension.
	plain := (!extension || dotted) && areSlugWords(words[1:])
	extended := extension && areSlugWords(words[:checkWords+1])
	if !plain && !extended {
		return noRoom
	}
	return verdictOf(plain && k.checks(words[1:]) || extended && k.checks(words[:checkWords+1]))
}

func areSlugWords(words []string) bool {
	return !slices.ContainsFunc(words, func(word string) bool { return len(word) < minSlugWord })
}

func (k slugKey) checks(words []string) bool {
	sum := checksum(0).add(k.hash(words[0]))
	for _, word := range words[1:] {
		hash := k.hash(word)
		if hash%bucketCount != sum.nextBucket() {
			return false
		}
		sum = sum.add(hash)
	}
	return true
}

// appendUnescaped decodes percent signs. Unlike net/url it allocates nothing,
// and keeps a broken escape, such as one that slugWindow has cut.
func appendUnescaped(dst []byte, s string) []byte {
	const digits = "0123456789abcdef"
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '%' && i+2 < len(s) {
			hi, lo := strings.IndexByte(digits, slugBytes[s[i+1]]), strings.IndexByte(digits, slugBytes[s[i+2]])
			if hi >= 0 && lo >= 0 {
				c = byte(hi<<4 | lo)
				i += 2
			}
		}
		dst = append(dst, c)
	}
	return dst
}
