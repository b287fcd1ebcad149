package spoa

import (
	"fmt"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting"
)

// The numbers here are those of HAProxy's doc/SPOE.txt.
const (
	lengthBytes   = 4
	minFrameBytes = 256 // the least that a peer may offer as its limit
	flagFinal     = 1

	kindFragment        = 0
	kindHello           = 1
	kindDisconnect      = 2
	kindNotify          = 3
	kindAgentHello      = 101
	kindAgentDisconnect = 102
	kindAck             = 103

	statusNormal         = 0
	statusTimeout        = 2
	statusTooBig         = 3
	statusInvalid        = 4
	statusNoVersion      = 5
	statusNoFrameSize    = 6
	statusNoCapabilities = 7
	statusBadVersion     = 8
	statusBadFrameSize   = 9
	statusFragmented     = 10
	statusNoResources    = 13
)

// A refusal ends a connection with a DISCONNECT frame. Its message holds none
// of the peer's text, and is short enough for the smallest frame.
type refusal struct {
	status  uint64
	message string
}

func refuse(status uint64, format string, args ...any) *refusal {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

func (r *refusal) Error() string { return r.message }

func (r *refusal) frame() []byte {
	return newFrame(kindAgentDisconnect, 0, 0).numberItem("status-code", r.status).textItem("message", r.message).finish()
}

type frame struct {
	kind       byte
	stream, id uint64
	payload    []byte
}

// parseFrame reads what follows a frame's length.
func parseFrame(data []byte) (frame, error) {
	d := decoder{rest: data}
	kind, flags := byte(d.fixed(1)), d.fixed(4)
	f := frame{kind: kind, stream: d.varint(), id: d.varint()}
	f.payload = d.rest
	if d.err == nil && (kind == kindFragment || flags&flagFinal == 0) {
		return f, refuse(statusFragmented, "fragmented frames were not agreed on")
	}
	return f, d.err
}

// A hello is what HAProxy and we agree on for one connection.
type hello struct {
	frameBytes  uint64
	pipelining  bool
	healthCheck bool
}

func parseHello(f frame) (hello, error) {
	if f.kind != kindHello || f.stream != 0 || f.id != 0 {
		return hello{}, refuse(statusInvalid, "the first frame is not HAPROXY-HELLO")
	}
	var versions, size, capabilities, check value
	d := decoder{rest: f.payload}
	for d.more() {
		switch name, v := d.item(); string(name) {
		case "supported-versions":
			versions = v
		case "max-frame-size":
			size = v
		case "capabilities":
			capabilities = v
		case "healthcheck":
			check = v
		}
	}
	switch {
	case d.err != nil:
		return hello{}, d.err
	case !versions.isText():
		return hello{}, refuse(statusNoVersion, "HAPROXY-HELLO lacks supported-versions")
	case !size.isInteger():
		return hello{}, refuse(statusNoFrameSize, "HAPROXY-HELLO lacks max-frame-size")
	case !capabilities.isText():
		return hello{}, refuse(statusNoCapabilities, "HAPROXY-HELLO lacks capabilities")
	case !lists(versions, "2"):
		return hello{}, refuse(statusBadVersion, "this agent speaks SPOP 2.0 only, as HAProxy does since 1.9")
	case size.number < minFrameBytes:
		return hello{}, refuse(statusBadFrameSize, "max-frame-size is below %d", minFrameBytes)
	}
	return hello{min(size.number, maxFrameBytes), lists(capabilities, "pipelining"), check.number == 1}, nil
}

// lists reports whether a comma-separated list holds want, as a word or as the
// major part of a version.
func lists(list value, want string) bool {
	for entry := range strings.SplitSeq(string(list.bytes), ",") {
		if major, _, _ := strings.Cut(entry, "."); strings.TrimSpace(major) == want {
			return true
		}
	}
	return false
}

func (h hello) frame() []byte {
	capabilities := ""
	if h.pipelining {
		capabilities = "pipelining"
	}
	return newFrame(kindAgentHello, 0, 0).textItem("version", "2.0").
		numberItem("max-frame-size", h.frameBytes).textItem("capabilities", capabilities).finish()
}

// emptyAck answers a NOTIFY frame with no variable, so HAProxy serves the site.
func emptyAck(stream, id uint64) []byte { return newFrame(kindAck, stream, id).finish() }

// setVariable adds an action to an ACK frame.
func (e encoder) setVariable(name, text string) encoder {
	const setVar, arguments, transactionScope = 1, 3, 2
	return append(e, setVar, arguments, transactionScope).textItem(name, text)
}

// decisionAck also tells of a caught request as it was judged. The frontend's
// rules may yet rewrite it, and haproxy.cfg undoes that for the HTTP server.
func decisionAck(stream, id uint64, decision, target string, req *classify.Request) []byte {
	ack := newFrame(kindAck, stream, id).setVariable("response", decision)
	if decision == scripting.Default {
		return ack.finish()
	}
	client := "unknown"
	if req.Client().IsValid() {
		client = req.Client().String()
	}
	ack = ack.setVariable("caught", "1").setVariable("client", client).setVariable("scheme", req.Scheme())
	if strings.HasPrefix(target, "/") {
		ack = ack.setVariable("target", target)
	}
	return ack.finish()
}
