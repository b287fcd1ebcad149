package kdl

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/testenv"
)

// render writes nodes in the normal form of the KDL test suite.
func render(nodes []*Node, indent string) string {
	var b strings.Builder
	for _, n := range nodes {
		b.WriteString(indent + renderValue(Value{Type: n.Type, Kind: tree.String, Text: n.Name}))
		for _, v := range n.Args {
			b.WriteString(" " + renderValue(v))
		}
		props := map[string]Value{}
		for _, p := range n.Props {
			props[p.Key] = p.Value
		}
		for _, key := range slices.Sorted(maps.Keys(props)) {
			b.WriteString(" " + renderString(key) + "=" + renderValue(props[key]))
		}
		if len(n.Children) > 0 {
			b.WriteString(" {\n" + render(n.Children, indent+"    ") + indent + "}")
		}
		b.WriteString("\n")
	}
	return b.String()
}

var unsignedExponent = regexp.MustCompile(`E([0-9])`)

func renderValue(v Value) string {
	var annotation string
	if v.Type != nil {
		annotation = "(" + renderString(*v.Type) + ")"
	}
	if v.Kind == tree.String {
		return annotation + renderString(v.Text)
	}
	if _, ok := keywords[v.Text]; ok {
		return annotation + "#" + v.Text
	}
	return annotation + unsignedExponent.ReplaceAllString(v.Text, "E+$1")
}

func renderString(s string) string {
	_, keyword := keywords[s]
	special := func(r rune) bool { return !isWordChar(r) || isForbidden(r) }
	if s != "" && !keyword && !numberStart.MatchString(s) && !strings.ContainsFunc(s, special) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		switch i := strings.IndexRune("\"\\\b\f\n\r\t", r); {
		case i >= 0:
			b.WriteString(`\` + `"\bfnrt`[i:i+1])
		case isNewline(r) || isForbidden(r):
			fmt.Fprintf(&b, `\u{%x}`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}

func TestOfficialSuite(t *testing.T) {
	dir := testenv.Data(t, "kdl")
	inputs, _ := filepath.Glob(filepath.Join(dir, "input", "*.kdl"))
	if len(inputs) == 0 {
		t.Fatalf("no cases in %s", dir)
	}
	for _, path := range inputs {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			input, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			nodes, err := Parse(name, string(input))
			if strings.HasSuffix(name, "_fail.kdl") {
				if err == nil {
					t.Fatalf("accepted %q", input)
				}
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			want, err := os.ReadFile(filepath.Join(dir, "expected_kdl", name))
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(strings.TrimRight(string(want), "\n"), strings.TrimRight(render(nodes, ""), "\n")); diff != "" {
				t.Error(diff)
			}
		})
	}
}

var mistakes = map[string]string{
	"a {\n\tb true\n}":               "f:2:4: write #true",
	"é #True":                        "f:1:3: write #true in lower case",
	"a\r\n# note":                    `f:2:1: "#" begins only`,
	"timeout 4h":                     "f:1:9: 4h is not a number",
	"path /etc/x":                    "f:1:6: expected a name or a value, not \"/\": put paths",
	`a = "b"`:                        `f:1:3: expected a name or a value, not "=": a setting`,
	`a "b", "c"`:                     `f:1:6: expected a space, not ",": a list`,
	"a\n{\n}":                        `f:2:1: expected a name or a value, not "{": a block opens`,
	"a {\n b {\n}":                   "f:1:3: this block is never closed",
	"a\n}":                           `f:2:1: this "}" closes no block`,
	"a \"b\nc":                       "f:1:3: this string is never closed",
	`a "C:\dir"`:                     "f:1:6: unknown escape",
	"a /* b":                         "f:1:3: this comment is never closed",
	"a \xff":                         "f:1:3: this byte is not UTF-8",
	"a \u202e":                       "f:1:3: the invisible character U+202E",
	"a \"\"\"\n b\n  \"\"\"":         "f:2:1: this line must begin",
	strings.Repeat("a{", 100):        "f:1:130: blocks are nested deeper",
	"a " + strings.Repeat("9", 1001): "f:1:3: this number is longer",
}

func TestErrorsNamePlaceAndCure(t *testing.T) {
	for text, want := range mistakes {
		if _, err := Parse("f", text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func TestValuesSurviveAnySpacing(t *testing.T) {
	gap := rapid.SampledFrom([]string{" ", "\t", " /* a /* b */ */", " \\\n", " \\ // c\r\n ", " /-x ", "\u00a0"})
	rapid.Check(t, func(t *rapid.T) {
		s, n := rapid.String().Draw(t, "s"), rapid.Int64().Draw(t, "n")
		number := fmt.Sprintf(rapid.SampledFrom([]string{"%d", "%+d", "%#x", "%O", "%#b"}).Draw(t, "base"), n)
		text := "node" + gap.Draw(t, "gap") + renderString(s) + gap.Draw(t, "gap") + number
		nodes, err := Parse("f", text)
		if err != nil {
			t.Fatal(err)
		}
		if args := nodes[0].Args; len(args) != 2 || args[0].Text != s || args[1].Text != strconv.FormatInt(n, 10) {
			t.Fatalf("%q gave %+v", text, args)
		}
	})
}

var placed = regexp.MustCompile(`^f:[1-9][0-9]*:[1-9][0-9]*: `)

// checkStable holds for any text: it is refused at a place, or its normal form is stable.
func checkStable(t rapid.TB, text string) {
	nodes, err := Parse("f", text)
	if err != nil {
		if !placed.MatchString(err.Error()) {
			t.Fatalf("no place in %q", err)
		}
		return
	}
	normal := render(nodes, "")
	again, err := Parse("f", normal)
	if err != nil && !strings.Contains(err.Error(), "limit") || err == nil && render(again, "") != normal {
		t.Fatalf("%q became %q, which reads back otherwise (%v)", text, normal, err)
	}
}

func TestAnyMixOfTokens(t *testing.T) {
	tokens := rapid.SliceOf(rapid.SampledFrom([]string{
		"a", " ", " ", "\n", "{", "}", ";", "=", "(t)", "/-", "//", "/*", "*/", `\`, `"`, `"""`, "#", "#null", "1", ".5e3", "-",
	}))
	rapid.Check(t, func(t *rapid.T) { checkStable(t, strings.Join(tokens.Draw(t, "tokens"), "")) })
}

func FuzzParse(f *testing.F) {
	f.Add("(t)a 0x1f k=#\"r\"# \"\\u{e9}\" /-b {\n c 1.5e3 \"\"\"\n  d\n  \"\"\"; e #nan\n}")
	for text := range mistakes {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) { checkStable(t, text) })
}
