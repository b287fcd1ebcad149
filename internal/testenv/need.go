// Package testenv gives tests what they need: fixtures, outside programs and
// suites, and network namespaces of their own.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Missing skips a test that lacks something on this machine. In CI, where
// everything is installed, it fails the test.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Program returns the path of an outside program, or skips the test.
func Program(t testing.TB, name string) string {
	t.Helper()
	// An ordinary user's PATH on Debian lacks sbin.
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, "%s is not installed", name)
	return ""
}

// Root returns the folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the working directory")
	return ""
}

// Data returns the path of a piece of public test data, which is kept beside
// the checkout because of its size and licences, or skips the test. It is only
// for comparisons with outside suites; other tests use Fixture.
func Data(t testing.TB, name string) string {
	t.Helper()
	return beside(t, filepath.Join("data", name))
}

// Reference returns lines first to last of another project's manual, which is
// kept beside the checkout like the data, or skips the test.
func Reference(t testing.TB, name string, first, last int) string {
	t.Helper()
	text, err := os.ReadFile(beside(t, filepath.Join("reference", name)))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Split(string(text), "\n")[first-1:last], "\n")
}

func beside(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("%s is not beside the checkout", name)
	}
	return path
}
