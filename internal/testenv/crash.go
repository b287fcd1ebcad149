package testenv

import (
	"iter"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

const crashVar = "IOCAINED_TEST_CRASH_DIR"

// Crashed runs this test again in a process of its own, where victim must get itself killed.
// It returns the directory that victim worked in.
func Crashed(t *testing.T, victim func(dir string)) string {
	t.Helper()
	if dir := os.Getenv(crashVar); dir != "" {
		victim(dir)
		t.Fatal("the process was not killed")
	}
	dir := t.TempDir()
	cmd := exec.Command("/proc/self/exe", "-test.run=^"+regexp.QuoteMeta(t.Name())+"$")
	cmd.Env = append(os.Environ(), crashVar+"="+dir)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
		t.Fatalf("want a killed process, got %v:\n%s", err, out)
	}
	return dir
}

// KillAfter yields n items, and then kills this process.
func KillAfter[T any](n int, items iter.Seq[T], yield func(T) bool) {
	for item := range items {
		if n == 0 {
			_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
			select {}
		}
		n--
		if !yield(item) {
			return
		}
	}
}

// EachCrash runs a test for each point at which the rewriting of a file can be cut short:
// after that many records, and with or without a damaged record in the old file.
func EachCrash(t *testing.T, batch int, test func(t *testing.T, after int, damaged bool)) {
	t.Run("before the first record", func(t *testing.T) { test(t, 0, false) })
	t.Run("after a batch", func(t *testing.T) { test(t, batch+1, false) })
	t.Run("damaged, before the first record", func(t *testing.T) { test(t, 0, true) })
	t.Run("damaged, after a batch", func(t *testing.T) { test(t, batch+1, true) })
}

// Damage changes a letter wherever a file holds this text.
func Damage(t testing.TB, path, text string) {
	t.Helper()
	Must(t, os.WriteFile(path, []byte(strings.ReplaceAll(Read(t, path), text, "~"+text[1:])), 0o600))
}
