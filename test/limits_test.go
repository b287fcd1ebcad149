package test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

const memoryCap = 150 << 20

func (o *operator) wantMemoryUnderCap() {
	o.t.Helper()
	if rss := o.metric("process_resident_memory_bytes"); rss == 0 || rss > memoryCap {
		o.t.Errorf("the daemon holds %.0f MB", rss/1e6)
	}
}

func TestBadInputIsRefusedAndCostsLittle(t *testing.T) {
	t.Parallel()
	const settings = `tarpit { duration "0s"; }
		limits { header-size "100KiB"; read-timeout %q; idle-timeout "1s"; }
		haproxy-spoa-server spoa { bind "127.0.0.1:42070"; }`
	// Only input that stalls goes to the hasty daemon, since a busy machine can make any input late.
	patient := newOperator(t, metricsConfig+fmt.Sprintf(settings, "2m"))
	hasty := newOperator(t, metricsConfig+fmt.Sprintf(settings, "1s"))
	began := time.Now()
	const start = "GET / HTTP/1.1\r\nHost: a\r\n"
	withBody := start + "Content-Length: 20000\r\n\r\n" + strings.Repeat("x", 20000)
	for _, c := range []struct {
		to          *operator
		port        uint16
		input, want string
	}{
		{patient, daemonPort, start + "Cookie: " + strings.Repeat("x", 64<<10) + "\r\n\r\n", " 421 "},
		{patient, daemonPort, start + "Cookie: " + strings.Repeat("x", 100<<10-len(start)-8), " 431 "},
		{patient, daemonPort, start + "Content-Length: 10000000000\r\n\r\n" + strings.Repeat("x", 8<<10), " 413 "},
		{patient, daemonPort, start + "Transfer-Encoding: chunked\r\n\r\nfffffff\r\n" + strings.Repeat("x", 1<<20+1), " 413 "},
		{patient, daemonPort, withBody + start + "User-Agent: GPTBot\r\n\r\n", " 200 "},
		{hasty, daemonPort, start + "Content-Length: 1000000\r\n\r\nslow", ""},
		{hasty, daemonPort, start, ""},
		{hasty, daemonPort, "", ""},
		{patient, daemonPort, "\x16\x03\x01 \x00\r\n\r\n", " 400 "},
		{patient, 42070, "\xff\xff\xff\xff", "status-code"},
		{patient, 42070, "\x00\x00\x00\x08garbage!", "status-code"},
		{hasty, 42070, "\x00\x00\x10\x00slow", "status-code"},
	} {
		client := rig.LocalClient(t, c.to.Server)
		conns := make([]net.Conn, 200)
		for i := range conns {
			conns[i] = client.Connect(c.port)
			if _, err := io.WriteString(conns[i], c.input); err != nil {
				t.Fatal(err)
			}
		}
		c.to.wantMemoryUnderCap()
		for _, conn := range conns {
			_ = conn.SetDeadline(time.Now().Add(testenv.Patience))
			if answer, err := io.ReadAll(conn); err != nil || !strings.Contains(string(answer), c.want) {
				t.Fatalf("%.60q: want %q and the end, got %q, %v", c.input, c.want, answer, err)
			}
			conn.Close()
		}
	}
	// The log is limited by rate, so a slower run may write more.
	minutes := 1 + int(time.Since(began).Minutes())
	if lines := strings.Count(patient.daemon.Log()+hasty.daemon.Log(), "\n"); lines > 50*minutes {
		t.Errorf("%d log lines in %v", lines, time.Since(began))
	}
}

func TestAMillionHostsLeaveMemoryBounded(t *testing.T) {
	t.Parallel()
	o := newOperator(t, metricsConfig)
	conn := rig.LocalClient(t, o.Server).Connect(daemonPort)
	_ = conn.SetDeadline(time.Now().Add(4 * testenv.Patience))
	const hosts = 1_000_000
	go func() {
		w := bufio.NewWriter(conn)
		for i := range hosts {
			fmt.Fprintf(w, "GET /%d HTTP/1.1\r\nHost: %0100d.example\r\nUser-Agent: %d\r\n\r\n", i, i, i)
		}
		w.Flush()
	}()
	answered := 0
	for lines := bufio.NewScanner(conn); answered < hosts && lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "HTTP/1.1 421") {
			answered++
		}
	}
	if rest := o.metric(`qmk_requests{host="(other)"}`); answered != hosts || rest < hosts*0.99 {
		t.Errorf("%d were answered, and %v counted together", answered, rest)
	}
	o.wantMemoryUnderCap()
}

