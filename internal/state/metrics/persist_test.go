package metrics

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

func TestCountsSurviveRestartsEvenUnclaimed(t *testing.T) {
	v1, err := os.ReadFile("testdata/v1.json")
	if err != nil {
		t.Fatal(err)
	}
	for _, stored := range []string{string(v1), strings.Replace(string(v1), `"version":1,`, "", 1)} {
		path := testenv.File(t, "metrics.json", stored)
		var r *Registry
		for range 3 {
			r = NewRegistry()
			if err := r.Load(path); err != nil {
				t.Fatal(err)
			}
			c, _ := r.Counter("hits", "Hits.", "host")
			r.Restore(c)
			r.Restore(c)
			hits(t, r, "example.org")
			if err := r.Save(path); err != nil {
				t.Fatal(err)
			}
		}
		retired, _ := r.Counter("retired", "")
		r.Restore(retired)
		if page := scrape(t, r); !strings.Contains(page, `hits{host="example.org"} 44`) || !strings.Contains(page, "retired 7") {
			t.Error(page)
		}
	}
}

func TestAFileThatCannotBeUsedIsKept(t *testing.T) {
	for content, damaged := range map[string]bool{
		`{"metrics":{"hi`:            true,
		"\x00\x00\x00":               true,
		`{}`:                         true,
		`{"version":2,"metrics":[]}`: false,
	} {
		path := testenv.File(t, "metrics.json", content)
		err := NewRegistry().Load(path)
		files, _ := filepath.Glob(path + "*")
		kept, _ := os.ReadFile(files[0])
		if err == nil || errors.Is(err, ErrSetAside) != damaged || (files[0] != path) != damaged || string(kept) != content {
			t.Errorf("%q: %v, %q", content, err, files)
		}
	}
}
