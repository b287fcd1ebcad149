package test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// newStoppedOperator is newOperator for a test that starts the daemon itself.
func newStoppedOperator(t *testing.T, settings string) *operator {
	t.Helper()
	o := &operator{Network: rig.NewNetwork(t), t: t, state: t.TempDir()}
	o.config = testenv.File(t, "config.kdl", baseConfig(o.state)+settings)
	return o
}

// startThrough starts the daemon from a shell script, in which it is "$@".
func (o *operator) startThrough(script string, shell ...string) {
	o.t.Helper()
	daemon := rig.Command(o.t, "-c", o.config)
	shell = append(shell, "sh", "-ec", script, "sh")
	cmd := exec.Command(shell[0], append(shell[1:], daemon.Args...)...)
	cmd.Env = daemon.Env
	o.daemon = rig.Start(o.t, o.Server, cmd)
	o.daemon.Await(func() bool {
		_, ok := o.try("status")
		return ok
	})
}

// startUnread starts the daemon with both its streams going to a pipe, and returns the other end.
func (o *operator) startUnread() *os.File {
	o.t.Helper()
	path := filepath.Join(o.t.TempDir(), "pipe")
	testenv.Must(o.t, syscall.Mkfifo(path, 0o600))
	pipe, err := os.OpenFile(path, os.O_RDWR, 0)
	testenv.Must(o.t, err)
	o.t.Cleanup(func() { pipe.Close() })
	o.startThrough(fmt.Sprintf(`exec "$@" >%q 2>&1`, path))
	return pipe
}

func (o *operator) healthz() *rig.Response {
	o.t.Helper()
	return rig.LocalClient(o.t, o.Server).Do(42042, rig.Request{Target: "/healthz"})
}

// overfill sends requests whose lines are more than a pipe and the queue hold.
func (o *operator) overfill() (requests int) {
	o.t.Helper()
	for ; requests < 100; requests++ {
		wantAnswerTo(o.t, "a reader", o.ask("/", "Padding: "+strings.Repeat("x", 60_000)), 421)
	}
	return requests
}

const loggingConfig = metricsConfig + "declare-handler default { logging; }\n"

func TestOutputThatNobodyReadsStallsNothing(t *testing.T) {
	t.Parallel()
	o := newStoppedOperator(t, loggingConfig)
	pipe := o.startUnread()
	sent := o.overfill()
	o.run("reload") // which logs
	dropped := int(o.metric(`iocained_dropped_lines_total{stream="stdout"}`))
	wantAnswerTo(t, "/healthz", o.healthz(), 503)
	wantContains(t, o.run("status"), "lines for stdout are dropped")

	var lines atomic.Int64
	go func() {
		scanner := bufio.NewScanner(pipe)
		for scanner.Scan() {
			lines.Add(int64(strings.Count(scanner.Text(), "handling request")))
		}
	}()
	rig.Eventually(t, "the lines that were kept", func() bool { return int(lines.Load()) == sent-dropped })
	rig.Eventually(t, "health", func() bool { return o.healthz().Status == 200 })
	wantContains(t, o.run("status"), fmt.Sprint(dropped, " lines"))
}

func TestOutputThatNobodyReadsDoesNotHoldUpAStop(t *testing.T) {
	t.Parallel()
	o := newStoppedOperator(t, loggingConfig)
	o.startUnread()
	o.overfill()
	o.wantCleanStop()
}

func (o *operator) wantCleanStop() {
	o.t.Helper()
	o.daemon.Signal(syscall.SIGTERM)
	if status := o.daemon.Wait(); status != 0 {
		o.t.Errorf("exit status %d", status)
	}
}

func TestAStopDoesNotWaitForAScriptThatLoops(t *testing.T) {
	t.Parallel()
	const looping = `iocaine.log.stdout("looping") while true do end`
	for _, when := range []string{"start", "reload"} {
		main := testenv.File(t, "main.lua", "function output() end")
		o := newStoppedOperator(t, scriptHandler("default", filepath.Dir(main)))
		if when == "start" {
			write(t, main, looping)
			o.daemon = rig.Start(t, o.Server, rig.Command(t, "-c", o.config))
		} else {
			o.start()
			write(t, main, looping)
			o.daemon.Signal(syscall.SIGHUP)
		}
		o.daemon.Await(func() bool { return strings.Contains(o.daemon.Log(), "looping") })
		o.wantCleanStop()
		if strings.Contains(o.daemon.Log(), "not reloaded") {
			t.Error("the stop waited for the script's deadline")
		}
	}
}

