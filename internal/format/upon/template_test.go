package upon

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/iocained/iocained/internal/format/textfile"
	"github.com/iocained/iocained/internal/testenv"
)

var data = MapOf(fields{
	"s": String("<É b>"), "none": {}, "inf": Float(math.Inf(-1)), "größe": Int(3),
	"user":  MapOf(fields{"name": String("Ann"), "age": Int(7), "in": Bool(true)}),
	"list":  ListOf(items{String("a"), String("b"), String("c")}),
	"many":  ListOf(make(items, 1000)),
	"large": String(strings.Repeat("x", 1<<20)),
})

func run(source string) (string, error) {
	t, err := Compile("t", source)
	if err != nil {
		return "", err
	}
	out, err := t.Render(nil, data)
	return string(out), err
}

var good = []struct{ name, source, want string }{
	{"empty", "", ""},
	{"stray closers", "a{b{c}} 5%} #} {", "a{b{c}} 5%} #} {"},
	{"paths", "{{s}} {{ user.name }} {{ list.1 }} {{ größe }} {{ user.in }}", "<É b> Ann b 3 true"},
	{"optional", "{{ user?.x.y }}{{ list?.9 }}{{ ?.x }}{{ none?.x }}{{ user?.age }}", "7"},
	{
		"integers",
		"{{ 010 }} {{ -0x2a }} {{ 0o52 }} {{ +0b11 }} {{ 1_000 }} {{ -9223372036854775808 }}",
		"10 -42 42 3 1000 -9223372036854775808",
	},
	{"floats", "{{ 2.0 }} {{ -3.14 }} {{ 5.23e10 }} {{ 1e-3 }} {{ inf }}", "2 -3.14 52300000000 0.001 -inf"},
	{"strings", `{{ "{{\t\"}}\\" }}`, "{{\t\"}}\\"},
	{"falsy", `{% for v in [none, false, 0, -0.0, "", [], {}] %}{% if v %}y{% else %}n{% endif %}{% endfor %}`, "nnnnnnn"},
	{"truthy", `{% for v in [true, -1, 0.1, "0", [0], user] %}{% if v %}y{% endif %}{% endfor %}`, "yyyyyy"},
	{"else if", "{% if none %}1{% else if not s %}2{% else if s %}3{% else %}4{% endif %}", "3"},
	{"untaken branch", "{% if none %}{{ missing }}{% endif %}", ""},
	{
		"loop state",
		"{% for x in list %}{{ loop.index }}{{ x }}{{ loop.first }}{{ loop.last }} {% endfor %}",
		"0atruefalse 1bfalsefalse 2cfalsetrue ",
	},
	{"sorted keys", "{% for k, v in user %}{{ k }}={{ v }};{% endfor %}", "age=7;in=true;name=Ann;"},
	{"empty containers", "{% for k, v in [] %}x{% endfor %}{% for v in {} %}x{% endfor %}", ""},
	{
		"outer loop",
		"{% for x in [1, 2] %}{% with loop as o %}{% for x in list %}{{ o.index }}{{ x }}{% endfor %}{% endwith %}{{ x }}{% endfor %}",
		"0a0b0c11a1b1c2",
	},
	{"shadowing", "{% with s | len as s %}{{ s }}{% endwith %}{{ s }}", "5<É b>"},
	{"trimming", "a \r\n{{- 1-}} \n b {%- if s -%} c {%- endif %} d {#- x -#} e", "a1bc de"},
	{"comments", "a {# {{ x }}\n #}{##} b", "a  b"},
	{"tag over lines", "{{\r\n user.age\r\n}}", "7"},
	{"escaping", "{{ s | escape_html }} {{ s | urlencode }} {{ s | html_escape | upper }}", "&lt;É b&gt; %3C%C3%89%20b%3E &LT;É B&GT;"},
	{"arguments", `{{ list | join: ", " | replace: "b", user.age }} {{ ?.x | default: 1 }} {{ 0 | default: 1 }}`, "a, 7, c 1 0"},
	{"parentheses", `{{ "ab" | replace: "a", (.user.name | upper) }}`, "ANNb"},
	{"calls", `{{ lower(trim(" É ")) }} {{ eq(len(user), 3.0) }} {{ eq("1", 1) }} {{ len({a: {"b c": 1}}) }}`, "é true false 1"},
}

func TestRenders(t *testing.T) {
	for _, tt := range good {
		if got, err := run(tt.source); got != tt.want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", tt.name, got, err, tt.want)
		}
	}
}

