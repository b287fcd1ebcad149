package listen

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/testenv"
)

func TestASocketIsTakenOverOnlyWhenStale(t *testing.T) {
	deep := strings.Repeat("deep/", 30)
	bind := config.Bind{Network: "unix", Address: filepath.Join(testenv.Dir(t, map[string]string{deep + "file": ""}), deep, "s")}
	for _, bind.Mode = range []fs.FileMode{0o600, 0o666} {
		ln, err := Open(bind)
		if err != nil {
			t.Fatal(err)
		}
		if info, err := os.Stat(bind.Address); err != nil || info.Mode().Perm() != bind.Mode {
			t.Errorf("want mode %v, got %v, %v", bind.Mode, info, err)
		}
		if _, err := Open(bind); err == nil || !strings.Contains(err.Error(), "already in use; stop what listens") {
			t.Errorf("second listener: %v", err)
		}
		// Close would remove the file, which a kill leaves behind.
		testenv.Must(t, os.Link(bind.Address, bind.Address+".kept"))
		ln.Close()
		testenv.Must(t, os.Rename(bind.Address+".kept", bind.Address))
	}
}

func TestAFileInTheWayIsKept(t *testing.T) {
	path := testenv.File(t, "notes", "precious")
	_, err := Open(config.Bind{Network: "unix", Address: path})
	if kept, _ := os.ReadFile(path); err == nil || string(kept) != "precious" {
		t.Errorf("%v, and the file holds %q", err, kept)
	}
}
