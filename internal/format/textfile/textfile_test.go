package textfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/iocained/iocained/internal/testenv"
)

func TestSavedFormsReadLikeCleanText(t *testing.T) {
	const clean = "café \"crème\"\n\nbrûlée\n"
	for name, data := range testenv.SavedForms(t, clean) {
		if got, err := Decode(data); err != nil || got != clean {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestOneStrayByteLeavesTheRestAlone(t *testing.T) {
	if got, _ := Decode([]byte("日本 caf\xe9")); got != "日本 café" {
		t.Errorf("got %q", got)
	}
}

func TestErrorsNameTheFileAndTheCause(t *testing.T) {
	dir := t.TempDir()
	binary := filepath.Join(dir, "binary")
	if err := os.WriteFile(binary, []byte("\x7fELF\x00\x00\x00\x01\x02"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(binary, 100); !errors.Is(err, ErrBinary) || !strings.HasPrefix(err.Error(), binary) {
		t.Errorf("binary file: %v", err)
	}
	if _, err := Read(filepath.Join(dir, "absent"), 100); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	for _, path := range []string{binary, "/dev/zero"} {
		if _, err := Read(path, 4); err == nil || err.Error() != path+": larger than the limit of 4 bytes" {
			t.Errorf("oversized %s: %v", path, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"", "a\r\n", "\xff\xfea\x00", "\xfe\xff\xd8", "caf\xe9"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if err == nil && (!utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00")) {
			t.Errorf("Decode(%q) = %q", data, text)
		}
	})
}