func TestVisitorsGetTheSiteWhileEveryStateIsBusy(t *testing.T) {
	t.Parallel()
	script := testenv.Dir(t, map[string]string{"main.lua": `function output(request)
  while request.path == "/spin" do end
  return iocaine.Response()
end`})
	o := newOperator(t, metricsConfig+fmt.Sprintf(`declare-handler default path=%q deadline="3s"
		limits { script-wait "100ms"; }`, script))
	for range 40 {
		rig.Send(t, rig.LocalClient(t, o.Server).Connect(daemonPort), rig.Request{Target: "/spin"})
	}
	rig.Eventually(t, "a visitor to pass unjudged", func() bool { return o.ask("/").Status == 421 })
	if o.metric(`iocained_unjudged_requests_total{cause="busy"}`) == 0 {
		t.Error("that was not counted")
	}
	rig.Eventually(t, "the handler to answer again", func() bool { return o.ask("/").Status == 200 })
	if resp := rig.LocalClient(t, o.Server).Do(42042, rig.Request{Target: "/healthz"}); resp.Status != 200 {
		t.Errorf("/healthz gives %d", resp.Status)
	}
}

func TestDripsAreShedWhenDescriptorsRunOut(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	cmd := rig.Command(t, "-c", testenv.File(t, "config.kdl", `tarpit { duration "10m"; max-connections 1000; }`))
	cmd.Path = testenv.Program(t, "prlimit")
	cmd.Args = append([]string{cmd.Path, "--nofile=64:64"}, cmd.Args...)
	daemon := rig.StartDaemon(t, host, cmd)
	client := rig.LocalClient(t, host)
	for range 100 {
		conn := client.Connect(daemonPort)
		rig.Send(t, conn, rig.Request{Target: "/", Header: rig.GPTBot()})
		readHeader(t, conn)
	}
	for range 20 {
		if resp := rig.Exchange(t, client.Connect(daemonPort), rig.Request{Target: "/", Header: rig.Browser()}); resp.Status != 421 {
			t.Fatalf("status %d", resp.Status)
		}
	}
	wantContains(t, daemon.Log(), "ending drips early")
}

func TestPastTheBandwidthOnlyCrawlersAreRefused(t *testing.T) {
	t.Parallel()
	o := newOperator(t, `tarpit { duration "0s"; bandwidth "10 B/s"; }`)
	first, second := o.ask("/", rig.GPTBot()...), o.ask("/", rig.GPTBot()...)
	browser := o.ask("/", rig.Browser()...)
	if first.Status != 200 || second.Status != http.StatusTooManyRequests || second.Body != "" || browser.Status != 421 {
		t.Errorf("a crawler gets %d and then %d %q, and a browser %d", first.Status, second.Status, second.Body, browser.Status)
	}
}

func TestForwardAuthJudgesTheOriginalRequestWithAnyHandler(t *testing.T) {
	t.Parallel()
	script := testenv.Dir(t, map[string]string{"main.lua": `function output(request)
  local response = iocaine.Response()
  response.status = tonumber(request:query("status"))
  response.body = request.method .. " " .. request:header("host") .. request.path
  return response
end`})
	o := newOperator(t, "http-server default { forward-auth; }\n"+scriptHandler("default", script))
	for status, want := range map[string]string{"421": "200 ", "broken": "200 ", "200": "403 PUT a.example/b", "429": "429 PUT a.example/b"} {
		resp := o.ask("/auth", "X-Forwarded-Method: PUT", "X-Forwarded-Host: a.example", "X-Forwarded-Uri: /b?status="+status)
		if got := fmt.Sprint(resp.Status, " ", resp.Body); got != want {
			t.Errorf("%s: want %q, got %q", status, want, got)
		}
	}
}
