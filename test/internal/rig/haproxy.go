package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

const haproxyFrame = `
global
	maxconn 500
defaults
	mode http
	timeout connect 2m
	timeout client 2m
	timeout server 2m
`

// HAProxy starts HAProxy with the given sections, in which the lines "iocained" and
// "use_backend iocained" stand for those that the shipped snippet asks for. It must listen on port 80.
func HAProxy(t testing.TB, host *testenv.Host, sections string) *Process {
	t.Helper()
	snippet := Snippet(t, "haproxy.cfg")
	asking, switching, _ := strings.Cut(exampleLines(t, "haproxy.cfg", "#     "), "use_backend")
	lines := strings.NewReplacer("\tiocained\n", asking, "\tuse_backend iocained\n", "use_backend"+switching)
	file := testenv.File(t, "haproxy.cfg", haproxyFrame+lines.Replace(sections+"\n"))
	// With -dW a warning is an error.
	return startServer(t, host, exec.Command(testenv.Program(t, "haproxy"), "-db", "-dW", "-f", file, "-f", snippet), 80)
}

// exampleLines returns the lines that a snippet's comment, behind prefix, tells users to add.
func exampleLines(t testing.TB, name, prefix string) string {
	t.Helper()
	snippet := Snippet(t, name)
	text, err := os.ReadFile(snippet)
	testenv.Must(t, err)
	var lines strings.Builder
	for line := range strings.Lines(string(text)) {
		if example, ok := strings.CutPrefix(line, prefix); ok {
			lines.WriteString(strings.Replace(example, "/usr/share/iocained/proxies", filepath.Dir(snippet), 1))
		}
	}
	return lines.String()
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
