package urlpath

import (
	"math/rand/v2"
	"strings"
	"testing"
)

// check holds that a path which is called certain cannot lead up by any reading.
func check(t *testing.T, raw string) {
	t.Helper()
	cleaned, certain := Clean(raw)
	readings := Readings(raw)
	if certain && strings.HasPrefix(raw, "/") && cleaned != readings[0] {
		t.Errorf("%q is %q, but its first reading is %q", raw, cleaned, readings[0])
	}
	if certain && strings.HasPrefix(raw, "/") && strings.Contains(cleaned+"/", "/../") {
		t.Errorf("%q still leads up: %q", raw, cleaned)
	}
}

func TestAnyPathIsCleaned(t *testing.T) {
	rng := rand.New(rand.NewPCG(16, 10))
	pieces := []string{"/", "/", "a", "..", ".", "%2F", "%2e", "%", ";", `\`, "?"}
	for range 20_000 {
		raw := "/"
		for range rng.IntN(8) {
			raw += pieces[rng.IntN(len(pieces))]
		}
		check(t, raw)
	}
}

func FuzzClean(f *testing.F) {
	f.Add("/a/..%2Fb;c?d")
	f.Fuzz(func(t *testing.T, raw string) { check(t, raw) })
}
