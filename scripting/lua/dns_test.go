package lua

import (
	"sync"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/lookup"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func withDNS(t *testing.T) *scripttest.Env {
	env := scripttest.New(t, "")
	env.DNS = lookup.New(testenv.DNS(t,
		"a.example. A 192.0.2.1", "1.2.0.192.in-addr.arpa. PTR A.example.", "broken.example. TXT fail", "slow.example. TXT hang",
		"1.2.0.192.bl.example. A 127.0.0.2", "3.2.0.192.bl.example. A 127.255.255.254",
		"1.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.8.b.d.0.1.0.0.2.bl.example. A 127.0.0.2",
	), time.Minute)
	return env
}

func TestDNSAnswersOrSaysWhyNot(t *testing.T) {
	for call, want := range map[string]string{
		`addresses("a.example", 20)`:                  `["192.0.2.1"]`,
		`addresses("absent.example", 20)`:             `{}`,
		`addresses("a.example")`:                      `"pending"`,
		`addresses("slow.example", 0.01)`:             `"pending"`,
		`addresses("broken.example", 20)`:             `"failed"`,
		`names("192.0.2.1", 20)`:                      `["a.example"]`,
		`verify("192.0.2.1", { "b", "example" }, 20)`: `true`,
		`verify("192.0.2.1", "ample", 20)`:            `false`,
		`listed("192.0.2.1", "bl.example", 20)`:       `true`,
		`listed("2001:db8::1", "bl.example", 20)`:     `true`,
		`listed("192.0.2.2", "bl.example", 20)`:       `false`,
		`listed("192.0.2.3", "bl.example", 20)`:       `"failed"`,
	} {
		h := mustLoad(t, withDNS(t), deciding("local answer, why = iocaine.dns."+call+" return iocaine.serde.to_json(why or answer)"))
		if got, err := decide(h, scripttest.Get("/")); got != want || err != nil {
			t.Errorf("%s: %s, %v", call, got, err)
		}
	}
}

func TestAHungDNSServerHoldsOnlyTwoStates(t *testing.T) {
	h := mustLoad(t, withDNS(t), deciding(`local start = os.time()
iocaine.dns.addresses("slow.example", 3)
return os.time() - start >= 2 and "waited" or "answered"`))
	var wg sync.WaitGroup
	outcomes := make(chan string, 20)
	for range cap(outcomes) {
		wg.Go(func() {
			outcome, _ := decide(h, scripttest.Get("/"))
			outcomes <- outcome
		})
	}
	wg.Wait()
	close(outcomes)
	count := map[string]int{}
	for outcome := range outcomes {
		count[outcome]++
	}
	if count["waited"] != 2 || count["answered"] != 18 {
		t.Errorf("%v", count)
	}
}

func TestTalliesAreSharedByAllStates(t *testing.T) {
	h := mustLoad(t, scripttest.New(t, ""), map[string]string{"main.lua": `
local t = iocaine.tally("t", { window = "1h", slices = 2, fields = { hits = "sum", paths = "distinct", methods = "counts" } })
function output() end
function decide(request)
  local key = iocaine.network(request.client_ip, 24)
  t:add(key, "hits", 3)
  t:subtract(key, "hits")
  t:add(key, "paths", request.path)
  t:add(key, "methods", request.method)
  t:add(nil, "hits")
  if request.path == "/reset" then t:reset(key, "hits") end
  local hits, paths, gets = t:total(key, "hits"), t:total(key, "paths"), t:total(key, "methods", "GET")
  return ("%s %d %d %d %d %d"):format(key, hits, paths, gets, #t:slices(key, "hits"), t:current(nil, "hits"))
end`})
	for range 49 {
		_, _ = decide(h, scripttest.Get("/"))
	}
	for _, step := range [][2]string{{"/b", "192.0.2.0/24 100 2 50 2 0"}, {"/reset", "192.0.2.0/24 0 3 51 2 0"}} {
		if got, err := decide(h, scripttest.Get(step[0])); got != step[1] || err != nil {
			t.Errorf("%s: %q, %v", step[0], got, err)
		}
	}
}
