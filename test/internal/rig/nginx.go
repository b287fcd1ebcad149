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

// luaModules are what Debian's package loads.
var luaModules = []string{"/usr/lib/nginx/modules/ndk_http_module.so", "/usr/lib/nginx/modules/ngx_http_lua_module.so"}

// LuaSnippet returns the path of a copy of nginx-lua.conf that finds its Lua in
// the checkout, with any further pairs of old and new text replaced.
func LuaSnippet(t testing.TB, replacements ...string) string {
	t.Helper()
	text, err := os.ReadFile(Snippet(t, "nginx-lua.conf"))
	testenv.Must(t, err)
	replacements = append(replacements, "/usr/share/iocained/proxies/nginx.lua", Snippet(t, "nginx.lua"))
	return testenv.File(t, "iocained-lua.conf", strings.NewReplacer(replacements...).Replace(string(text)))
}

// NginxFiles writes a configuration with the given content of its http block, and
// returns its folder. In that block, "include iocained;" stands for the shipped
// nginx-lua.conf, "include iocained-redirect;" for nginx.conf, and
// "include iocained-forward-auth;" for nginx-forward-auth.conf.
func NginxFiles(t testing.TB, httpBlock string) string {
	t.Helper()
	httpBlock = strings.NewReplacer(
		"include iocained;", `include "`+LuaSnippet(t)+`";`,
		"include iocained-redirect;", `include "`+Snippet(t, "nginx.conf")+`";`,
		"include iocained-forward-auth;", `include "`+Snippet(t, "nginx-forward-auth.conf")+`";`,
	).Replace(httpBlock)
	var loads strings.Builder
	// The older snippets are tried as they are meant to be used: without the module.
	if strings.Contains(httpBlock, "iocained-lua.conf") {
		for _, module := range luaModules {
			if _, err := os.Stat(module); err != nil {
				testenv.Missing(t, "libnginx-mod-http-lua is not installed")
			}
			fmt.Fprintf(&loads, "load_module %s;\n", module)
		}
	}
	return testenv.Dir(t, map[string]string{"nginx.conf": loads.String() + nginxFrame, "http.conf": httpBlock})
}

// Nginx starts nginx with NginxFiles.
func Nginx(t testing.TB, host *testenv.Host, httpBlock string) *Process {
	t.Helper()
	dir := NginxFiles(t, httpBlock)
	p := Start(t, host, exec.Command(testenv.Program(t, "nginx"), "-p", dir, "-c", "nginx.conf"))
	// nginx writes this file once it listens.
	p.Await(func() bool {
		_, err := os.Stat(filepath.Join(dir, "nginx.pid"))
		return err == nil
	})
	return p
}
