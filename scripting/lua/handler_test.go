package lua

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func mustLoad(t testing.TB, env *scripttest.Env, files map[string]string) scripting.Handler {
	t.Helper()
	env.Path = testenv.Dir(t, files)
	loader := Load
	if _, ok := files["main.fnl"]; ok {
		loader = func(env *scripting.Environment) (scripting.Handler, error) { return LoadFennel(env, fennelCompiler(t)) }
	}
	h, err := loader(env.Environment)
	if err != nil {
		t.Fatal(err)
	}
	env.Shared.Seal()
	return h
}

func decide(h scripting.Handler, req *classify.Request) (string, error) {
	verdict, err := h.Decide(req)
	return verdict.Decision, err
}

// deciding returns a handler whose decide function has that body, from line 2 on.
func deciding(body string) map[string]string {
	return map[string]string{"main.lua": "local function decide(request)\n" + body +
		"\nend\nreturn { decide = decide, output = function() return iocaine.Response() end }"}
}

func TestAHandlerLoadsFromItsFolderInEverySavedForm(t *testing.T) {
	main := `local greeting = require("lib.words").greeting
return { output = function(request, decision)
  local response = iocaine.Response()
  response.status = 418
  response.body = greeting .. "[" .. decision .. "]" .. request.path .. iocaine.config.name
  response:set_header("X-Length", response.content_length)
  return response
end }`
	for form, words := range testenv.SavedForms(t, "\nreturn { greeting = 'olé' }\n") {
		h := mustLoad(t, scripttest.New(t, `name "!"`), map[string]string{"main.lua": main, "lib/words.lua": string(words)})
		_, response, err := h.Answer(scripttest.Get("/a?b"))
		if length, _ := response.Header("x-length"); err != nil || response.Status() != 418 || response.Body() != "olé[]/a!" || length != "9" {
			t.Errorf("%s: %+v, %v", form, response, err)
		}
	}
}

func TestAFailureNamesItsLineAndHarmsNoLaterRequest(t *testing.T) {
	for fault, want := range map[string]string{
		`error("oops")`:                                   "main.lua:2: oops",
		`return request.missing.field`:                    "main.lua:2: attempt to index",
		`while true do end`:                               "main.lua:2: the script ran past its deadline",
		`while true do pcall(error) end`:                  "deadline",
		`return nil`:                                      "main.lua:1: decide returned nil, not a string",
		`request.header("host")`:                          "call methods with a colon",
		`iocaine.Response().status = 42`:                  "main.lua:2: 42 is not a final HTTP status",
		`iocaine.Response():drip(0/0)`:                    "main.lua:2: a drip takes",
		`iocaine.firewall.block("", {timout = 1})`:        `did you mean "timeout"?`,
		`iocaine.Response():set_header("a", "b\r\nc: d")`: "control character",
		`local t = {} t.t = t iocaine.log.stdout(t)`:      "holds itself",
	} {
		env := scripttest.New(t, "")
		if strings.Contains(want, "deadline") {
			env.Deadline = 50 * time.Millisecond
		}
		h := mustLoad(t, env, deciding(`if request.path == "/bad" then `+fault+` end return "fine"`))
		if _, _, err := h.Answer(scripttest.Get("/bad")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", fault, want, err)
		}
		env.Deadline = time.Minute
		for range 40 {
			if decision, err := decide(h, scripttest.Get("/")); decision != "fine" || err != nil {
				t.Fatalf("after %s: %q, %v", fault, decision, err)
			}
		}
	}
}

func TestABrokenHandlerDoesNotLoad(t *testing.T) {
	for source, want := range map[string]string{
		"\nlocal = 1":      "main.lua:2:",
		"return {}":        "must end with",
		"require('other')": "other.lua",
		"\n\niocaine.matcher.IPPrefixes('nonsense')": "main.lua:3:",
	} {
		env := scripttest.New(t, "")
		env.Path = testenv.Dir(t, map[string]string{"main.lua": source})
		if _, err := Load(env.Environment); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want %q, got %v", source, want, err)
		}
	}
}

func TestStartUpEffectsHappenOnce(t *testing.T) {
	env := scripttest.New(t, "")
	mustLoad(t, env, map[string]string{"main.lua": `
iocaine.log.warn("starting")
print("hello")
iocaine.metrics.registry:new_counter("starts", "Starts."):inc()
function output() end`})
	starts := strings.Count(env.Logged.String(), "starting")
	if starts != 1 || env.Printed.String() != "hello\n" || !strings.Contains(env.Scrape(), "starts 1\n") {
		t.Errorf("logged %q, printed %q, counted %q", &env.Logged, &env.Printed, env.Scrape())
	}
}

func TestConcurrentRequestsGetTheirOwnAnswers(t *testing.T) {
	h := mustLoad(t, scripttest.New(t, ""), map[string]string{"main.lua": `
local response = iocaine.Response()
function output(request)
  response.body = request.path
  response:set_header("Location", request.path)
  return response
end`})
	var wg sync.WaitGroup
	for i := range 50 {
		wg.Go(func() {
			path := fmt.Sprint("/", i)
			var kept []scripting.Response
			for range 100 {
				response, _ := h.Output(scripttest.Get(path), "")
				kept = append(kept, response)
			}
			for _, response := range kept {
				if location, _ := response.Header("location"); location != path || response.Body() != path {
					t.Errorf("%s got %+v", path, response)
				}
			}
		})
	}
	wg.Wait()
}

func TestBlockSaysWhyNot(t *testing.T) {
	env := scripttest.New(t, "")
	h := mustLoad(t, env, deciding(`local ok, why = iocaine.firewall.block(request:header("x-forwarded-for"), { timeout = "1m" })
return why or tostring(ok)`))
	for client, want := range map[string]string{"192.0.2.7": "true", "10.0.0.1": "private", "unknown": "no address"} {
		if got, err := decide(h, scripttest.Get("/", "X-Forwarded-For: "+client)); err != nil || !strings.Contains(got, want) {
			t.Errorf("%s: %q, %v", client, got, err)
		}
	}
	if !env.Firewall.Has(scripttest.Client) {
		t.Error("the client is not banned")
	}
}

func TestAScriptLiftsAndSeesBans(t *testing.T) {
	h := mustLoad(t, scripttest.New(t, ""), deciding(`local fw = iocaine.firewall
assert(not fw.is_blocked("192.0.2.9") and not fw.is_blocked(nil))
assert(fw.block("192.0.2.0/24") and fw.is_blocked("192.0.2.9"))
local ok, why = fw.unblock("192.0.2.9")
assert(not ok and fw.unblock("192.0.2.0/24") and not fw.is_blocked("192.0.2.9"))
return why`))
	if why, err := decide(h, scripttest.Get("/")); err != nil || !strings.Contains(why, "no ban of its own") {
		t.Errorf("%q, %v", why, err)
	}
}
