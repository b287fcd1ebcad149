package serde

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/pelletier/go-toml/v2"
	"go.yaml.in/yaml/v3"
	"pgregory.net/rapid"

	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/format/tree/treetest"
)

var formats = []Format{JSON, YAML, TOML}

func parse(t testing.TB, format Format, text string) *tree.Value {
	t.Helper()
	v, err := Parse(format, "f", text)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestParseKeepsOrderAndKinds(t *testing.T) {
	for _, c := range []struct {
		format     Format
		text, want string
	}{
		{JSON, "\uFEFF" + `{"z": [1, 2.0, 1e2, null], "a": "\u00e9<"}`, `{"z":[1,2.0,100.0,null],"a":"é<"}`},
		{JSON, `[9007199254740993, 18446744073709551616]`, `[9007199254740993,18446744073709552000.0]`},
		{JSON, `{"a": {"x": 1}, "b": 1, "a": {"y": 2}, "b": [2]}`, `{"a":{"x":1,"y":2},"b":[2]}`},
		{
			YAML,
			"z: [010, 09, 0x10, 1.5, no, True, ~, 2024-01-02, '1', !!float 1]\n1: a",
			`{"z":[10,9,16,1.5,"no",true,null,"2024-01-02","1",1.0],"1":"a"}`,
		},
		{YAML, "a: &a {x: 1, y: {p: 1}}\nb: {<<: [*a, {x: 2, z: 3}], y: {q: 2}}", `{"a":{"x":1,"y":{"p":1}},"b":{"y":{"q":2},"x":1,"z":3}}`},
		{YAML, "---\r\na: 1\r\n---\r\n", `{"a":1}`},
		{TOML, "", `{}`},
		{
			TOML,
			"z = [0o17, 1_000, 1_0.5, 1979-05-27]\nm.n = {p.q = 'x'}\n[b.c]\n[b]\nd = true",
			`{"z":[15,1000,10.5,"1979-05-27"],"m":{"n":{"p":{"q":"x"}}},"b":{"c":{},"d":true}}`,
		},
		{TOML, "[[a]]\nx = 1\n[a.t]\n[[a]]\nx = 2", `{"a":[{"x":1,"t":{}},{"x":2}]}`},
	} {
		if got, err := Marshal(JSON, parse(t, c.format, c.text)); got != c.want {
			t.Errorf("%s %q: got %s, %v; want %s", c.format, c.text, got, err, c.want)
		}
	}
}

func TestPlacesCountCharacters(t *testing.T) {
	for format, c := range map[Format][2]string{
		JSON: {"{\"a\": 1,\n \"é\" : [\"ü\",  2]}", "f:2:2 f:2:15"},
		YAML: {"a: 1\né: [ü,  2]", "f:2:1 f:2:9"},
		TOML: {"a = 1\n 'é' = ['ü',  2]", "f:2:2 f:2:15"},
	} {
		f := parse(t, format, c[0]).Fields[1]
		if got := fmt.Sprint(f.Pos, f.Value.List[1].Pos); got != c[1] {
			t.Errorf("%s: got %s, want %s", format, got, c[1])
		}
	}
}

func TestErrorsNamePlaceAndCause(t *testing.T) {
	const page = "\n<!DOCTYPE html>\n<title>404</title>"
	deep := func(n int) string { return strings.Repeat("[", n) + strings.Repeat("]", n) }
	bomb := "a0: &a0 [x, x]"
	for i := range 40 {
		bomb += fmt.Sprintf("\na%d: &a%[1]d [*a%d, *a%[2]d]", i+1, i)
	}
	for _, c := range []struct {
		format     Format
		text, want string
	}{
		{JSON, " \n", "f: not JSON: it is empty"},
		{JSON, page, "f:2:1: not JSON: it is an HTML page"},
		{JSON, "{\"a\": [1,\n2\n", "f:2:2: not JSON: it ends too early"},
		{JSON, "{\"a\": 1,\n}", "f:2:1: not JSON: remove the comma"},
		{JSON, "{ // note\n}", "JSON has no comments"},
		{JSON, "{} x", "f:1:4: not JSON: invalid character 'x'"},
		{JSON, "[1e999]", "f:1:2: this number does not fit"},
		{JSON, deep(maxDepth + 2), "f:1:130: nested deeper than the limit"},
		{JSON, deep(100_000), "nested deeper than the limit"},
		{YAML, "# nothing\n", "f: not YAML: it is empty"},
		{YAML, page, "not YAML: it is an HTML page"},
		{YAML, "a:\n\tb: 1", "f:2: not YAML: found character that cannot start any token: indent with spaces"},
		{YAML, "a: 1\nb: 1\nc: [1,\n", "f:4: not YAML: did not find expected node content"},
		{YAML, "a: 1\nb:\n  c: 1\n  - d\n", "f:3: not YAML: did not find expected key"},
		{YAML, "a: b: c", "f:1: not YAML: mapping values are not allowed"},
		{YAML, "a: 1\nb: *c", "f: not YAML: unknown anchor 'c'"},
		{YAML, "a: 1\n---\nb: 2", "f:2:1: a second YAML document"},
		{YAML, "[a]: 1", "f:1:1: a key must be text"},
		{YAML, "<<: 1", `f:1:5: "<<" merges maps`},
		{YAML, "a: !!int x", `f:1:4: "x" cannot be read as !!int`},
		{YAML, "&a [*a]", "nested deeper than the limit"},
		{YAML, "&a {<<: *a}", "nested deeper than the limit"},
		{YAML, bomb, "aliases expand to more than the limit"},
		{YAML, strings.Repeat("#", maxYAMLBytes+1), "f: larger than the limit of 16 MiB"},
		{TOML, page, "not TOML: it is an HTML page"},
		{TOML, "a = 1\nb = x", "f:2:5: not TOML"},
		{TOML, "a = 1\nb =\u00a01", "this line holds a no-break space"},
		{YAML, "a: 1\nb:\u00a01\nc: 1", "this line holds a no-break space"},
		{TOML, "a = 1\na = 2", `f:2:1: not TOML: "a" is already defined, on line 1`},
		{TOML, "[a]\n[a]", `f:2:2: not TOML: "a" is already defined`},
		{TOML, "a = {}\n[a.b]", `f:2:2: not TOML: "a" is already defined`},
		{TOML, "a = 2024-13-01", "f:1:5: not TOML: 2024-13-01 is no date"},
		{TOML, "a = 9223372036854775808", "f:1:5: this number does not fit"},
		{TOML, "a = " + deep(maxDepth+1), "nested deeper than the limit"},
		{TOML, strings.Repeat("a.", maxDepth) + "a = 1", "nested deeper than the limit"},
	} {
		if _, err := Parse(c.format, "f", c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %.40q: got %v, want %s", c.format, c.text, err, c.want)
		}
	}
}

func TestMarshal(t *testing.T) {
	const doc = `{"t": {"u": {"x": 1}}, "none": null, "l": ["no", 2.0], "rows": [{"a b": "\n"}]}`
	for _, c := range []struct {
		format     Format
		yaml, want string
	}{
		{YAML, doc, "t:\n  u:\n    x: 1\nnone: null\nl:\n  - \"no\"\n  - 2.0\nrows:\n  - a b: \"\\n\"\n"},
		{TOML, doc, "l = [\"no\", 2.0]\n\n[t.u]\nx = 1\n\n[[rows]]\n\"a b\" = \"\\n\"\n"},
		{YAML, "[.nan, -.inf]", "- .nan\n- -.inf\n"},
		{TOML, "a: [.nan, -.inf]", "a = [nan, -inf]\n"},
		{JSON, ".inf", "f:1:1: JSON cannot hold the number inf"},
		{TOML, "[1]", "f:1:1: a TOML document is a table, and this is a list"},
		{TOML, "a: [null]", "f:1:5: TOML cannot hold a null in a list"},
	} {
		got, err := Marshal(c.format, parse(t, YAML, c.yaml))
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", c.format, got, c.want)
		}
	}
}

