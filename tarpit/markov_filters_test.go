package tarpit

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// The rules by which two well-known sets of training data drop pages. Each takes a page's lines of text.

var sentencePattern = regexp.MustCompile(`[^ .?!][^.?!]*[.?!]`)

// passesC4 follows Raffel et al. (2020), section 2.2, without its list of bad words.
func passesC4(lines []string) bool {
	sentences := 0
	for _, line := range lines {
		line = strings.ToLower(line)
		if strings.Contains(line, "lorem ipsum") || strings.Contains(line, "{") {
			return false
		}
		ended := strings.TrimRight(line, `.?!"”`) != line
		if ended && len(strings.Fields(line)) >= 3 && !strings.Contains(line, "javascript") {
			sentences += len(sentencePattern.FindAllString(line, -1))
		}
	}
	return sentences >= 5
}

// passesGopher follows Rae et al. (2021), appendix A.1.1 and table A1.
func passesGopher(lines []string) bool {
	text := strings.Join(lines, "\n")
	words := strings.Fields(text)
	letters := float64(len(strings.Join(words, "")))
	count := float64(len(words))
	stopWords := 0
	for word := range strings.FieldsSeq("the be to of and that have with") {
		if slices.Contains(words, word) {
			stopWords++
		}
	}
	symbols := max(strings.Count(text, "#"), strings.Count(text, "...")+strings.Count(text, "…"))
	return count >= 50 && count <= 100_000 &&
		letters/count >= 3 && letters/count <= 10 &&
		float64(symbols)/count <= 0.1 &&
		shareOf(lines, func(s string) bool { return strings.IndexAny(s, "•-*") == 0 }) <= 0.9 &&
		shareOf(lines, func(s string) bool { return strings.HasSuffix(s, "...") || strings.HasSuffix(s, "…") }) <= 0.3 &&
		shareOf(words, func(s string) bool { return strings.ContainsFunc(s, unicode.IsLetter) }) >= 0.8 &&
		stopWords >= 2 &&
		!repeatsLines(lines, len(text)) && !repeatsWords(words, letters)
}

func shareOf(items []string, is func(string) bool) float64 {
	n := 0
	for _, item := range items {
		if is(item) {
			n++
		}
	}
	return float64(n) / float64(len(items))
}

// repeatsLines is also the rule for paragraphs, since each is one line.
func repeatsLines(lines []string, size int) bool {
	var count, bytes float64
	for i, line := range lines {
		if slices.Contains(lines[:i], line) {
			count++
			bytes += float64(len(line))
		}
	}
	return count/float64(len(lines)) > 0.3 || bytes/float64(size) > 0.2
}

func repeatsWords(words []string, letters float64) bool {
	for i, limit := range []float64{0.20, 0.18, 0.16, 0.15, 0.14, 0.13, 0.12, 0.11, 0.10} {
		n := i + 2
		grams := gramsOf(words, n)
		counts := make(map[string]int)
		top := grams[0]
		for _, gram := range grams {
			counts[gram]++
			if counts[gram] > counts[top] {
				top = gram
			}
		}
		// Up to four words, the commonest n-gram counts. From five on, all that recur do.
		repeated := counts[top] * (len(top) - n + 1)
		if n >= 5 {
			repeated = 0
			for at, word := range words {
				over := grams[max(0, at-n+1):min(at+1, len(grams))]
				if slices.ContainsFunc(over, func(gram string) bool { return counts[gram] > 1 }) {
					repeated += len(word)
				}
			}
		}
		if float64(repeated)/letters > limit {
			return true
		}
	}
	return false
}

func gramsOf(words []string, n int) []string {
	var grams []string
	for i := range len(words) - n + 1 {
		grams = append(grams, strings.Join(words[i:i+n], " "))
	}
	return grams
}
