package mazekey

import (
	"bytes"
	"encoding/hex"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

func TestVersion1AndABareSecretGiveTheSameKey(t *testing.T) {
	const want = "d6ec6898de87ddac6e5b3611708a7aa1c2d298293349cc1a6c299a1db7149d38"
	paths := []string{"testdata/v1.key"}
	for name, data := range testenv.SavedForms(t, "ABCDEFGHIJKLMNOPQRSTUVWXYZ\n\n") {
		paths = append(paths, testenv.File(t, name, string(data)))
	}
	for _, path := range paths {
		if key, err := Read(path); err != nil || hex.EncodeToString(key) != want {
			t.Errorf("%s: %x, %v", path, key, err)
		}
	}
}

func TestACreatedKeyReadsBack(t *testing.T) {
	path := filepath.Join(t.TempDir(), FileName)
	created, err := Create(path)
	if err != nil {
		t.Fatal(err)
	}
	if read, err := Read(path); err != nil || !bytes.Equal(read, created) || bytes.Equal(read, Temporary()) {
		t.Errorf("created %x, read %x, %v", created, read, err)
	}
}

func TestBadKeysNameTheCause(t *testing.T) {
	for content, cause := range map[string]string{"short": "at least 16", "iocained-key 2 x": `format "2"`} {
		if _, err := Read(testenv.File(t, "key", content)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: %v", content, err)
		}
	}
}
