package lua

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

// A sample is one example of iocaine's reference: its lines there, its typos
// and their mends, and code of ours that follows it and gives the result.
type sample struct {
	first, last int
	then        string
	mends       []string
}

func at(first, last int, then string, mends ...string) sample {
	return sample{first, last, then, mends}
}

const (
	luaOutput    = `local r = output(request) return r.status .. " " .. r.body .. " " .. tostring(r:header("content-type"))`
	fennelOutput = `(let [r (output request)] (.. r.status " " r.body " " (tostring (r:header :content-type))))`
)

var examples = []struct {
	name        string
	lua, fennel sample
	want        map[string]string // a request header, and a pattern for the result and the output
}{
	{"decide", at(142, 144, "return decide(request)"), at(147, 149, "(decide request)"), always("^default")},
	{"output", at(161, 166, luaOutput), at(169, 173, fennelOutput), always("^421  nil")},
	{"path", at(191, 191, "return path"), at(193, 193, "path"), always("^/page\n")},
	{"method", at(198, 198, "return method"), at(200, 200, "method"), always("^GET")},
	{"header", at(205, 205, "return user_agent"), at(207, 207, "user-agent"), map[string]string{"User-Agent: a": "^a\n", "A: b": "^nil"}},
	{"headers", at(211, 211, "return headers.host"), at(213, 213, "headers.host"), always("^example.org")},
	{"query", at(220, 220, "return utm_source"), at(222, 222, "utm-source"), always("^a b\n")},
	{"queries", at(226, 226, "return queries.utm_source"), at(228, 228, "queries.utm_source"), always("^a b\n")},
	{
		"cookie",
		at(235, 235, "return session_cookie"),
		at(237, 237, "session-cookie"),
		map[string]string{"Cookie: a=1; session_id=2": "^2\n", "A: b": "^nil"},
	},
	{"cookies", at(241, 241, "return cookies.a"), at(243, 243, "cookies.a"), map[string]string{"Cookie: a=1; b=2": "^1\n"}},
	{
		"patterns", at(259, 264, ""),
		at(266, 270, "", `example:matches (request:header "user-agent")`, `(example:matches (request:header "user-agent"))`),
		map[string]string{"User-Agent: x GPTBot/1": "^garbage", "User-Agent: curl": "^nil", "A: b": "^nil"},
	},
	{
		"regex", at(289, 301, ""),
		at(
			303,
			312,
			")",
			`(example:capture (request:header "user-agent"))`,
			`(example:capture (request:header "user-agent") "version")`,
			"(when (example:m",
			"(or (when (example:m",
		),
		map[string]string{"User-Agent: Mozilla/4.0 (x)": "^garbage", "User-Agent: Mozilla/5.0 (x)": "^nil", "User-Agent: a bOt": "^garbage"},
	},
	{
		"prefixes",
		at(338, 343, ""),
		at(345, 349, ""),
		map[string]string{"X-Forwarded-For: 128.93.166.63": "^garbage", "X-Forwarded-For: 128.93.166.64": "^nil"},
	},
	{
		"databases", at(367, 378, `return asn .. " " .. tostring(country)`, ") do", ") then"),
		at(383, 394, `(.. asn " " (tostring country))`, "(: as_", "(: :as_"),
		map[string]string{"X-Forwarded-For: 203.0.113.1": "^64496 nil", "X-Forwarded-For: 203.0.113.65": "^0 GB"},
	},
	{
		"static", at(422, 431, "", ") do", ") then", "-- this", `print("this`, "runs!", `runs")`, "never runs", `never runs")`),
		at(433, 442, "", ";; this", `(print "this`, "runs!", `runs")`, "never runs", `never runs")`),
		map[string]string{"User-Agent: a": "^nil\nthis always runs\n$"},
	},
	{
		"hints",
		at(460, 463, ""),
		at(465, 468, ""),
		map[string]string{`Sec-CH-UA: "Chromium";v="140"`: "^nil", `Sec-CH-UA: "Other"`: "^garbage", "A: b": "^garbage"},
	},
	{"rng", at(503, 505, "return number"), at(507, 509, "number"), always(`^([123]?\d|4[012])\n`)},
	{"markov", at(519, 524, "return paragraph"), at(526, 531, "paragraph", "--", ";;"), always(`^(?i:red\.? ){7,63}red\.?\n`)},
	{"words", at(547, 552, "return href"), at(554, 559, "href", "--", ";;"), always(`^(red\.?-){0,2}red\.?\n`)},
	{"qr", at(574, 577, "return base64 .. data"), at(579, 582, "(.. base64 data)"), always(`(?s)^iVBORw0KGgo.*<svg`)},
	{
		"jpeg", at(597, 600, `return ("%d %d %s"):format(jpeg:byte(1), jpeg:byte(-1), jpeg:match("opt.-ent"))`),
		at(602, 605, `(: "%d %d %s" :format (jpeg:byte 1) (jpeg:byte -1) (jpeg:match "opt.-ent"))`), always("^255 217 optional comment"),
	},
	{"response", at(620, 626, luaOutput), at(632, 637, fennelOutput), always("^200 hello world!? text/plain")},
	{"template", at(656, 664, luaOutput), at(668, 675, fennelOutput), always("^200 Hello world!? text/plain")},
	{
		"metrics", at(702, 713, "", `"host",`, `"host"`, "requests:header", "request:header"), at(715, 726, ""),
		always(`(?s)example_garbage_generated{host="example.org"} 5\n.*example_requests{host="example.org"} 1\n`),
	},
	{"log", at(751, 752, ""), at(754, 755, ""), always("^nil\n\"Hello world\"\n$")},
}

func always(want string) map[string]string { return map[string]string{"A: b": want} }

func TestEachExampleOfTheReference(t *testing.T) {
	for _, example := range examples {
		run := func(t *testing.T, s sample, file, frame string) {
			source := strings.NewReplacer(s.mends...).Replace(testenv.Reference(t, "iocaine-3-scripting.txt", s.first, s.last))
			scripttest.EnterExampleFolder(t)
			for header, want := range example.want {
				env := scripttest.New(t, "")
				h := mustLoad(t, env, map[string]string{file: fmt.Sprintf(frame, source, s.then)})
				result, err := decide(h, scripttest.Get("/page?utm_source=a+b", header))
				got := result + "\n" + env.Printed.String()
				if example.name == "metrics" {
					got = env.Scrape()
				}
				if err != nil || !regexp.MustCompile(want).MatchString(got) {
					t.Errorf("%s: want %s, got %.300q, %v", header, want, got, err)
				}
			}
		}
		t.Run(example.name+" in Lua", func(t *testing.T) {
			run(t, example.lua, "main.lua", `local response = iocaine.Response() response.body = "12345"
local function example(request) %s
%s end
return { decide = function(request) return tostring((example(request))) end, output = print }`)
		})
		t.Run(example.name+" in Fennel", func(t *testing.T) {
			fennelCompiler(t)
			run(t, example.fennel, "main.fnl", `(local response (doto (iocaine.Response) (tset :body :12345)))
(fn sample [request] %s
%s)
{:decide #(tostring (or (sample $) nil)) :output print}`)
		})
	}
}
