package tarpit

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func wordListOf(t testing.TB, texts ...string) *WordList {
	t.Helper()
	list, err := NewWordList(texts...)
	if err != nil {
		t.Fatal(err)
	}
	return list
}

func TestWordListKeepsEachWordOnce(t *testing.T) {
	list := wordListOf(t, "one two\r\n\r\n<b>\tone", "two\u00a0three\x00four\xff", strings.Repeat("語", 17))
	want := []string{"one", "two", "<b>", "three", "four", strings.Repeat("語", 16), "語"}
	if diff := cmp.Diff(want, list.raw); diff != "" {
		t.Error(diff)
	}
}

func TestWordListJoinsRawWords(t *testing.T) {
	list, rng := wordListOf(t, "a&b"), NewRng()
	for count, want := range map[int]string{-1: ">", 0: ">", 1: ">a&b", 3: ">a&b, a&b, a&b"} {
		if got := string(list.Append([]byte(">"), &rng, count, ", ")); got != want {
			t.Errorf("%d words: got %q, want %q", count, got, want)
		}
	}
}

func TestUnusableTextsAreRefused(t *testing.T) {
	huge := slices.Repeat([]string{strings.Repeat("abc ", 1<<18)}, 257) // of 1 MiB each
	for want, texts := range map[string][]string{"no word": {"", " \r\n"}, "limit of 256 MiB": huge} {
		_, listErr := NewWordList(texts...)
		_, chainErr := NewMarkov(texts...)
		for _, err := range []error{listErr, chainErr} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
		}
	}
}
