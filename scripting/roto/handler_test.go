package roto

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

const plainOutput = "\nfn output(request: Request, decision: String?) -> Response? { Some(ResponseBuilder.new().build()) }"

// phases returns a handler whose init and decide have those bodies.
func phases(init, decide string) map[string]string {
	return map[string]string{
		"init/pkg.roto": "fn init(metrics: Metrics) -> ()? { " + init + "\nSome(()) }",
		"main/pkg.roto": "fn decide(request: Request) -> String? { " + decide + "\n}" + plainOutput,
	}
}

func load(t testing.TB, env *scripttest.Env, files map[string]string) (scripting.Handler, error) {
	env.Path = testenv.Dir(t, files)
	return Load(env.Environment)
}

func mustLoad(t testing.TB, env *scripttest.Env, files map[string]string) scripting.Handler {
	t.Helper()
	h, err := load(t, env, files)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

// decision loads a handler and asks it once. An error is returned as text.
func decision(t testing.TB, env *scripttest.Env, files map[string]string, headers ...string) string {
	h, err := load(t, env, files)
	var verdict scripting.Verdict
	if err == nil {
		verdict, err = h.Decide(scripttest.Get("/page?utm_source=a+b", headers...))
	}
	if err != nil {
		return strings.ReplaceAll(err.Error(), env.Path+"/", "")
	}
	return verdict.Decision
}

func wantPart(t testing.TB, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("want %q in:\n%.600s", want, got)
	}
}

func TestAFaultShowsItsFileLineAndACaret(t *testing.T) {
	got := decision(t, scripttest.New(t, ""), phases("", "\n\tSome(request.heder(\"é\"))"))
	want := "main/pkg.roto:2:15: Request has no method heder; did you mean \"header\"?\n    \tSome(request.heder(\"é\"))\n    \t             ^"
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestWhatIsWrongWithAHandlerIsNamed(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"init/pkg.roto:1:58: init returned None: ":             phases(`File.read_as_json("a")?;`, ""),
		"init/pkg.roto:1:59: init returned None: ":             phases(`Matcher.from_regex("(")?;`, ""),
		"main/pkg.roto:1:4: decide returned None":              phases("", "None"),
		"the global Request has the name of a type":            phases(`globals.add("Request", true);`, "None"),
		"expected Global, found Rng":                           phases(`globals.add("A", rng.from_seed(""));`, "None"),
		"this must be fn decide(Request) -> String?":           {"main/pkg.roto": "fn decide() {}" + plainOutput},
		"there is no fn output(Request, String?) -> Response?": {"main/pkg.roto": ""},
		"module a is both a file and a folder":                 {"main/pkg.roto": "", "main/a.roto": "", "main/a/mod.roto": ""},
		"belongs in main/pkg.roto":                             {"pkg.roto": plainOutput},
		"the package is past the limit":                        {"main/pkg.roto": strings.Repeat(" ", maxSourceBytes+1)},
		`unknown option "separatr"; did you mean "separator"?`: phases(
			`Maze.new(WordList.default(), HashMap.new().insert_str("separatr", "-"));`,
			"None",
		),
		"main/pkg.roto:1:64: the value of header \"a\" holds a control": phases("", `ResponseBuilder.new().header("a", "\n"); None`),
	} {
		wantPart(t, decision(t, scripttest.New(t, ""), files), want)
	}
}

func TestTheManualsExampleRuns(t *testing.T) {
	manual, err := os.ReadFile("../../docs/roto.md")
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, block := range regexp.MustCompile("(?s)```roto\n# (\\S+)\n(.*?)```").FindAllStringSubmatch(string(manual), -1) {
		files[block[1]] = block[2]
	}
	verdict, r, err := mustLoad(t, scripttest.New(t, ""), files).Answer(scripttest.Get("/", "User-Agent: GPTBot"))
	if verdict.Decision != scripting.Garbage || len(strings.Fields(r.Body())) != 200 {
		t.Error(verdict, r, err)
	}
}

func TestModulesFindEachOther(t *testing.T) {
	files := phases("", `import c.d; Some(f"{a.two()} {one()} {pkg.b.c.d.three().n} {d.three().n}")`)
	files["main/pkg.roto"] += "\nimport b.c; import a.one;"
	files["main/a.roto"] = "type N { n: i32 } fn one() -> i32 { 1 } fn two() -> i32 { one() + super.a.one() }"
	files["main/b/mod.roto"], files["main/b/c/lib.roto"], files["main/notes/x.roto"], files["main/.#a.roto"] = "", "", "junk", "junk"
	files["main/b/c/d.roto"] = "import a.N; import super.super.super.a; fn three() -> N { a.N { n: 3 } }"
	if got := decision(t, scripttest.New(t, ""), files); got != "2 1 3 3" {
		t.Error(got)
	}
}

