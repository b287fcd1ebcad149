package tarpit

import (
	"unicode"
	"unicode/utf8"
)

const (
	// maxWalks bounds the search for a text that ends well. A count of words that
	// leaves no choice takes about as many walks as a sentence has words.
	maxWalks = 128
	// maxSearchWords bounds it too, where the corpus goes on for long without a stop.
	maxSearchWords = 8192
	// retriedWords is the least that another walk writes anew, so that some sentence can fit.
	retriedWords = 12
	// ampleWords is what the paragraphs of a page aim at together. Filters of training data drop shorter pages.
	ampleWords = 64
)

// Append appends that many words, not escaped. They are whole sentences if the
// corpus has any that fit, and end with a full stop or the like.
func (m *Markov) Append(dst []byte, rng *Rng, words int) []byte {
	return m.onOneTopic(rng).appendProse(dst, rng, Range{words, words}, words, rawForm)
}

// appendParagraph appends one of a page's count paragraphs, escaped.
func (m *Markov) appendParagraph(dst []byte, rng *Rng, words Range, count int) []byte {
	ample := min(max(words.Min, ampleWords/count), words.Max)
	return m.appendProse(dst, rng, words, rng.InRange(ample, words.Max), htmlForm)
}

// appendProse appends sentences whose words are within the range, and near want.
func (m *Markov) appendProse(dst []byte, rng *Rng, words Range, want int, f form) []byte {
	if want <= 0 {
		return dst
	}
	if m.topic != nil {
		return m.topic.AppendSentences(dst, rng.Uint64(), words.Min, want, words.Max)
	}
	dst, last := m.search(dst, rng, goal{words, want, sentenceEnding, f})
	if m.ending(last) == sentenceEnding {
		whole := m.spell(last, f)
		return append(dst, whole[m.stemLen(last, f):len(whole)-1]...)
	}
	return append(dst, '.')
}

// appendHeading appends an escaped phrase with no punctuation at the end.
func (m *Markov) appendHeading(dst []byte, rng *Rng, words Range) []byte {
	want := words.pick(rng)
	if want <= 0 {
		return dst
	}
	if m.topic != nil {
		return m.topic.AppendTitle(dst, rng.Uint64(), max(words.Min, 1), words.Max)
	}
	dst, _ = m.search(dst, rng, goal{words, want, likelyEnding, htmlForm})
	return dst
}

// A goal is what a walk is to write.
type goal struct {
	words  Range
	want   int
	ending ending // the least that will do
	form   form
}

// A stop is a place after a word.
type stop struct {
	size   int // of the text
	words  int
	word   uint32
	ending ending
}

// search walks until a walk meets g, or else takes the one that ends best. It appends
// at least one word, up to the last one's trailing punctuation, and tells which word that was.
func (m *Markov) search(dst []byte, rng *Rng, g goal) (_ []byte, last uint32) {
	g.ending = min(g.ending, m.commonEnding)
	from := stop{size: len(dst)}
	var end, retry stop
	var best ending // of the walks that began at from
	var bestRng Rng
	for walks := 1; ; walks++ {
		before := *rng
		dst, end, retry = m.walk(dst, rng, from, g)
		if end.ending >= g.ending {
			break
		}
		if retry != from {
			from = retry
			best = noEnding
		} else if end.ending > best {
			best = end.ending
			bestRng = before
		}
		if walks*(g.words.Max-from.words) > maxSearchWords || walks == maxWalks {
			if best > end.ending {
				dst, end, _ = m.walk(dst, &bestRng, from, g)
			}
			break
		}
	}
	return dst[:end.size-len(m.spell(end.word, g.form))+m.stemLen(end.word, g.form)], end.word
}

// walk starts a sentence at from. It returns the best place to end, and the place
// from which to try again if that is not good enough.
func (m *Markov) walk(dst []byte, rng *Rng, from stop, g goal) (_ []byte, end, retry stop) {
	s := m.steps[m.starts[rng.below(len(m.starts))]]
	word := m.spell(s.word, g.form)
	r, size := utf8.DecodeRune(word)
	dst = append(utf8.AppendRune(dst[:from.size], unicode.ToTitle(r)), word[size:]...)
	retry = from
	local := *rng // which can stay in a register
	for words := from.words + 1; ; words++ {
		e := m.ending(s.word)
		if e != noEnding || words == g.want {
			here := stop{len(dst), words, s.word, e}
			if e == sentenceEnding && words < g.words.Min && words <= g.words.Max-retriedWords {
				retry = here
			}
			if words >= g.words.Min && e >= min(end.ending, g.ending) {
				end = here
				// A heading does not run on into a second sentence.
				if e >= g.ending && words >= g.want || e == sentenceEnding && g.ending < e {
					break
				}
			}
		}
		if words == g.words.Max {
			break
		}
		s = m.steps[int(s.next)+local.below(int(s.count))]
		dst = m.spell(s.word, g.form).appendTo(dst)
	}
	*rng = local
	return dst, end, retry
}
