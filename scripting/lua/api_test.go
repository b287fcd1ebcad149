package lua

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting/builtin/source"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

func TestCallsOfTheAPI(t *testing.T) {
	t.Chdir(testenv.Dir(t, map[string]string{
		"a.json": `{"k": [1, 2.5]}`, "a.yaml": "k: [x, y]", "a.toml": "[k]\nv = true", "page.html": "{{ a.0 }}", "error.json": "<html>",
	}))
	for body, want := range map[string]string{
		`return iocaine.file.read_as_json("a.json").k[2]`:                                  "2.5",
		`return iocaine.file.read_as_yaml("a.yaml").k[2]`:                                  "y",
		`return iocaine.file.read_as_toml("a.toml").k.v`:                                   "true",
		`return iocaine.file.read_as_string("absent")`:                                     "nil",
		`return (select(2, iocaine.file.read_as_json("error.json"))):match("^error.json")`: "error.json",
		`return iocaine.file.read_embedded("/defaults/config.kdl"):match("42069")`:         "42069",
		`return iocaine.file.read_embedded("/absent")`:                                     "nil",
		`return iocaine.serde.to_json({ b = { 1, "x" }, a = {} })`:                         `{"a":{},"b":[1,"x"]}`,
		`local s = iocaine.serde return s.parse_yaml(s.to_yaml({ a = "no" })).a`:           "no",
		`local s = iocaine.serde return s.parse_toml(s.to_toml({ a = { b = 3 } })).a.b`:    "3",
		`return iocaine.serde.parse_json("{")`:                                             "nil",
		`return iocaine.serde.to_json(print)`:                                              "nil",
		`return iocaine.html_escape("<a href='x'>&")`:                                      "&lt;a href=&#39;x&#39;&gt;&amp;",
		`return iocaine.urlencode("a b/é")`:                                                "a%20b%2F%C3%A9",
		`return iocaine.matcher.Patterns({ "DiscordBot/" }):matches("Discordbot/2")`:       "true",
		`return iocaine.matcher.Always():matches(nil)`:                                     "false",
		`return iocaine.matcher.Regex("(?<n>b+)"):capture("abbc", "n")`:                    "bb",
		`return iocaine.matcher.Never():as_regex_matcher()`:                                "nil",
		`return iocaine.TemplateEngine():compile("{{")`:                                    "nil",
		`return iocaine.instance_id .. #iocaine.config.list`:                               "instance-id2",

		`local e = iocaine.TemplateEngine() return e:render(e:compile_file("page.html"), { a = { "<" } })`:                    "<",
		`local r = iocaine.Response() r.body = "<p>  a   b </p>  <!-- c -->" r:minify() return r.body`:                        "<p>a b</p>",
		`local r = iocaine.Response() r:set_headers_from({ A = 1 }) return r:header("a")`:                                     "1",
		`local r = iocaine.Request("PUT", "/a?b=c") r:set_header("A", "b") r = r:share() return r.method .. r:query("b")`:     "PUTc",
		`local r = iocaine.Request("GET", "/") r:set_headers_from({ cookie = "a=b" }) return r:share():cookie("a")`:           "b",
		`local j = iocaine.generator.FakeJpeg() return j:generate():sub(1, 2) == "\xff\xd8" and j:generate() ~= j:generate()`: "true",
	} {
		h := mustLoad(t, scripttest.New(t, "list 1 2"), deciding("return tostring(((function() "+body+" end)()))"))
		if got, err := decide(h, scripttest.Get("/")); got != want || err != nil {
			t.Errorf("%s: want %q, got %q, %v", body, want, got, err)
		}
	}
}

func TestAKeptRequestNeverShowsAnother(t *testing.T) {
	h := mustLoad(t, scripttest.New(t, ""), deciding(`first = first or request return first.path .. " " .. first:header("secret")`))
	for i := range 100 {
		got, err := decide(h, scripttest.Get(fmt.Sprint("/", i), fmt.Sprint("Secret: ", i)))
		if path, secret, _ := strings.Cut(got, " "); err != nil || path != "/"+secret || i > 40 && secret == fmt.Sprint(i) {
			t.Fatalf("request %d: %q, %v", i, got, err)
		}
	}
}

func TestASlowMatchOnALongHeaderEndsAtTheDeadline(t *testing.T) {
	long := scripttest.Get("/", "Long: "+strings.Repeat("ab", 50_000))
	for _, body := range []string{
		`return request:header("long"):find(".-.-.-c")`,
		`return iocaine.matcher.Regex(("[ab]{1,900}"):rep(20) .. "[^ab]"):matches(request:header("long"))`,
		`return iocaine.matcher.Regex("(?<n>" .. ("[ab]{1,900}"):rep(20) .. ")[^ab]"):capture(request:header("long"), "n")`,
	} {
		env := scripttest.New(t, "")
		env.Deadline = 100 * time.Millisecond
		_, err := decide(mustLoad(t, env, deciding(body)), long)
		if err == nil || !regexp.MustCompile("deadline|out of time").MatchString(err.Error()) {
			t.Errorf("%s: %v", body, err)
		}
	}
}

func TestTheDefinitionsAndTheManualNameEveryCall(t *testing.T) {
	names, err := decide(mustLoad(t, scripttest.New(t, ""), deciding(`local names = {}
local function walk(t)
  for name, member in pairs(t) do
    names[#names + 1] = name
    if type(member) == "table" then walk(member) end
  end
end
walk(iocaine)
return table.concat(names, " ")`)), scripttest.Get("/"))
	if err != nil {
		t.Fatal(err)
	}
	types, _ := source.Files.ReadFile("types/iocaine.lua")
	manual, _ := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "scripting.md"))
	policies, _ := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "policies.md"))
	manual = append(manual, policies...)
	for name := range strings.FieldsSeq(names) {
		if word := regexp.MustCompile(`\b` + name + `\b`); !word.Match(types) || !word.Match(manual) {
			t.Errorf("%s: defined %t, in the manual %t", name, word.Match(types), word.Match(manual))
		}
	}
}

func TestListsAndRecords(t *testing.T) {
	env := scripttest.New(t, fmt.Sprintf("db %q", testenv.CityDatabase(t)))
	got, err := decide(mustLoad(t, env, deciding(`local list, db = iocaine.list("a"), iocaine.mmdb(iocaine.config.db)
assert(not list:has(request) and not list:has(nil) and not list:add(nil))
assert(list:add("192.0.2.0/24", { timeout = "1h", reason = "why" }) and list:add("ann"))
assert(list:has(request) and list:has("192.0.2.1") and list:find("192.0.2.1").expires > os.time() and not list:find("ann").expires)
assert(list:remove("ann") and not list:has("ann") and not db:lookup("192.0.2.1", "city") and not db:lookup(nil))
local at = "203.0.113.65"
return ("%s %s %s %d"):format(list:find("192.0.2.1").reason, db:lookup(at, "city", "names", "en"),
  db:lookup(at, "subdivisions", 1, "iso_code"), db:lookup(at).location.latitude // 1)`)), scripttest.Get("/"))
	if got != "why London ENG 51" || err != nil {
		t.Errorf("%q, %v", got, err)
	}
}
