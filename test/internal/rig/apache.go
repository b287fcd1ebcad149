package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

const apacheFrame = `
ServerName example.org
DefaultRuntimeDir .
PidFile httpd.pid
ErrorLog /proc/self/fd/2
Listen 80
`

// Apache starts Apache with the given modules and settings, in which the line
// "iocained" stands for the one that loads the shipped snippet.
func Apache(t testing.TB, host *testenv.Host, modules []string, settings string) *Process {
	t.Helper()
	program := testenv.Program(t, "apache2")
	if found, _ := filepath.Glob("/usr/lib/*/lua/5.3/socket/core.so"); found == nil {
		testenv.Missing(t, "lua-socket is not installed")
	}
	var loads strings.Builder
	// Debian loads them by the alphabet, which decides between hooks of equal rank.
	for _, name := range slices.Sorted(slices.Values(append([]string{"mpm_event", "authz_core", "lua"}, modules...))) {
		fmt.Fprintf(&loads, "LoadModule %s_module /usr/lib/apache2/modules/mod_%[1]s.so\n", name)
	}
	hook := exampleLines(t, "apache.lua", "--     ")
	file := testenv.File(t, "httpd.conf", loads.String()+apacheFrame+strings.ReplaceAll(settings, "\tiocained\n", hook))

	// Apache will not serve as root, and a user namespace has no other account
	// to change to. So it gets a nested namespace, in which this account is not root.
	cmd := exec.Command(program, "-X", "-d", filepath.Dir(file), "-f", file)
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: 33, HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: 33, HostID: os.Getegid(), Size: 1}},
	}
	host.Sysctl("net/ipv4/ip_unprivileged_port_start", "0")
	return startServer(t, host, cmd, 80)
}
