package spoa

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/testenv"
)

const haproxyConfig = `
global
    nbthread 1
    maxconn 500
    tune.bufsize 131072
defaults
    timeout connect 2m
    timeout check 2m
    timeout client 2m
    timeout server 2m
frontend site
    mode http
    bind fd@3
    filter spoe engine iocaine config %[1]s/spoe.conf
    acl health path /health
    http-request return status 200 content-type text/plain lf-string "%%[srv_is_up(agents/good)] %%[srv_is_up(agents/absent)]" if health
    http-request return status 200 content-type text/plain lf-string "%%[var(txn.iocaine.response,unset)]"
backend agents
    mode tcp
    option spop-check
    server good %[2]s check inter 100ms fall 1 rise 1
    server absent %[3]s check inter 100ms fall 1 weight 0
`

const spoeConfig = `
[iocaine]
spoe-agent iocaine
    messages check-request
    option var-prefix iocaine
    timeout hello 2m
    timeout idle 2m
    timeout processing 2m
    use-backend agents
spoe-message check-request
    args req_method=method req_hdrs=req.hdrs req_path=path req_query=query req_src=src
    event on-frontend-http-request
`

// haproxy runs a real HAProxy in front of an agent. The function that it returns
// sends a request, and gives the variable that the agent set for it.
func haproxy(t *testing.T, agent string) func(target string, header http.Header) string {
	program, dir := testenv.Program(t, "haproxy"), t.TempDir()
	absent, front := filepath.Join(dir, "absent"), listen(t)
	socket, err := front.(*net.TCPListener).File()
	testenv.Must(t, err)
	defer socket.Close()
	testenv.Must(t, os.WriteFile(filepath.Join(dir, "spoe.conf"), []byte(spoeConfig), 0o600))
	testenv.Must(t, os.WriteFile(filepath.Join(dir, "haproxy.cfg"), fmt.Appendf(nil, haproxyConfig, dir, agent, absent), 0o600))
	cmd := exec.CommandContext(t.Context(), program, "-db", "-f", filepath.Join(dir, "haproxy.cfg"))
	cmd.ExtraFiles, cmd.Stderr = []*os.File{socket}, t.Output()
	testenv.Must(t, cmd.Start())
	front.Close()
	t.Cleanup(func() { _ = cmd.Wait() })

	return func(target string, header http.Header) string {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		req, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+front.Addr().String()+target, nil)
		req.Header, req.Close = header, true
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			return err.Error()
		}
		defer resp.Body.Close()
		body, _ := io.ReadAll(resp.Body)
		return string(body)
	}
}

func TestRealHAProxy(t *testing.T) {
	held, release := make(chan struct{}), make(chan struct{})
	a := start(t, Options{Decide: func(r *classify.Request) (string, bool) {
		target := strings.TrimSuffix(r.Path()+"?"+r.RawQuery(), "?")
		if target == "/slow" {
			close(held)
			<-release
		}
		cookie, _ := r.Cookie("big")
		return fmt.Sprintf("%s %s %s %d", r.Method(), target, r.Client(), len(cookie)), target != "/fails"
	}})
	ask := haproxy(t, a.addr)
	expect := func(target string, header http.Header, want string) {
		if got := ask(target, header); got != want {
			t.Errorf("%s: got %q, want %q", target, got, want)
		}
	}

	// A server counts as up until a check fails, so wait for the absent one.
	testenv.Eventually(t, "the health checks to find one agent up and one down", func() bool { return ask("/health", nil) == "1 0" })
	expect("/a%20b?c=d&e", nil, "GET /a%20b?c=d&e 127.0.0.1 0")
	expect("/forged", http.Header{"X-Forwarded-For": {"192.0.2.1"}}, "GET /forged 127.0.0.1 0")
	expect("/cookie", http.Header{"Cookie": {"big=" + strings.Repeat("x", 120<<10)}}, "GET /cookie 127.0.0.1 122880")
	expect("/fails", nil, "unset")

	var slow, quick sync.WaitGroup
	slow.Go(func() { expect("/slow", nil, "GET /slow 127.0.0.1 0") })
	<-held
	for i := range 100 {
		quick.Go(func() { expect(fmt.Sprint("/", i), nil, fmt.Sprintf("GET /%d 127.0.0.1 0", i)) })
	}
	quick.Wait()
	close(release)
	slow.Wait()
	expect("/health", nil, "1 0")
	if logged := a.stop(); logged != "" {
		t.Errorf("HAProxy was complained of: %s", logged)
	}
}
