package tarpit

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// An ending says how well a text can stop after a word. It is learned from the
// corpus's punctuation, so it needs no knowledge of the language.
type ending byte

const (
	noEnding       ending = iota
	likelyEnding          // elsewhere in the corpus, the word often stands before punctuation
	clauseEnding          // it has a comma or the like
	sentenceEnding        // it has a full stop or the like
)

const (
	closingMarks = `"')]”’“»«」』）`
	// wideStops end a word although no space follows them.
	wideStops = "。！？，、；：．｡"
	// A word is a likely ending if punctuation follows it once for this many times that none does.
	likelyEndingOdds = 2
)

func stemOf(word string) string {
	return strings.TrimRightFunc(word, func(r rune) bool { return !inWord(r) })
}

// markedEnding reads a word's own punctuation.
func markedEnding(word string) ending {
	last, _ := utf8.DecodeLastRuneInString(strings.TrimRight(word, closingMarks))
	switch {
	case unicode.Is(unicode.Sentence_Terminal, last):
		return sentenceEnding
	case unicode.Is(unicode.Terminal_Punctuation, last):
		return clauseEnding
	}
	return noEnding
}

// learnEndings returns the ending of each word, by its number.
func learnEndings(numbers map[string]uint32, corpus []uint32) []ending {
	counts := make([]uint32, len(numbers))
	for _, number := range corpus {
		counts[number]++
	}
	endings := make([]ending, len(numbers))
	marked := make([]uint32, len(numbers)) // how often a bare word also occurs with punctuation
	for word, number := range numbers {
		mark := markedEnding(word)
		if mark == noEnding {
			continue
		}
		bare, occursBare := numbers[stemOf(word)]
		if isAbbreviation(word, counts[number], counts[bare], occursBare) {
			continue
		}
		endings[number] = mark
		if occursBare {
			marked[bare] += counts[number]
		}
	}
	for number, count := range counts {
		if marked[number] > 1 && marked[number]*likelyEndingOdds >= count {
			endings[number] = likelyEnding
		}
	}
	return endings
}

// bestCommonEnding returns the best ending that more than one word in 1,000 has.
func (m *Markov) bestCommonEnding() ending {
	var counts [sentenceEnding + 1]int
	for _, s := range m.steps {
		counts[m.ending(s.word)]++
	}
	best := sentenceEnding
	for best > noEnding && counts[best] <= len(m.steps)/1000 {
		best--
	}
	return best
}

// isAbbreviation guesses whether a word's dot is its own, as in "J.", "e.g." and "Mr.".
// It errs toward yes, which only costs a place to stop.
func isAbbreviation(word string, count, bareCount uint32, occursBare bool) bool {
	stem, dotted := strings.CutSuffix(word, ".")
	letters := utf8.RuneCountInString(stem)
	first, _ := utf8.DecodeRuneInString(stem)
	if !dotted || !unicode.In(first, unicode.Upper, unicode.Lower) {
		return false
	}
	if letters == 1 || letters <= 5 && strings.Contains(stem, ".") {
		return true
	}
	nearlyAlwaysDotted := !occursBare || count > 10*bareCount
	return letters <= 3 && nearlyAlwaysDotted && (count > 2 || unicode.IsUpper(first))
}

// startsClause reports whether r begins a new word after text, in a script without spaces.
func startsClause(text string, r rune) bool {
	if r < utf8.RuneSelf && (text == "" || text[len(text)-1] < utf8.RuneSelf) {
		return false
	}
	if !inWord(r) && !unicode.In(r, unicode.Ps, unicode.Pi) {
		return false
	}
	last, _ := utf8.DecodeLastRuneInString(text)
	if inWord(last) {
		return false
	}
	last, _ = utf8.DecodeLastRuneInString(strings.TrimRight(text, closingMarks))
	return strings.ContainsRune(wideStops, last)
}

// phraseIn finds that many words of an escaped paragraph, which end at the first
// punctuation after at and have none among them.
func phraseIn(text string, at, words int) (start, end int, ok bool) {
	length := strings.IndexAny(text[at:], ",.?!")
	if length < 0 {
		length = strings.IndexFunc(text[at:], func(r rune) bool { return r >= utf8.RuneSelf && unicode.Is(unicode.Terminal_Punctuation, r) })
	}
	if length < 0 {
		return 0, 0, false
	}
	end = at + length
	_, size := utf8.DecodeRuneInString(text[end:])
	if end+size < len(text) && text[end+size] != ' ' {
		return 0, 0, false
	}
	start = end + 1
	for range words {
		if start == 0 {
			return 0, 0, false
		}
		start = strings.LastIndexByte(text[:start-1], ' ') + 1
	}
	phrase := text[start:end]
	return start, end, phrase != "" && text[end-1] != ' ' && !strings.ContainsAny(phrase, ",.?!:()")
}
