package upon

import (
	"math/rand"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/quick"
)

func seeded() *quick.Config { return &quick.Config{MaxCount: 500, Rand: rand.New(rand.NewSource(1))} }

func TestLiteralsPrintAsWritten(t *testing.T) {
	quote := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
	err := quick.Check(func(s string, i int64, f float64) bool {
		s += "\\\"\n}}"
		got, err := run(`{{ "` + quote.Replace(s) + `" }}{{ ` + strconv.FormatInt(i, 10) + " }}{{ " + strconv.FormatFloat(f, 'e', -1, 64) + " }}")
		return err == nil && got == s+strconv.FormatInt(i, 10)+strconv.FormatFloat(f, 'f', -1, 64)
	}, seeded())
	if err != nil {
		t.Error(err)
	}
}

// generate makes a template together with its output, given the value of x.
func generate(rng *rand.Rand, depth int) (source string, output func(x string) string) {
	if depth == 0 {
		return "<{{ x }}>", func(x string) string { return "<" + x + ">" }
	}
	a, first := generate(rng, rng.Intn(depth))
	b, second := generate(rng, depth-1)
	switch rng.Intn(4) {
	case 0:
		return `{% for x in [x, "", "f"] -%} ` + b + " {%- endfor %}" + a,
			func(x string) string { return second(x) + second("") + second("f") + first(x) }
	case 1:
		return "{% with x | upper as x %}" + b + "{% endwith %}" + a,
			func(x string) string { return second(strings.ToUpper(x)) + first(x) }
	case 2:
		return "{% if not x %}" + a + "{% else %}" + b + "{% endif %}", func(x string) string {
			if x == "" {
				return first(x)
			}
			return second(x)
		}
	default:
		return a + " {#- c -#} " + b, func(x string) string { return first(x) + second(x) }
	}
}

func TestNestedBlocksAgreeWithAModel(t *testing.T) {
	rng := seeded().Rand
	for range 300 {
		source, want := generate(rng, 5)
		got, err := compile(t, source).Render(nil, MapOf(fields{"x": String("r")}))
		if string(got) != want("r") {
			t.Fatalf("%s: got %q, %v; want %q", source, got, err, want("r"))
		}
	}
}

func FuzzTemplate(f *testing.F) {
	for _, tt := range good {
		f.Add(tt.source)
	}
	for _, tt := range bad {
		f.Add(tt.source)
	}
	placed := regexp.MustCompile(`^t:\d+:\d+: `)
	f.Fuzz(func(t *testing.T, source string) {
		got, err := run(source)
		if err != nil && len(source) <= maxSource && !placed.MatchString(err.Error()) {
			t.Errorf("error without a place: %v", err)
		}
		if !strings.Contains(source, "{") && err == nil && got != source {
			t.Errorf("plain text became %q", got)
		}
	})
}