var bad = []struct{ source, want string }{
	{"a\né {{ s | nope }}", `t:2:10: unknown filter "nope"; the filters are default, eq,`},
	{"{{ s | replace: 1 }}", "t:1:8: wrong number of arguments: write value | replace: old, new"},
	{"{{ s", `t:1:5: expected "}}", found the end`},
	{"{{ }}", "t:1:4: expected a value"},
	{"{{ 'a' }}", "straight double quotes"},
	{"{% if s == 1 %}", "there are no operators"},
	{`{{ "a }}`, "t:1:4: this string is not closed"},
	{`{{ "\q" }}`, "t:1:5: unknown escape"},
	{"{{ 12px }}", `"12px" is not a number`},
	{"{{ 9223372036854775808 }}", "fits 64 bits"},
	{"a{#b", "t:1:2: this comment is never closed"},
	{" {% if s %}", "t:1:2: this if is never closed: add {% endif %}"},
	{"{% if s %}{% endfor %}", "t:1:11: unexpected endfor: close the open if first, with {% endif %}"},
	{"{% if s %}{% else %}{% else %}{% endif %}", "t:1:21: unexpected else"},
	{"{% endif %}", "no block is open"},
	{"{% elif s %}", `unknown block "elif"`},
	{`{% include "x" %}`, "no other templates"},
	{"{{ user.nick }}", `t:1:9: "nick" is not found among "age, in, name"; write ?.nick if`},
	{"{{ list.3 }}", "a list of length 3"},
	{"{{ s?.x }}", `cannot look up "x" in a string`},
	{"{{ list | urlencode }}", "cannot print a list"},
	{"{{ 1 | len }}", "t:1:8: len needs"},
	{"{% for x in user %}{% endfor %}", "takes two variables"},
	{"{% for k, v in list %}{% endfor %}", "takes one variable"},
	{"{% for x in none %}{% endfor %}", "cannot loop over none"},
}

func TestErrorsNamePlaceAndCause(t *testing.T) {
	for _, tt := range bad {
		if _, err := run(tt.source); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%q: got %v, want %q", tt.source, err, tt.want)
		}
	}
}

func nested(n int, body string) string {
	return strings.Repeat("{% for x in many %}", n) + body + strings.Repeat("{% endfor %}", n)
}

func TestNoTemplateRunsAway(t *testing.T) {
	for _, tt := range []struct{ source, want string }{
		{strings.Repeat("x", maxSource+1), "larger than 4 MiB"},
		{nested(maxDepth+1, ""), "nested more than 32"},
		{"{{" + strings.Repeat("[", 1e6), "nested more than 32"},
		{"{{" + strings.Repeat("(", 1e6), "nested more than 32"},
		{"{{ s" + strings.Repeat("|trim", 1e5), "nested more than 32"},
		{nested(maxDepth, ""), "steps"},
		{nested(1, "{% if large | trim %}{% endif %}"), "steps"},
		{nested(1, "{{ large }}"), "larger than 16 MiB"},
		{`{{ large | replace: "x", large }}`, "larger than 16 MiB"},
		{"{{ many | join: large }}", "larger than 16 MiB"},
	} {
		if _, err := run(tt.source); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%.50q: got %v, want %q", tt.source, err, tt.want)
		}
	}
}

func compile(t testing.TB, source string) *Template {
	t.Helper()
	tmpl, err := Compile("t", source)
	if err != nil {
		t.Fatal(err)
	}
	return tmpl
}

func TestErrorLeavesDestinationAsItWas(t *testing.T) {
	if out, err := compile(t, "b{{ x }}").Render([]byte("a"), Value{}); string(out) != "a" || err == nil {
		t.Errorf("got %q, %v", out, err)
	}
}

type sharedKeys []string

func (sharedKeys) Get(string) (Value, bool) { return Value{}, true }
func (k sharedKeys) Keys() []string         { return k }

func TestConcurrentRendersShareTemplateAndData(t *testing.T) {
	keys := sharedKeys{"b", "a"}
	tmpl := compile(t, "{% for k, v in m %}{{ k }}{% endfor %}")
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			if out, err := tmpl.Render([]byte(">"), MapOf(fields{"m": MapOf(keys)})); string(out) != ">ab" {
				t.Errorf("got %q, %v", out, err)
			}
		})
	}
	wg.Wait()
	if slices.IsSorted(keys) {
		t.Error("the caller's keys were reordered")
	}
}

func TestSavedFormsRenderAlike(t *testing.T) {
	for name, saved := range testenv.SavedForms(t, "{% if größe\n-%}\né {{ größe }}\n{%- endif -%}\n") {
		source, err := textfile.Decode(saved)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got, err := run(source); strings.TrimSpace(got) != "é 3" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}
