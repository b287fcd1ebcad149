package tarpit

import (
	"regexp"
	"strings"
	"testing"
)

func TestTextEndsWhereItsLanguageDoes(t *testing.T) {
	for name, tt := range map[string]struct{ corpus, sentenceEnd, phraseEnd string }{
		"German": {
			"Heute kam Dr. Weber in den Garten. Wir pflanzen z.B. Bohnen in den Garten, und er geht in das Haus. Es regnet. Sie bleibt im Haus.",
			`(Garten|Haus|regnet)\.$`, `(Garten|Haus|regnet)$`,
		},
		"Russian": {
			"Вчера А. Петров пришёл в сад. Мы долго ждали его, а он ушёл в дом. Идёт дождь. Кто остался в доме?",
			`((сад|дом|дождь)\.|доме\?)$`, `(сад|его|дом|дождь|доме)$`,
		},
		"Hindi": {"वह घर गया। हम बाग में बैठे थे। आज बहुत तेज़ बारिश हुई। सब लोग आए।", `।$`, `(गया|थे|हुई|आए)$`},
		"Chinese": {
			"今天下雨了，我们留在家里。他说：“明天再去吧。”花园里的树长高了，叶子很绿。你来吗？",
			`(里。|吧。”|绿。|吗？)$`, `(了|里|说|吧|绿|吗)$`,
		},
		"no capitals": {"we went to the park. it rained on the way home. the dog ran.", `(park|home|ran)\.$`, `(park|home|ran)$`},
		"only commas": {"we went to the park, it rained on the way home, the dog ran,", `(park|home|ran)\.$`, `(park|home|ran)$`},
	} {
		t.Run(name, func(t *testing.T) {
			m, rng := markovOf(t, tt.corpus), NewRng()
			check := func(text []byte, words Range, end *regexp.Regexp) {
				t.Helper()
				n := len(strings.Fields(string(text)))
				if n < words.Min || n > words.Max || !end.Match(text) {
					t.Fatalf("%q has not %v words, or does not match %s", text, words, end)
				}
			}
			sentenceEnd, phraseEnd := regexp.MustCompile(tt.sentenceEnd), regexp.MustCompile(tt.phraseEnd)
			for range 200 {
				check(m.appendParagraph(nil, &rng, Range{10, 69}, 3), Range{10, 69}, sentenceEnd)
				check(m.appendHeading(nil, &rng, Range{2, 5}), Range{2, 5}, phraseEnd)
			}
		})
	}
}

func TestAnExactCountEndsWithASentence(t *testing.T) {
	corpus := inventedProse(60_000)
	m, rng := markovOf(t, corpus), NewRng()
	for words := 10; words < 200; words++ {
		got := strings.Fields(string(m.Append(nil, &rng, words)))
		if len(got) != words || !strings.Contains(corpus, strings.Join(got[len(got)-2:], " ")) {
			t.Fatalf("want %d words and a sentence's end: %q", words, got)
		}
	}
}

func FuzzTextKeepsItsCounts(f *testing.F) {
	f.Add("No stops at all", uint8(3), uint8(4))
	f.Add("A b, c. D e f g h i j k l m n o p q r s t u v w x y z aa bb cc dd, ee ff gg.", uint8(60), uint8(0))
	f.Add("。」。a ? , «", uint8(1), uint8(1))
	f.Fuzz(func(t *testing.T, corpus string, least, more uint8) {
		m, err := NewMarkov(corpus)
		if err != nil {
			return
		}
		rng, words := NewRng(corpus), Range{int(least), int(least) + int(more)}
		for _, text := range []string{string(m.appendParagraph(nil, &rng, words, 2)), string(m.appendHeading(nil, &rng, words))} {
			n := len(strings.Fields(text))
			if n < words.Min || n > words.Max {
				t.Errorf("%q has not %v words", text, words)
			}
			phraseIn(text, rng.below(len(text)+1), 1+rng.below(4))
		}
	})
}

func TestALinkInAParagraphEndsWithAPhrase(t *testing.T) {
	for _, tt := range []struct {
		text  string
		words int
		want  string
	}{
		{"We saw the old mill, and left.", 3, "the old mill"},
		{"Tom &amp; Jerry.", 3, "Tom &amp; Jerry"},
		{"Yes, we did.", 2, ""},
		{"It costs 3.50 now.", 2, ""},
		{"今天 下雨了， 我们", 1, "下雨了"},
		{"", 1, ""},
	} {
		got := ""
		start, end, ok := phraseIn(tt.text, 0, tt.words)
		if ok {
			got = tt.text[start:end]
		}
		if got != tt.want {
			t.Errorf("%d words of %q: got %q, want %q", tt.words, tt.text, got, tt.want)
		}
	}
}
