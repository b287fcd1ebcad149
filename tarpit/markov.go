package tarpit

import (
	"fmt"
	"math"
	"unicode"
	"unicode/utf8"

	"github.com/iocained/iocained/tarpit/internal/prose"
)

// A Markov writes text in which each word has followed the two before it
// somewhere in a corpus. One from [NewKeyedMarkov] follows a grammar instead.
//
// It holds one step for each word of the corpus, grouped by the two words before
// it. A step names the run of steps that may follow, so writing looks nothing up,
// and a common word is picked more often because it stands in the run more often.
// The corpus is read as a ring, so the chain has no dead end.
type Markov struct {
	steps        []step
	starts       []uint32 // the steps that begin a sentence
	spellings    []byte
	commonEnding ending // the best that the corpus has enough of to search for

	// A keyed Markov has only topics, and each of those only a topic.
	topics []*Markov
	topic  *prose.Topic
}

type step struct {
	word        uint32 // offset into spellings
	next, count uint32 // the steps that may follow
}

// A form is one way to spell a word.
type form uint32

// Each distinct word has one record in spellings: a header of five bytes, the
// word and a space, and the same again for HTML if that differs. Each form is the
// offset of its two header bytes: the length with the space, and the length
// without trailing punctuation. The last header byte is the word's ending.
const (
	rawForm  form = 0
	htmlForm form = 2

	endingByte     = 4
	spellingHeader = 5
)

// NewMarkov trains a chain on texts, which may hold 256 MiB in all, in time that
// is linear in their size. One word is enough.
func NewMarkov(texts ...string) (*Markov, error) {
	if err := checkTexts(texts); err != nil {
		return nil, fmt.Errorf("training corpus: %w", err)
	}
	var m Markov
	corpus, offsets := m.learnWords(texts)
	n := len(corpus)
	at := func(i int) uint32 { return corpus[i%n] }

	// Two stable counting sorts order the positions by the pair that starts there.
	order, rank := make([]uint32, n), make([]uint32, n)
	for i := range order {
		order[i] = uint32(i)
	}
	sortByWord(rank, order, corpus, 1, len(offsets))
	sortByWord(order, rank, corpus, 0, len(offsets))
	samePair := func(p, q uint32) bool { return at(int(p)) == at(int(q)) && at(int(p)+1) == at(int(q)+1) }
	inTextOrder(order, rank, samePair)

	m.steps = make([]step, n)
	for first := 0; first < n; {
		end := first
		p := int(order[first])
		for end < n && samePair(order[end], order[first]) {
			end++
		}
		// The step of the position before each pair writes the pair's second word.
		for _, q := range order[first:end] {
			m.steps[rank[(int(q)+n-1)%n]] = step{offsets[at(p+1)], uint32(first), uint32(end - first)}
		}
		first = end
	}

	for p, i := range rank {
		if m.ending(offsets[at(p+1)]) == sentenceEnding {
			if r, _ := utf8.DecodeRune(m.spell(m.steps[i].word, rawForm)); unicode.IsLetter(r) && !unicode.IsLower(r) {
				m.starts = append(m.starts, i)
			}
		}
	}
	m.commonEnding = m.bestCommonEnding()
	// With hardly any sentences, every page would open alike.
	if len(m.starts) <= n/1000 {
		m.starts = rank
	}
	return &m, nil
}

// inTextOrder moves the runs of equal pairs in order to where each first occurs in
// the corpus, and fills rank with the inverse of order. Most pairs occur once, so
// a walk then reads neighbouring steps and seldom waits for memory.
func inTextOrder(order, rank []uint32, samePair func(p, q uint32) bool) {
	const follower = math.MaxUint32
	for i, p := range order {
		rank[p] = uint32(i)
		if i > 0 && samePair(order[i-1], p) {
			rank[p] = follower
		}
	}
	// A follower is any position in a run but the first. It comes later in the corpus
	// than the first, so the loop has ranked it before reaching it.
	ranked := make([]bool, len(order))
	next := uint32(0)
	for p := range rank {
		if ranked[p] {
			continue
		}
		// p begins a run. Rank it, and then its followers.
		for i := int(rank[p]); i < len(order); i++ {
			q := order[i]
			if int(q) != p && rank[q] != follower {
				break
			}
			rank[q] = next
			ranked[q] = true
			next++
		}
	}
	for p, i := range rank {
		order[i] = uint32(p)
	}
}

// learnWords fills m.spellings. It returns the corpus as word numbers, and where
// each number's spelling is.
func (m *Markov) learnWords(texts []string) (corpus, offsets []uint32) {
	n := 0
	for range splitWords(texts) {
		n++
	}
	corpus = make([]uint32, 0, n)
	numbers := make(map[string]uint32)
	// Records are measured first: growing the slice would cost five times its size.
	var record []byte
	size := 0
	for word := range splitWords(texts) {
		number, ok := numbers[word]
		if !ok {
			number = uint32(len(offsets))
			numbers[word] = number
			offsets = append(offsets, uint32(size))
			record = appendSpelling(record[:0], word)
			size += len(record)
		}
		corpus = append(corpus, number)
	}
	m.spellings = make([]byte, size+shortBytes)
	endings := learnEndings(numbers, corpus)
	for word, number := range numbers {
		copy(m.spellings[offsets[number]:], appendSpelling(record[:0], word))
		m.spellings[offsets[number]+endingByte] = byte(endings[number])
	}
	return corpus, offsets
}

func appendSpelling(dst []byte, word string) []byte {
	stem := stemOf(word)
	if stem == "" {
		stem = word
	}
	var buf [5 * maxWordBytes]byte
	escaped := appendEscaped(buf[:0], stem)
	escapedStem := len(escaped)
	escaped = appendEscaped(escaped, word[len(stem):])

	dst = append(dst, byte(len(word)+1), byte(len(stem)), byte(len(escaped)+1), byte(escapedStem), byte(noEnding))
	dst = append(append(dst, word...), ' ')
	if len(escaped) != len(word) {
		dst = append(append(dst, escaped...), ' ')
	}
	return dst
}

// sortByWord copies the positions in src to dst, ordered by the word that stands
// ahead places after each.
func sortByWord(dst, src, corpus []uint32, ahead, distinct int) {
	place := make([]uint32, distinct+1)
	for _, word := range corpus {
		place[word+1]++
	}
	for i := range distinct {
		place[i+1] += place[i]
	}
	for _, p := range src {
		word := corpus[(int(p)+ahead)%len(corpus)]
		dst[place[word]] = p
		place[word]++
	}
}

// spell returns a word and the space after it.
func (m *Markov) spell(word uint32, f form) short {
	record := m.spellings[word:]
	size := int(record[f])
	start := spellingHeader
	if rawSize := int(record[rawForm]); size != rawSize {
		start += rawSize
	}
	return record[start : start+size]
}

func (m *Markov) stemLen(word uint32, f form) int { return int(m.spellings[word+uint32(f)+1]) }

func (m *Markov) ending(word uint32) ending { return ending(m.spellings[word+endingByte]) }
