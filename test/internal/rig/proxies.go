package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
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

const haproxyFrame = `
global
	maxconn 500
defaults
	mode http
	timeout connect 2m
	timeout client 2m
	timeout server 2m
`

// HAProxy starts HAProxy with the given sections, in which the line "iocained"
// stands for those that the shipped snippet asks for. It must listen on port 80.
func HAProxy(t testing.TB, host *testenv.Host, sections string) *Process {
	t.Helper()
	snippet := Snippet(t, "haproxy.cfg")
	text, err := os.ReadFile(snippet)
	if err != nil {
		t.Fatal(err)
	}
	var lines strings.Builder
	for line := range strings.Lines(string(text)) {
		if example, ok := strings.CutPrefix(line, "#     "); ok {
			lines.WriteString(strings.Replace(example, "/usr/share/iocained/proxies", filepath.Dir(snippet), 1))
		}
	}
	file := testenv.File(t, "haproxy.cfg", haproxyFrame+strings.ReplaceAll(sections, "\tiocained\n", lines.String())+"\n")
	// With -dW a warning is an error.
	return startServer(t, host, exec.Command(testenv.Program(t, "haproxy"), "-db", "-dW", "-f", file, "-f", snippet), 80)
}

// TLSTerminator starts an HAProxy that takes TLS on port 443 and hands it to
// port 8443 by the PROXY protocol, as is usual in front of Varnish.
func TLSTerminator(t testing.TB, host *testenv.Host) {
	t.Helper()
	file := testenv.File(t, "haproxy.cfg", haproxyFrame+fmt.Sprintf(`
listen tls
	mode tcp
	bind :::443 v4v6 ssl crt %q alpn h2,http/1.1
	server cache 127.0.0.1:8443 send-proxy-v2-ssl
`, Certificate(t)))
	startServer(t, host, exec.Command(testenv.Program(t, "haproxy"), "-db", "-f", file), 443)
}

// VarnishCommand returns a Varnish that listens on port 80, and on 8443 for the
// PROXY protocol. In its VCL, "include iocained;" stands for the shipped snippet.
func VarnishCommand(t testing.TB, vcl string) *exec.Cmd {
	t.Helper()
	vcl = strings.Replace(vcl, "include iocained;", fmt.Sprintf("include %q;", Snippet(t, "varnish.vcl")), 1)
	file := testenv.File(t, "default.vcl", "vcl 4.1;\n"+vcl)
	return exec.Command(testenv.Program(t, "varnishd"), "-F", "-j", "none", "-T", "none", "-f", file,
		"-n", filepath.Join(filepath.Dir(file), "work"), "-a", ":80", "-a", "127.0.0.1:8443,PROXY",
		"-s", "malloc,32m", "-p", "feature=+http2", "-p", "vsl_space=1M", "-p", "thread_pool_min=10")
}

// Varnish starts a VarnishCommand.
func Varnish(t testing.TB, host *testenv.Host, vcl string) *Process {
	t.Helper()
	p := Start(t, host, VarnishCommand(t, vcl))
	p.Await(func() bool { return strings.Contains(p.Log(), "Child starts") })
	// The manager must be the one to end its child, which holds the work folder.
	t.Cleanup(func() {
		p.Signal(syscall.SIGTERM)
		p.Wait()
	})
	return p
}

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
	for _, name := range append([]string{"mpm_event", "authz_core", "lua"}, modules...) {
		fmt.Fprintf(&loads, "LoadModule %s_module /usr/lib/apache2/modules/mod_%[1]s.so\n", name)
	}
	hook := fmt.Sprintf("LuaQuickHandler %q iocained\n", Snippet(t, "apache.lua"))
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

// startServer starts cmd and waits until port takes connections.
func startServer(t testing.TB, host *testenv.Host, cmd *exec.Cmd, port uint16) *Process {
	t.Helper()
	p := Start(t, host, cmd)
	p.Await(func() bool {
		conn, err := LocalClient(t, host).Dial(port, patience)
		if err == nil {
			conn.Close()
		}
		return err == nil
	})
	return p
}
