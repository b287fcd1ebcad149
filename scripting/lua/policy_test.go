package lua

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/builtin/source"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func loadPolicy(t *testing.T, settings, main string) (scripting.Handler, *scripttest.Env, error) {
	t.Helper()
	env := scripttest.New(t, settings)
	env.Path = testenv.Dir(t, map[string]string{"main.lua": "local is, matcher = iocaine.is, iocaine.matcher\n" + main})
	env.Wait = time.Millisecond
	h, err := Load(env.Environment)
	return h, env, err
}

const policyWithFunctions = `
local function teapot(request, decision)
  local response = iocaine.Response()
  response.status, response.body = 418, decision .. " at " .. request.path
  return response
end
local policy = iocaine.Policy({
  rules = {
    { name = "tools", when = is.agent(matcher.Regex("^curl/")), action = 403 },
    { name = "marked", when = { is.method(matcher.Patterns("GET")), is.header("mark", matcher.Always()) }, action = "ban", ban_for = "5m" },
    { name = "never", when = is.path(false), action = "garbage" },
    { name = "odd", when = { is.path(matcher.Paths("/odd")), function(request) return request:query("q") end }, action = "tea" },
    { name = "chosen", when = is.path(matcher.Paths("/choose")), action = function(request) return request:query("action") end },
    { name = "broken", when = { is.path(matcher.Paths("/broken")), function() error("oops") end }, action = "pass" },
  },
  responses = { tea = teapot },
})
`

func TestADeclaredPolicyAnswersHoweverItIsCalled(t *testing.T) {
	for name, ending := range map[string]string{
		"alone":           `return { policy = policy }`,
		"with own decide": `return { policy = policy, decide = function(request) return policy:decide(request) end }`,
		"with own output": `return { policy = policy, output = function(request, decision) return policy:output(request, decision) end }`,
		"in a coroutine": `return {
			decide = function(request) return coroutine.wrap(function() return policy:decide(request) end)() end,
			output = function(request, decision) return policy:output(request, decision) end }`,
	} {
		t.Run(name, func(t *testing.T) {
			h, env, err := loadPolicy(t, `tag own { paths "/own"; action 410; }`, policyWithFunctions+ending)
			testenv.Must(t, err)
			for _, c := range []struct{ target, header, want string }{
				{"/", "A: b", "default default  421"},
				{"/", "User-Agent: curl/8", "403 tools curl/8 403"},
				{"/odd", "A: b", "default default  421"},
				{"/odd?q=1", "A: b", "tea odd /odd 418"},
				{"/choose", "A: b", "default default  421"},
				{"/choose?action=garbage", "A: b", "garbage chosen /choose 200"},
				{"/choose?action=challenge", "A: b", "challenge chosen /choose 403"},
				{"/own", "A: b", "410 tag:own  410"},
				{"/", "Mark: x", "garbage marked GET 200"},
			} {
				v, response, err := h.Answer(scripttest.Get(c.target, c.header))
				if got := fmt.Sprint(v.Decision, " ", v.Ruleset, " ", v.Basis, " ", response.Status()); err != nil || got != c.want {
					t.Errorf("%+v: %s, %v", c, got, err)
				}
				if env.Firewall.Has(scripttest.Client) != (v.Ruleset == "marked") {
					t.Errorf("%+v: the ban is wrong", c)
				}
			}
			for target, want := range map[string]string{"/broken": "main.lua:15: oops", "/choose?action=garbge": `did you mean "garbage"`} {
				if _, err := h.Decide(scripttest.Get(target)); err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("%s: %v", target, err)
				}
			}
		})
	}
}

// takeAllStates leaves a handler with no script state.
func takeAllStates(t *testing.T, h scripting.Handler) {
	t.Helper()
	pool := h.(*declared).Pool
	for {
		state := pool.Take(nil)
		if state == nil {
			return
		}
		t.Cleanup(func() { pool.Release(state) })
	}
}

func TestOnlyARequestThatReachesAFunctionTakesAState(t *testing.T) {
	h, _, err := loadPolicy(t, "", policyWithFunctions+`return { policy = policy }`)
	testenv.Must(t, err)
	takeAllStates(t, h)
	if _, _, err := h.Answer(scripttest.Get("/")); err != nil {
		t.Error(err)
	}
	if _, _, err := h.Answer(scripttest.Get("/odd")); !errors.Is(err, scripting.ErrBusy) {
		t.Errorf("got %v, want ErrBusy", err)
	}
}

func TestTheBuiltInHandlerTakesNoState(t *testing.T) {
	env := scripttest.New(t, `logging; trap-paths "/trap"; limit l { paths "/a"; max 0; per "1m"; action "challenge"; }`)
	env.Wait = time.Millisecond
	h, err := LoadEmbedded(env.Environment, source.Dir)
	testenv.Must(t, err)
	takeAllStates(t, h)
	for target, want := range map[string]int{"/": 421, "/a": 403, "/trap": 200} {
		if _, response, err := h.Answer(scripttest.Get(target)); err != nil || response.Status() != want {
			t.Errorf("%s: %d, %v", target, response.Status(), err)
		}
	}
}

func TestABadPolicyIsRefusedWithItsPlaceAndCause(t *testing.T) {
	for options, want := range map[string]string{
		`rules = {}`: "a list of rules",
		`rules = { { name = "a", action = "ban" } }`:                                           `"a" has no condition`,
		`rules = { { name = "a", when = {}, action = "ban" } }`:                                "one or more",
		`rules = { { name = "a", when = { true, misspelt, true }, action = "ban" } }`:          "no nil",
		`rules = { { name = "a", when = is.all(true, misspelt), action = "ban" } }`:            "not a nil",
		`rules = { { name = "a", when = matcher.Always(), action = "ban" } }`:                  "expected a condition",
		`rules = { { name = "a", when = is.agent("curl"), action = "ban" } }`:                  "matcher expected",
		`rules = { { name = "a", when = true, action = "garbge" } }`:                           `did you mean "garbage"`,
		`rules = { { name = "a", when = true } }`:                                              "rule 1 (a)",
		`rules = { { when = true, action = "pass" } }`:                                         "needs a name",
		`rules = { { name = "a", when = true, action = "pass", finale = true } }`:              `did you mean "final"`,
		`rules = { { name = "a", when = true, action = 429 } }, offences = { rulesets = "b" }`: `no rule named "b"`,
	} {
		_, _, err := loadPolicy(t, "", "return { policy = iocaine.Policy({ "+options+" }) }")
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "main.lua:2:") {
			t.Errorf("%s:\nwant %s\ngot  %v", options, want, err)
		}
	}
}

func TestAPolicyCannotBeDeclaredDuringARequest(t *testing.T) {
	h, _, err := loadPolicy(t, "", `return { decide = function() return is.doubted() end, output = print }`)
	testenv.Must(t, err)
	if _, err := h.Decide(scripttest.Get("/")); err == nil || !strings.Contains(err.Error(), "at start-up") {
		t.Errorf("got %v", err)
	}
}
