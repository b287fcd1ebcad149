package rig

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// VarnishCommand returns a Varnish that listens on the given addresses, or else on
// ports 80 and 8080, and on 8443 for the PROXY protocol. In its VCL, which is 4.1
// unless it says otherwise, "include iocained;" stands for the shipped snippet.
func VarnishCommand(t testing.TB, vcl string, listen ...string) *exec.Cmd {
	t.Helper()
	if !strings.HasPrefix(vcl, "vcl ") {
		vcl = "vcl 4.1;\n" + vcl
	}
	vcl = strings.Replace(vcl, "include iocained;", fmt.Sprintf("include %q;", Snippet(t, "varnish.vcl")), 1)
	file := testenv.File(t, "default.vcl", vcl)
	cmd := exec.Command(testenv.Program(t, "varnishd"), "-F", "-j", "none", "-T", "none", "-f", file,
		"-n", filepath.Join(filepath.Dir(file), "work"),
		"-s", "malloc,32m", "-p", "feature=+http2", "-p", "vsl_space=1M", "-p", "thread_pool_min=10")
	if len(listen) == 0 {
		listen = []string{":80", ":8080", "127.0.0.1:8443,PROXY"}
	}
	for _, address := range listen {
		cmd.Args = append(cmd.Args, "-a", address)
	}
	return cmd
}

// Varnish starts a VarnishCommand.
func Varnish(t testing.TB, host *testenv.Host, vcl string, listen ...string) *Process {
	t.Helper()
	p := Start(t, host, VarnishCommand(t, vcl, listen...))
	p.Await(func() bool { return strings.Contains(p.Log(), "Child starts") })
	// The manager must be the one to end its child, which holds the work folder.
	t.Cleanup(func() {
		p.Signal(syscall.SIGTERM)
		p.Wait()
	})
	return p
}
