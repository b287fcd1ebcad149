package roto

import (
	"regexp"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting/internal/scripttest"
)

// lines holds the numbers of an example's first and last line in a reference.
type lines [2]int

func (l lines) read(t *testing.T, reference string, mends []string) string {
	if l[0] == 0 {
		return ""
	}
	return strings.NewReplacer(mends...).Replace(testenv.Reference(t, reference, l[0], l[1])) + "\n"
}

func mend(pairs ...string) []string { return pairs }

func always(want string) map[string]string { return map[string]string{"A: b": want} }

const (
	passes   = `Some("passed")`
	outputOf = `let r = output(request, None)?; Some(f"{r.status_code()} {r.body_as_string()} {r.header("content-type")}")`
)

var (
	verdicts = mend("accept", `return Some("accepted")`, "reject", `return Some("rejected");`)
	comments = mend("--", "#")
)

// An example names lines of the reference for init and for decide: statements, or
// whole functions. The code in then is ours; it runs after them and gives the result.
var examples = []struct {
	name         string
	init, decide lines
	then         string
	mends        []string
	want         map[string]string // a request header, and a pattern for the result, the output and the metrics
}{
	{"values", lines{}, lines{25, 28}, `Some(f"{b_value.as_bool()?} {answer_value.as_float()?}")`, nil, always("^true 42\n")},
	{"casts", lines{}, lines{32, 50}, `Some(f"{r}")`, mend("b.as_", "b_value.as_"), always("^42\n")},
	{
		"formats",
		lines{},
		lines{52, 68},
		"Some(json + yaml + toml)",
		nil,
		always(`(?s)^{"answer":42,"example":true,"hello":"world"}answer: 42\n.*answer = 42\n`),
	},
	{"paths", lines{}, lines{78, 89}, "", verdicts, always("^accepted")},
	{"typed", lines{}, lines{91, 97}, `Some(f"{example1} {example2} {example3}")`, nil, always("^true string! 42")},
	{"split", lines{}, lines{103, 108}, "", verdicts, always("^accepted")},
	{"globals", lines{112, 113}, lines{114, 117}, passes, mend("# Do something...", `print("done");`), always("^passed\ndone")},
	{"init", lines{130, 132}, lines{}, passes, nil, always("^passed")},
	{"decide", lines{}, lines{152, 154}, "", nil, always("^default")},
	{"output", lines{}, lines{176, 184}, outputOf, mend("(421)", "(421);"), always("^421  \n")},
	{"path", lines{}, lines{195, 195}, "Some(path)", nil, always("^/page\n")},
	{"method", lines{}, lines{202, 202}, "Some(method)", nil, always("^GET")},
	{"header", lines{}, lines{209, 209}, "Some(user_agent)", nil, map[string]string{"User-Agent: a": "^a\n", "A: b": "^\n"}},
	{"headers", lines{}, lines{215, 216}, `headers.get_as_str("host")`, nil, always("^example.org")},
	{"query", lines{}, lines{224, 224}, "Some(utm_source)", nil, always("^a b\n")},
	{"queries", lines{}, lines{230, 231}, `queries.get_as_str("utm_source")`, nil, always("^a b\n")},
	{"cookie", lines{}, lines{239, 239}, "Some(session_cookie)", nil, map[string]string{"Cookie: a=1; session_id=2": "^2\n", "A: b": "^\n"}},
	{"cookies", lines{}, lines{245, 246}, `cookies.get_as_str("a")`, nil, map[string]string{"Cookie: a=1; a=2": "^1\n"}},
	{"patterns", lines{272, 277}, lines{278, 281}, passes, nil, map[string]string{"User-Agent: x GPTBot/1": "^garbage", "A: b": "^passed"}},
	{"regex", lines{315, 320}, lines{321, 331}, passes, nil, map[string]string{
		"User-Agent: Mozilla/4.0 (x)": "^garbage", "User-Agent: Mozilla/5.0 (x)": "^passed", "User-Agent: a bOt": "^garbage",
	}},
	{
		"prefixes",
		lines{351, 353},
		lines{354, 357},
		passes,
		nil,
		map[string]string{"X-Forwarded-For: 128.93.166.63": "^garbage", "A: b": "^passed"},
	},
	{
		"databases",
		lines{399, 406},
		lines{407, 417},
		"",
		mend("countries)?);", "countries)?); Some(())", `Some("default")`, `Some(f"{asn} {country}")`),
		map[string]string{"X-Forwarded-For: 203.0.113.1": "^64496 \n", "X-Forwarded-For: 203.0.113.65": "^0 GB"},
	},
	{
		"static",
		lines{444, 446},
		lines{447, 453},
		passes,
		mend("# This always runs!", `print("a");`, "# This never runs", `print("n");`),
		always("^passed\na\n$"),
	},
	{"hints", lines{}, lines{470, 476}, passes, mend("x-forwarded-for", "sec-ch-ua", "sechchua", "secchua"), map[string]string{
		`Sec-CH-UA: "Chromium";v="140"`: "^passed", `Sec-CH-UA: "Other"`: "^garbage", "A: b": "^garbage",
	}},
	{"rng", lines{}, lines{511, 513}, `;Some(f"{number}")`, mend("\")\n", "\");\n"), always(`^([123]?\d|4[012])\n`)},
	{"markov", lines{533, 538}, lines{539, 541}, "Some(paragraph)", comments, always(`^(?i:red\.? ){7,63}red\.?\n`)},
	{"words", lines{561, 566}, lines{567, 569}, "Some(href)", comments, always(`^(red\.?-){0,2}red\.?\n`)},
	{"qr", lines{}, lines{584, 587}, "Some(base64 + data)", nil, always(`(?s)^iVBORw0KGgo.*<svg`)},
	{
		"jpeg",
		lines{607, 608},
		lines{609, 610},
		";Some(ResponseBuilder.new().body_from_binary(jpeg?).build().body_as_string())",
		nil,
		always("(?s)^\uFFFD.*optional comment"),
	},
	{"response", lines{}, lines{643, 649}, outputOf, nil, always("^200 hello world! text/plain")},
	{
		"template",
		lines{679, 685},
		lines{686, 694},
		outputOf,
		mend("::", ".", "set_body", "body", "redner", "render", "context))", "context)?);"),
		always("^200 Hello world text/plain"),
	},
	{
		"metrics", lines{730, 741}, lines{742, 744}, passes,
		mend("\n);", "\n)?;", "GARBAGE_GENERATED.", `let response = ResponseBuilder.new().body_from_string("12345"); METRIC_GARBAGE_GENERATED.`),
		always(`(?s)example_garbage_generated{host="example.org"} 5\n.*example_requests{host="example.org"} 1\n`),
	},
	{"log", lines{}, lines{757, 760}, passes, nil, always("^passed\nHello world\n$")},
}

