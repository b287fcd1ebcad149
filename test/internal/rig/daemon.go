package rig

import (
	"os/exec"
	"regexp"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// DaemonAddress is where iocained listens by default, and the snippets ask.
const DaemonAddress = "127.0.0.1:42069"

var readyLine = regexp.MustCompile(`\bready\b`)

// Command returns an iocained command with a new, empty home.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(Binary(t), args...)
	cmd.Dir = t.TempDir()
	cmd.Env = []string{"HOME=" + cmd.Dir}
	if underRaceDetector() {
		cmd.Env = append(cmd.Env, "GORACE=atexit_sleep_ms=0") // Each command would otherwise take a second to exit.
	}
	return cmd
}

// Unprivileged makes cmd run with no capabilities at all.
func Unprivileged(t testing.TB, cmd *exec.Cmd) *exec.Cmd {
	t.Helper()
	cmd.Path = testenv.Program(t, "setpriv")
	cmd.Args = append([]string{cmd.Path, "--bounding-set=-all", "--inh-caps=-all"}, cmd.Args...)
	return cmd
}

// Daemon starts iocained with a KDL configuration and waits until it is ready.
func Daemon(t testing.TB, host *testenv.Host, config string) *Process {
	t.Helper()
	return StartDaemon(t, host, Command(t, "-c", testenv.File(t, "config.kdl", config)))
}

// StartDaemon starts an iocained command and waits until it is ready.
func StartDaemon(t testing.TB, host *testenv.Host, cmd *exec.Cmd) *Process {
	t.Helper()
	p := Start(t, host, cmd)
	p.Await(func() bool { return readyLine.MatchString(p.Log()) })
	return p
}
