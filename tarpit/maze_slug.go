package tarpit

import (
	"crypto/sha256"
	"encoding/binary"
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
	minSlugBytes = 2*checkWords + 1
	// slugWindow is how much of a segment's end is decoded: enough for seven
	// words, their separators and an extension, with every byte percent-encoded.
	slugWindow = 3 * (checkWords + 2) * (maxSlugWord + maxSeparator)
)

type slugKey struct{ k0, k1 uint64 }

func newSlugKey(secret []byte) slugKey {
	sum := sha256.Sum256(append([]byte(slugVersion), secret...))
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

// signed reports whether a raw path segment ends in a slug, or in a slug and an extension.
func (k slugKey) signed(segment string) bool {
	if len(segment) < minSlugBytes {
		return false
	}
	segment = segment[max(0, len(segment)-slugWindow):]
	if strings.IndexByte(segment, '%') >= 0 {
		var buf [slugWindow]byte
		return k.signedDecoded(borrowString(appendUnescaped(buf[:0], segment)))
	}
	return k.signedDecoded(segment)
}

func (k slugKey) signedDecoded(s string) bool {
	var words [checkWords + 2]string // filled from the end
	first := len(words)
	extension := false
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
		if first == len(words) {
			extension = start > 0 && s[start-1] == '.'
		}
		first--
		words[first] = s[start:end]
		end = start
	}
	// A dot may also be the separator, so its last word is tried both ways.
	return first <= 1 && k.checks(words[1:]) || first == 0 && extension && k.checks(words[:checkWords+1])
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
