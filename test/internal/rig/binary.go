// Package rig sets up what end-to-end tests need: the built daemon, a proxy, a
// site behind it, and clients, each in a network namespace of the test's own.
package rig

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

var binary struct {
	once sync.Once
	dir  string
	err  error
}

// Main runs a package's tests in isolation and removes the binary after them.
// Use it as TestMain: os.Exit(rig.Main(m)).
func Main(m *testing.M) int {
	defer func() { os.RemoveAll(binary.dir) }()
	return testenv.Isolated(m)
}

// Binary returns the path of iocained, built once from the checkout.
func Binary(t testing.TB) string {
	t.Helper()
	root, compiler := testenv.Root(t), testenv.Program(t, "go")
	binary.once.Do(func() { binary.err = build(compiler, root) })
	if binary.err != nil {
		t.Fatal(binary.err)
	}
	return filepath.Join(binary.dir, "iocained")
}

// underRaceDetector reports whether the tests were built with -race. The daemon
// is then built that way too.
func underRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func build(compiler, root string) (err error) {
	// "go test" caches a result until a file that the test looked at changes. It
	// cannot see what the compiler reads, so the test looks at the whole tree.
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return filepath.SkipDir
		}
		return err
	})
	if err != nil {
		return err
	}
	if binary.dir, err = os.MkdirTemp("", "iocained"); err != nil {
		return err
	}
	cmd := exec.Command(compiler, "build", "-buildvcs=false", "-o", binary.dir, "./cmd/iocained")
	cmd.Dir = root
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if underRaceDetector() {
		cmd.Args = slices.Insert(cmd.Args, 2, "-race")
		cmd.Env = append(cmd.Env, "CGO_ENABLED=1")
	}
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("go build: %w\n%s", err, out)
	}
	return nil
}
