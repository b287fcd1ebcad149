package rig

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// Caddy starts Caddy with a shipped snippet and the given site blocks.
func Caddy(t testing.TB, host *testenv.Host, snippet, sites string) *Process {
	t.Helper()
	file := testenv.File(t, "Caddyfile", fmt.Sprintf("{\nadmin off\nauto_https off\n}\nimport %q\n%s", Snippet(t, snippet), sites))
	cmd := exec.Command(testenv.Program(t, "caddy"), "run", "--config", file, "--adapter", "caddyfile")
	cmd.Env = []string{"HOME=" + filepath.Dir(file)}
	p := Start(t, host, cmd)
	p.Await(func() bool { return strings.Contains(p.Log(), "serving initial configuration") })
	return p
}