func TestEachExampleOfIocaine3(t *testing.T) {
	const reference = "iocaine-3-scripting.txt"
	for _, example := range examples {
		t.Run(example.name, func(t *testing.T) {
			init, decide := example.init.read(t, reference, example.mends), example.decide.read(t, reference, example.mends)
			files := phases(init, decide+example.then)
			if strings.HasPrefix(init, "fn ") {
				files["init/pkg.roto"] = init
			}
			if strings.HasPrefix(decide, "fn decide") {
				files["main/pkg.roto"] = decide + plainOutput
			} else if strings.HasPrefix(decide, "fn output") {
				files["main/pkg.roto"] = decide + "fn decide(request: Request) -> String? {" + example.then + "}"
			}
			scripttest.EnterExampleFolder(t)
			for header, want := range example.want {
				env := scripttest.New(t, "")
				got := decision(t, env, files, header) + "\n" + env.Printed.String()
				if example.name == "metrics" {
					got += env.Scrape()
				}
				if !regexp.MustCompile(want).MatchString(got) {
					t.Errorf("%s: want %s, got %.400q", header, want, got)
				}
			}
		})
	}
}

func TestEachExampleOfIocaine2(t *testing.T) {
	const (
		decide = "function decide(request: Request) -> Verdict[Outcome, Outcome] {\n"
		rest   = "\naccept Outcome.challenge() }"
	)
	for _, c := range []struct {
		lines
		before, after string
		mends         []string
		want          string
	}{
		{lines{7, 9}, "", "", nil, "garbage"},
		{lines{11, 13}, "", decide + rest, nil, "challenge"},
		{
			lines{21, 23},
			decide + "let metadata = Metadata.new();",
			`print(metadata.get("request.header.host"));` + rest,
			mend("log-me", "utm_source", "yes", "a b"),
			"challengeexample.org\n",
		},
		{lines{38, 39}, decide, `print(list.join(""));` + rest, nil, "challengefoobar\n"},
		{lines{41, 43}, decide, "print(result);" + rest, nil, "challengefoo, bar\n"},
		{lines{78, 80}, decide + `iocaine_networks.insert("local", PrefixList.new().push("127.0.0.0/8"));`, rest, nil, "default"},
		{
			lines{85, 86},
			decide,
			`iocaine_networks.insert("a", list); print(f"{iocaine_networks.get("a").contains(10.0.1.1)}");` + rest,
			nil,
			"challengetrue\n",
		},
		{
			lines{101, 102}, decide, `print(f"{iocaine_patterns.get("ai.robots.txt").is_match("GPTBot")}");` + rest,
			mend("/some/path/robots.json", testenv.File(t, "robots.json", `{"GPTBot": {}}`)), "challengetrue\n",
		},
		{lines{105, 105}, decide, `print(list.join("+"));` + rest, nil, "challengefoo+bar\n"},
		{lines{107, 110}, decide, rest, mend("outcome.Garbage", "Outcome.garbage"), "garbage"},
		{lines{116, 119}, "", decide + rest, nil, "challenge"},
	} {
		env := scripttest.New(t, "")
		files := map[string]string{"pkg.roto": c.before + c.read(t, "iocaine-2.5-roto.txt", c.mends) + c.after}
		if got := decision(t, env, files, `Sec-CH-UA: "Chrome"`) + env.Printed.String(); got != c.want {
			t.Errorf("lines %v: got %q, want %q", c.lines, got, c.want)
		}
	}
}
