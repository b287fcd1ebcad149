package upon

import (
	"bytes"
	"strings"
	"testing"
	"text/template"
)

const page = `<title>{{ title | escape_html }}</title>{% for p in paragraphs %}<p>{{ p }}</p>{% endfor %}
{% for l in links %}{% if l.path %}<a id={{ loop.index }} href="{{ l.path }}">{{ l.text }}</a>{% endif %}{% endfor %}`

const pageInGoSyntax = `<title>{{ .title | html }}</title>{{ range .paragraphs }}<p>{{ . }}</p>{{ end }}
{{ range $i, $l := .links }}{{ if .path }}<a id={{ $i }} href="{{ .path }}">{{ .text }}</a>{{ end }}{{ end }}`

var paragraph = strings.Repeat("some words ", 30)

func pageData() Value {
	p, l := String(paragraph), MapOf(fields{"path": String("a-b"), "text": String("a b")})
	return MapOf(fields{"title": String("a & b"), "paragraphs": ListOf(items{p, p, p}), "links": ListOf(items{l, l, l, l})})
}

func TestOrdinaryPageDoesNotAllocate(t *testing.T) {
	tmpl := compile(t, page)
	root := pageData()
	buf := make([]byte, 0, 4096)
	n := testing.AllocsPerRun(100, func() {
		if _, err := tmpl.Render(buf, root); err != nil {
			t.Fatal(err)
		}
	})
	if n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkPage(b *testing.B) {
	b.Run("upon", func(b *testing.B) {
		tmpl := compile(b, page)
		root := pageData()
		buf := make([]byte, 0, 4096)
		b.ReportAllocs()
		for b.Loop() {
			if _, err := tmpl.Render(buf, root); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("text-template", func(b *testing.B) {
		tmpl := template.Must(template.New("t").Parse(pageInGoSyntax))
		p, l := paragraph, map[string]string{"path": "a-b", "text": "a b"}
		root := map[string]any{"title": "a & b", "paragraphs": []string{p, p, p}, "links": []any{l, l, l, l}}
		var buf bytes.Buffer
		b.ReportAllocs()
		for b.Loop() {
			buf.Reset()
			if err := tmpl.Execute(&buf, root); err != nil {
				b.Fatal(err)
			}
		}
	})
}
