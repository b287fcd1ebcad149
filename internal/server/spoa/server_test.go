package spoa

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/classify"
)

func echoTarget(req *classify.Request) (string, bool) { return req.Path(), true }

// holding starts an agent that sits on requests for /slow until release is closed.
func holding(t *testing.T) (a agent, held, release chan struct{}) {
	held, release = make(chan struct{}, maxDeciding), make(chan struct{})
	return start(t, Options{Decide: func(req *classify.Request) (string, bool) {
		target := req.Path()
		if target == "/slow" {
			held <- struct{}{}
			<-release
		}
		return target, true
	}}), held, release
}

func TestBadInputIsRefusedWithItsStatus(t *testing.T) {
	greeted := func(frame []byte) []byte { return slices.Concat(goodHello, frame) }
	notify := func(payload ...byte) []byte { return greeted(append(newFrame(kindNotify, 1, 1), payload...).finish()) }
	bare := func() encoder { return newFrame(kindHello, 0, 0) }
	for name, c := range map[string]struct {
		input  []byte
		status uint64
	}{
		"HTTP":                 {[]byte("GET / HTTP/1.1\r\n\r\n"), statusTooBig},
		"over the agreed size": {greeted([]byte{0, 0, 0x40, 0}), statusTooBig},
		"empty frame":          {[]byte{0, 0, 0, 0}, statusInvalid},
		"no greeting":          {notifyFrame(1, "/", ""), statusInvalid},
		"two greetings":        {greeted(goodHello), statusInvalid},
		"no versions":          {bare().finish(), statusNoVersion},
		"no size":              {bare().textItem("supported-versions", "2.0").finish(), statusNoFrameSize},
		"no capabilities":      {bare().textItem("supported-versions", "2.0").numberItem("max-frame-size", 999).finish(), statusNoCapabilities},
		"old version":          {helloFrame("1.2", 999).finish(), statusBadVersion},
		"tiny size":            {helloFrame("2.0", 255).finish(), statusBadFrameSize},
		"fragment":             {greeted([]byte{0, 0, 0, 7, kindNotify, 0, 0, 0, 0, 1, 1}), statusFragmented},
		"long name":            {notify(200, 'x'), statusInvalid},
		"endless integer":      {notify(bytes.Repeat([]byte{0xff}, 50)...), statusInvalid},
		"missing argument":     {notify(1, 'm', 1), statusInvalid},
		"unknown type":         {notify(1, 'm', 1, 0, 12), statusInvalid},
		"goodbye":              {greeted(newFrame(kindDisconnect, 0, 0).finish()), statusNormal},
	} {
		t.Run(name, func(t *testing.T) {
			p := start(t, Options{Decide: echoTarget, ReadTimeout: time.Hour}).dial(t)
			p.send(c.input)
			if bytes.HasPrefix(c.input, goodHello) {
				p.expect(kindAgentHello)
			}
			p.expectDisconnect(c.status)
		})
	}
}

func TestSlowAndIdlePeersAreLetGo(t *testing.T) {
	a := start(t, Options{ReadTimeout: 300 * time.Millisecond})
	silent, partial := a.dial(t), a.dial(t)
	partial.send(goodHello[:9])
	silent.expectDisconnect(statusTimeout)
	partial.expectDisconnect(statusTimeout)
	start(t, Options{IdleTimeout: time.Millisecond}).greet(t).expectDisconnect(statusNormal)
}

func TestPeerThatDoesNotReadIsDropped(t *testing.T) {
	// The greeting is sent before the agent starts, so that it cannot miss the short timeout.
	ln := listen(t)
	p := agent{addr: ln.Addr().String()}.dial(t)
	p.send(goodHello)
	startOn(t, ln, Options{Decide: echoTarget, ReadTimeout: 500 * time.Millisecond})
	p.expect(kindAgentHello)
	request := notifyFrame(1, strings.Repeat("x", 16000), "")
	for range 10_000 { // far more than sockets buffer
		if _, err := p.Write(request); err != nil {
			if strings.Contains(err.Error(), "timeout") {
				t.Fatal("the agent kept the connection")
			}
			return
		}
	}
	t.Fatal("the agent read without bound")
}

func TestHealthCheckIsGreetedAndClosed(t *testing.T) {
	p := start(t, Options{}).dial(t)
	p.send(append(helloFrame("2.0", 1<<30).text("healthcheck"), 0x11).finish())
	want := hello{frameBytes: maxFrameBytes, pipelining: true}.frame()
	if f := p.expect(kindAgentHello); !bytes.HasSuffix(want, f.payload) {
		t.Errorf("got %q, want the payload of %q", f.payload, want)
	}
	p.expectClosed()
}

func TestSlowDecisionIsOvertakenAndOutlivesAStop(t *testing.T) {
	a, held, release := holding(t)
	p := a.greet(t)
	p.send(notifyFrame(1, "/slow", ""), newFrame(77, 0, 0).finish(), notifyFrame(2, "/quick", ""))
	p.expectAck(2, "/quick")
	<-held
	go a.stop()
	time.AfterFunc(20*time.Millisecond, func() { close(release) })
	p.expectAck(1, "/slow")
	p.expectDisconnect(statusNormal)
}

func TestRequestsPastTheBoundGetTheSite(t *testing.T) {
	a, held, release := holding(t)
	defer close(release)
	for range maxDeciding / maxPipelined {
		a.greet(t).send(bytes.Repeat(notifyFrame(1, "/slow", ""), maxPipelined))
	}
	for range maxDeciding {
		<-held
	}
	p := a.greet(t)
	p.send(notifyFrame(2, "/quick", ""))
	p.expectAck(2, "")
}

func TestWhatCannotBeJudgedOrToldGetsNoVariable(t *testing.T) {
	a := start(t, Options{Decide: func(*classify.Request) (string, bool) { return strings.Repeat("x", 17000), true }})
	p := a.greet(t)
	for _, request := range [][]byte{
		append(newFrame(kindNotify, 1, 1).text("check-request"), 1).textItem("req_method", "GET").finish(),
		notifyFrame(1, "/", ""),
	} {
		p.send(request)
		p.expectAck(1, "")
	}
	for _, want := range []string{"req_hdrs=req.hdrs", "too long"} {
		if !strings.Contains(a.stop(), want) {
			t.Errorf("the log lacks %q:\n%s", want, a.stop())
		}
	}
}

func TestConnectionsAndLogLinesAreBounded(t *testing.T) {
	a := start(t, Options{Decide: echoTarget, MaxConnections: 1})
	first := a.greet(t)
	for range 50 {
		a.dial(t).expectDisconnect(statusNoResources)
	}
	first.send(notifyFrame(1, "/", ""))
	first.expectAck(1, "/")
	if lines := strings.Count(a.stop(), "\n"); lines == 0 || lines > 10 {
		t.Errorf("50 refusals made %d log lines", lines)
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	for name, depth := range map[string]int{"one by one": 1, "pipelined": 20} {
		b.Run(name, func(b *testing.B) {
			p := start(b, Options{Decide: echoTarget}).greet(b)
			batch := bytes.Repeat(notifyFrame(1, "/", strings.Repeat("accept: text/html\r\n", 12)), depth)
			for b.Loop() {
				p.send(batch)
				for range depth {
					p.expect(kindAck)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*depth), "ns/request")
		})
	}
}