func TestSourceReadsAsPeopleSaveIt(t *testing.T) {
	for form, data := range testenv.SavedForms(t, phases("", "# café\nSome(\"é\\\n  a\")")["main/pkg.roto"]) {
		if got := decision(t, scripttest.New(t, ""), map[string]string{"main/pkg.roto": string(data)}); got != "éa" {
			t.Errorf("%s: %s", form, got)
		}
	}
}

func TestALimitEndsOnlyItsRequest(t *testing.T) {
	for _, c := range []struct{ code, want string }{
		{"while true {}", "ran past its deadline"},
		{"twice(60);", "ran past its deadline"},
		{"down(1);", "stack overflow"},
		{"deep(1);", "stack overflow"},
		{`let s = "a"; while true { s = s + s; }`, "string is past the limit of 16 MiB"},
		{`"ab".repeat(4000000000);`, "string is past the limit of 16 MiB"},
		{`while true { "a".repeat(16000000); }`, "not enough memory"},
		{`"a".repeat(16000000).split_by("");`, "not enough memory"},
		{`let m = HashMap.new(); m.insert_map("a", m).into_value().to_json()?;`, "holds itself"},
		{`"1".repeat(300000).parse_json()?;`, "at most 256 KiB"},
	} {
		env := scripttest.New(t, "")
		if strings.Contains(c.want, "deadline") {
			env.Deadline = 100 * time.Millisecond
		}
		files := phases("", `if request.path() == "/bad" { `+c.code+` } Some("fine")`)
		files["main/pkg.roto"] += `fn down(n: i32) -> i32 { down(n) + 1 } fn twice(n: i32) { if n > 0 { twice(n - 1); twice(n - 1) } }
fn deep(n: i32) -> i32 { deep(n)` + strings.Repeat(" + 1", 4000) + "}"
		h := mustLoad(t, env, files)
		_, err := h.Decide(scripttest.Get("/bad"))
		wantPart(t, fmt.Sprint(err), c.want)
		wantPart(t, fmt.Sprint(err), "main/pkg.roto:")
		env.Deadline = time.Minute
		for range 40 { // every state of the pool
			if verdict, err := h.Decide(scripttest.Get("/")); verdict.Decision != "fine" {
				t.Fatalf("after %s: %v", c.code, err)
			}
		}
	}
}

func TestGlobalsAreSharedSafely(t *testing.T) {
	h := mustLoad(t, scripttest.New(t, ""), phases(`globals.add("SEEN", HashMap.new()); globals.add("ALL", StringList.new());`, `
SEEN.insert_str(request.path(), "x").into_value().to_json()?;
ALL.push("x");
Some(f"{SEEN.keys().len()} {ALL.len()}")`))
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for i := range 50 {
				if _, err := h.Decide(scripttest.Get(fmt.Sprint("/", i))); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	if verdict, err := h.Decide(scripttest.Get("/0")); verdict.Decision != "50 401" {
		t.Error(verdict, err)
	}
}

func TestTestBlocksAllRun(t *testing.T) {
	env, files := scripttest.New(t, ""), phases("", "None")
	if err := mustLoad(t, env, files).Test(); !errors.Is(err, scripting.ErrNoTests) {
		t.Error(err)
	}
	files["main/more.roto"] = "test a { reject }\ntest b { 1 / 0; accept }\ntest c { accept }"
	got := fmt.Sprint(mustLoad(t, env, files).Test())
	wantPart(t, got, "more.roto:1:6: test a rejected")
	wantPart(t, got, "more.roto:2:12: division by zero, in test b")
	wantPart(t, env.Printed.String(), "1 of 3 tests accepted")
}

func TestEndpointsAndDrips(t *testing.T) {
	files := phases("", "None")
	files["main/pkg.roto"] += `fn endpoint_echo(request: Request, body: Value?) -> Response? {
	Some(ResponseBuilder.new().body_from_string(body?.to_json()?).drip(1.5).build())
}`
	h := mustLoad(t, scripttest.New(t, ""), files)
	r, err := h.Call("echo", scripttest.Get("/"), `{"b": [1, 2.5, null], "a": true}`)
	if drip, _ := r.Drip(); err != nil || r.Body() != `{"a":true,"b":[1,2.5,null]}` || drip != 1500*time.Millisecond {
		t.Error(r, err)
	}
	if _, err := h.Call("other", scripttest.Get("/"), ""); !errors.Is(err, scripting.ErrNoEndpoint) {
		t.Error(err)
	}
}