func TestIdleConnectionsLockNobodyOut(t *testing.T) {
	t.Parallel()
	const limit, loginPort = 256, 42045
	password := testenv.File(t, "password", loginPassword)
	login := fmt.Sprintf("limits { connections %d; }\nlogin-server mail { bind \"0.0.0.0:%d\"; password-file %q; ", limit, loginPort, password)
	signedIn, _ := http.NewRequest(http.MethodGet, "/", nil)
	signedIn.SetBasicAuth("any", loginPassword)
	status := rig.Request{Target: "/v1/status", Header: []string{bearer}}
	ping := rig.Request{Target: "/command/ping", Header: []string{"Authorization: " + signedIn.Header.Get("Authorization")}}
	for name, c := range map[string]struct {
		settings string
		port     uint16
		req      rig.Request
	}{
		"admin, with allow": {adminConfig(t, adminToken, `allow "127.0.0.1"`), adminPort, status},
		"admin":             {adminConfig(t, adminToken, ""), adminPort, status},
		"login, with allow": {login + `allow "127.0.0.1"; }`, loginPort, ping},
		"login":             {login + "}", loginPort, ping},
		"metrics":           {`prometheus-server main { bind "0.0.0.0:42042"; }`, 42042, rig.Request{Target: "/healthz"}},
	} {
		t.Run(name, func(t *testing.T) {
			o := newOperator(t, c.settings)
			stranger := o.NewClient(rig.IPv4)
			// Idle connections also end by a timeout, which on a busy machine may come first.
			for range 3 {
				if o.isServedPastIdlers(stranger, limit, c.port, c.req) {
					return
				}
			}
			t.Error("only a timeout made room")
		})
	}
}

// isServedPastIdlers reports whether a request is answered while a stranger
// holds all the connections that it can, and whether that is no more than limit.
func (o *operator) isServedPastIdlers(stranger *rig.Client, limit int, port uint16, req rig.Request) bool {
	o.t.Helper()
	var idle []net.Conn
	for range limit + 50 {
		conn := stranger.Connect(port)
		defer conn.Close()
		idle = append(idle, conn)
	}
	wantAnswerTo(o.t, "the operator", rig.LocalClient(o.t, o.Server).Do(port, req), 200)
	_, _ = io.Copy(io.Discard, idle[0]) // until it is closed
	kept := idle[limit/2]
	testenv.Must(o.t, kept.SetReadDeadline(time.Now().Add(500*time.Millisecond)))
	_, err := kept.Read(make([]byte, 1))
	return os.IsTimeout(err)
}

func TestSearchEnginesAreVerifiedWhateverNsswitchSays(t *testing.T) {
	t.Parallel()
	o := newStoppedOperator(t, "")
	o.Server.DNS(t, "1.100.51.198.in-addr.arpa. PTR crawl.googlebot.com.", "crawl.googlebot.com. A 198.51.100.1")
	main := testenv.File(t, "main.lua", `function output(request)
  local response = iocaine.Response()
  response.body = iocaine.serde.to_json({
    iocaine.dns.verify("198.51.100.1", "googlebot.com", 50), iocaine.dns.names("198.51.100.1", 50)[1],
    iocaine.dns.addresses("crawl.googlebot.com", 50)[1], iocaine.dns.addresses("local.test", 50)[1],
  })
  return response
end`)
	o.configure(scriptHandler("default", filepath.Dir(main)))
	etc := testenv.Dir(t, map[string]string{
		"nsswitch.conf": "hosts: files\n", "resolv.conf": "nameserver 127.0.0.1\n", "hosts": "192.0.2.9 local.test\n",
	})
	o.startThrough(fmt.Sprintf(`for file in %q/*; do mount --bind "$file" "/etc/${file##*/}"; done; exec "$@"`, etc), "unshare", "--mount")
	wantContains(t, o.ask("/").Body, `[true,"crawl.googlebot.com","198.51.100.1","192.0.2.9"]`)
}