var sameTree = cmp.Options{
	cmpopts.IgnoreTypes(tree.Pos{}), cmpopts.EquateEmpty(), cmpopts.EquateNaNs(),
	cmpopts.SortSlices(func(a, b tree.Field) bool { return a.Key < b.Key }),
}

var decoders = map[Format]func([]byte, any) error{JSON: json.Unmarshal, YAML: yaml.Unmarshal, TOML: toml.Unmarshal}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	for seed := range 250 {
		v := treetest.Map(4).Example(seed)
		for _, format := range formats {
			text, err := Marshal(format, v)
			if err == nil {
				err = decoders[format]([]byte(text), new(map[string]any))
			}
			if err != nil {
				t.Fatalf("seed %d, %s: %v\n%s", seed, format, err, text)
			}
			if diff := cmp.Diff(v, parse(t, format, text), sameTree); diff != "" {
				t.Fatalf("seed %d, %s:\n%s\n%s", seed, format, text, diff)
			}
		}
	}
}

func TestTOMLTablesFollowTheLibrarysRules(t *testing.T) {
	key := rapid.StringMatching(`[ab](\.[ab]){0,2}`)
	line := rapid.Custom(func(t *rapid.T) string {
		form := rapid.SampledFrom([]string{"[%s]", "[[%s]]", "%s = 1", "%s = {}", "%s = [{}]", "b = {a.a = 1, %s = 2}"})
		return fmt.Sprintf(form.Draw(t, "form"), key.Draw(t, "key"))
	})
	for seed := range 1500 {
		text := strings.Join(rapid.SliceOfN(line, 1, 5).Example(seed), "\n")
		var want, got map[string]any
		wantErr := toml.Unmarshal([]byte(text), &want)
		v, err := Parse(TOML, "f", text)
		if (err == nil) != (wantErr == nil) {
			t.Fatalf("%s\ngot %v, want %v", text, err, wantErr)
		}
		if err != nil {
			continue
		}
		written, _ := Marshal(TOML, v)
		if err := toml.Unmarshal([]byte(written), &got); err != nil || !cmp.Equal(want, got) {
			t.Fatalf("%s\ngot %v, %v; want %v", text, got, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`{"a": [1, -2.5e3, null, "\u00e9"], "b": {}}`)
	f.Add("a: &x {b: [1, .inf]}\nc:\n  <<: *x\n  d: |\n    text\n")
	f.Add("a.b = [0x1f, 1e3, {c = 1979-05-27T07:32:00Z}]\n[[t]]\n'k' = \"\"\"x\"\"\"\n")
	f.Fuzz(func(t *testing.T, text string) {
		for _, format := range formats {
			v, err := Parse(format, "f", text)
			if err != nil {
				if !strings.HasPrefix(err.Error(), "f:") {
					t.Fatalf("no place in %q", err)
				}
				continue
			}
			first, err := Marshal(format, v)
			if err != nil {
				t.Fatal(err)
			}
			if second, _ := Marshal(format, parse(t, format, first)); second != first {
				t.Fatalf("%s: %q became %q", format, first, second)
			}
		}
	})
}

// The time for a key should not grow with the size of its map.
func BenchmarkBigMap(b *testing.B) {
	for _, format := range formats {
		for _, keys := range []int{20_000, 200_000} {
			m := &tree.Value{Kind: tree.Map}
			for i := range keys {
				m.Fields = append(m.Fields, tree.Field{Key: fmt.Sprint("crawler-", i), Value: &tree.Value{Kind: tree.Float, Float: math.Pi}})
			}
			text, _ := Marshal(format, m)
			b.Run(fmt.Sprint(format, "/", keys), func(b *testing.B) {
				for b.Loop() {
					parse(b, format, text)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*keys), "ns/key")
			})
		}
	}
}
