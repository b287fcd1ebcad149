package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// nginx runs as root, the only account in a user namespace. It has no master
// process, so that no worker can outlive the test. The limit on connections is
// Debian's.
const nginxFrame = `
daemon off;
master_process off;
user root root;
pid nginx.pid;
error_log stderr warn;
events { worker_connections 768; }
http {
	access_log off;
	client_body_temp_path body;
	proxy_temp_path proxy;
	fastcgi_temp_path fastcgi;
	scgi_temp_path scgi;
	uwsgi_temp_path uwsgi;
	include http.conf;
}
`

// Snippet returns the path of a proxy's snippet, as it is shipped.
func Snippet(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(testenv.Root(t), "packaging", "proxies", name)
	if _, err := os.Stat(path); err != nil {
		t.Fatal(err)
	}
	return path
}

// Nginx starts nginx with the given content of its http block, in which
// "include iocained;" and "include iocained-forward-auth;" stand for the shipped snippets.
func Nginx(t testing.TB, host *testenv.Host, httpBlock string) *Process {
	t.Helper()
	includes := strings.NewReplacer(
		"include iocained;", `include "`+Snippet(t, "nginx.conf")+`";`,
		"include iocained-forward-auth;", `include "`+Snippet(t, "nginx-forward-auth.conf")+`";`)
	dir := testenv.Dir(t, map[string]string{
		"nginx.conf": nginxFrame,
		"http.conf":  includes.Replace(httpBlock),
	})
	p := Start(t, host, exec.Command(testenv.Program(t, "nginx"), "-p", dir, "-c", "nginx.conf"))
	// nginx writes this file once it listens.
	p.Await(func() bool {
		_, err := os.Stat(filepath.Join(dir, "nginx.pid"))
		return err == nil
	})
	return p
}
