package test

import (
	"fmt"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestWebhooksHearOfBansAndOfScriptsEvents(t *testing.T) {
	t.Parallel()
	script := testenv.Dir(t, map[string]string{"main.lua": `return {
  output = function(request)
    iocaine.firewall.block(request.client_ip, { reason = "asked for it" })
    assert(iocaine.emit("seen", { path = request.path }) and not iocaine.emit("ban"))
    return iocaine.Response()
  end,
  endpoints = { double = function(request, body) return { method = request.method, twice = body.n * 2 } end },
}`})
	o := newOperator(t, fmt.Sprintf(`%sdeclare-handler default path=%q deadline="2m"
		admin-server far { bind "127.0.0.1:42043"; token-file %q; }
		webhook all { url "http://127.0.0.1:3000/"; }`, metricsConfig, script, testenv.File(t, "token", "0123456789abcdef")))
	events := make(chan string, 10)
	rig.Serve(t, o.Server, rig.SiteAddress, func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		events <- string(body)
	})
	o.ask("/a", "X-Forwarded-For: 198.51.100.7")
	o.ask("/b", "X-Forwarded-For: 198.51.100.7")
	o.run("ban", "remove", "198.51.100.7")
	for _, want := range [][]string{
		{`"type":"ban"`, `"source":"script","network":"198.51.100.7/32","reason":"asked for it","until":"`},
		{`"type":"seen"`, `"data":{"path":"/a"}`},
		{`"type":"seen"`, `"data":{"path":"/b"}`},
		{`"type":"unban"`, `"source":"command"`},
	} {
		select {
		case event := <-events:
			wantContains(t, event, want...)
		case <-time.After(testenv.Patience):
			t.Fatalf("no event with %s", want)
		}
	}
	rig.Eventually(t, "the events to be counted", func() bool {
		return o.metric(`iocained_webhook_events_total{outcome="delivered",webhook="all"}`) == 4
	})

	for name, want := range map[string]string{"double": `200 {"method":"POST","twice":42}`, "absent": "404 "} {
		answer := o.Server.Run("curl", "-s", "-w", "%{http_code} ", "-o", script+"/answer", "-H", "Authorization: Bearer 0123456789abcdef",
			"--json", `{"n": 21}`, "http://127.0.0.1:42043/v1/script/default/"+name) + o.Server.Run("cat", script+"/answer")
		wantContains(t, answer, want)
	}
}
