package duration

import (
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestSpellings(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "30s": 30 * time.Second, "10min": 10 * time.Minute, "1d": day, "1h30m": 90 * time.Minute,
		"1h 30m": 90 * time.Minute, " 2 Hours ": 2 * time.Hour, "1.5h": 90 * time.Minute, "010s": 10 * time.Second,
		"2weeks": 14 * day, "250ms": 250 * time.Millisecond,
	} {
		if got, err := Parse(text); err != nil || got != want {
			t.Errorf("%q: got %v, %v, want %v", text, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"": "such as", "-1s": "such as", "1.2.3s": "such as", "30": "needs a unit", "1h30": "30 needs a unit", "1,5h": "the units are",
		"4 horus": "the units are", "5M": "minutes or months", "300y": "too long", strings.Repeat("1s", 51): "longer than",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestFormatLeavesOutZeros(t *testing.T) {
	for d, want := range map[time.Duration]string{0: "0s", 36 * time.Hour: "1d12h", -90 * time.Second: "-1m30s"} {
		if got := Format(d); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestReadsOurFormatAndGos(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := time.Duration(rapid.Int64Range(0, math.MaxInt64).Draw(t, "d"))
		for _, text := range []string{Format(d), d.String()} {
			if got, err := Parse(text); err != nil || got != d {
				t.Fatalf("%q: got %v, %v", text, got, err)
			}
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add("1.5h 30 min")
	f.Fuzz(func(t *testing.T, text string) {
		d, _ := Parse(text)
		if again, err := Parse(Format(d)); err != nil || again != d {
			t.Errorf("%q is %v, which reads back as %v, %v", text, d, again, err)
		}
	})
}
