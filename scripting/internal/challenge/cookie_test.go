package challenge

import (
	"encoding/json"
	"net/http"
	"net/netip"
	"testing"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/testenv"
)

func visit(target, agent, cookie string) *classify.Request {
	headers := []classify.Header{{Name: "User-Agent", Value: agent}, {Name: "Cookie", Value: cookie}}
	return classify.NewRequest(http.MethodGet, target, headers, netip.Addr{}, nil)
}

// cookieFor returns the cookie that the response to req sets.
func cookieFor(t *testing.T, c *Challenge, req *classify.Request) *http.Cookie {
	t.Helper()
	response, err := c.Respond(req)
	testenv.Must(t, err)
	line, _ := response.Header("set-cookie")
	cookie, err := http.ParseSetCookie(line)
	testenv.Must(t, err)
	return cookie
}

// Anyone gets a probe by asking. If it were a pass under another name, a
// crawler could leave out the second step.
func TestARenamedProbeIsNoPass(t *testing.T) {
	const agent = "Firefox/140.0"
	now := time.Unix(1_800_000_000, 0)
	c := &Challenge{Key: []byte("key"), Lifetime: time.Hour, Now: func() time.Time { return now }}

	probe := cookieFor(t, c, visit("/", agent, ""))
	pass := cookieFor(t, c, visit("/?"+mark, agent, probe.Name+"="+probe.Value))
	if !c.Passed(visit("/", agent, pass.Name+"="+pass.Value)) {
		t.Fatalf("the two steps end with %s, which is no pass", pass)
	}
	if c.Passed(visit("/", agent, pass.Name+"="+probe.Value)) {
		t.Error("the probe passes under the pass's name")
	}
}

// Browsers hold passes from before an upgrade. Never regenerate the fixture.
func TestAVersion1PassHoldsUntilItExpires(t *testing.T) {
	var pass struct {
		Key, Agent, Cookie string
		Expires            int64
	}
	testenv.Must(t, json.Unmarshal([]byte(testenv.Read(t, "testdata/version-1.json")), &pass))
	for left, want := range map[time.Duration]bool{7 * 24 * time.Hour: true, time.Second: true, 0: false} {
		now := time.Unix(pass.Expires, 0).Add(-left)
		c := &Challenge{Key: []byte(pass.Key), Now: func() time.Time { return now }}
		if got := c.Passed(visit("/", pass.Agent, pass.Cookie)); got != want {
			t.Errorf("with %v left: passed is %t", left, got)
		}
	}
}
