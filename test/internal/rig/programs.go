package rig

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"

	"github.com/iocained/iocained/internal/testenv"
)

// serverNames all lead a client's programs to the server.
var serverNames = []string{"example.org", "other.example"}

// ownNames gives a program a hosts file of its own, and a resolver that is not there.
const ownNames = `mount --bind "$HOME/hosts" /etc/hosts && mount --bind "$HOME/resolv.conf" /etc/resolv.conf && exec "$@"`

// Command returns a command for the client's machine, with a new home. It finds the server as example.org
// and other.example, and trusts its certificate. Whatever it starts ends with it.
func (c *Client) Command(program string, args ...string) *exec.Cmd {
	t := c.t
	t.Helper()
	home := testenv.Dir(t, map[string]string{
		"hosts":       "127.0.0.1 localhost\n" + c.server.String() + " " + strings.Join(serverNames, " ") + "\n",
		"resolv.conf": "nameserver 127.0.0.1\n",
	})
	frame := []string{"--mount", "--pid", "--mount-proc", "--kill-child", "sh", "-c", ownNames, "sh", testenv.Program(t, program)}
	cmd := exec.Command(testenv.Program(t, "unshare"), append(frame, args...)...)
	cmd.Dir = home
	cmd.Env = []string{"HOME=" + home, "PATH=" + os.Getenv("PATH"), "LANG=C.UTF-8"}
	trusted := Certificate(t)
	for _, name := range []string{"SSL_CERT_FILE", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "GIT_SSL_CAINFO", "NODE_EXTRA_CA_CERTS"} {
		cmd.Env = append(cmd.Env, name+"="+trusted)
	}
	return cmd
}

// Start starts a command on the client's machine.
func (c *Client) Start(cmd *exec.Cmd) *Process {
	c.t.Helper()
	p := Start(c.t, c.host, cmd)
	c.t.Cleanup(p.endFromWithin)
	return p
}

// endFromWithin kills the program that unshare runs. unshare then exits only once all that
// program's children are gone, so none of them writes to a home that is being removed.
func (p *Process) endFromWithin() {
	if p.HasExited() {
		return
	}
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%[1]d/task/%[1]d/children", p.cmd.Process.Pid)) // It may have just ended.
	child, err := strconv.Atoi(strings.TrimSpace(string(children)))
	if err == nil && syscall.Kill(child, syscall.SIGKILL) == nil {
		p.Wait()
	}
}

// Run runs a program on the client's machine, and returns what it prints. The test fails if the program does.
func (c *Client) Run(program string, args ...string) string {
	c.t.Helper()
	p := c.Start(c.Command(program, args...))
	if status := p.Wait(); status != 0 {
		c.t.Fatalf("%s: exit status %d", program, status)
	}
	return p.Log()
}
