package filewatch

import (
	"os"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

func TestAChangeIsToldOnceTheFileKeepsStill(t *testing.T) {
	path := testenv.File(t, "robots.json", "")
	var set Set
	set.Add(path)
	for i, step := range []struct {
		write string
		told  int
	}{{"", 0}, {"{", 0}, {"{}", 0}, {"", 1}, {"", 0}} {
		if step.write != "" {
			if err := os.WriteFile(path, []byte(step.write), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if got := set.Changed(); len(got) != step.told {
			t.Errorf("step %d: %q", i, got)
		}
	}
}
