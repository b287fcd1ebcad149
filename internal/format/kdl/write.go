package kdl

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/iocained/iocained/internal/format/tree"
)

// Write returns nodes as a document, one a line. Blocks at the top stand apart.
func Write(nodes []*Node) string {
	var w strings.Builder
	for i, n := range nodes {
		if i > 0 && (n.HasBlock || nodes[i-1].HasBlock) {
			w.WriteByte('\n')
		}
		writeNode(&w, n, "")
	}
	return w.String()
}

func writeNode(w *strings.Builder, n *Node, indent string) {
	w.WriteString(indent + annotation(n.Type) + word(n.Name))
	for _, arg := range n.Args {
		w.WriteString(" " + literal(arg))
	}
	for _, p := range n.Props {
		w.WriteString(" " + word(p.Key) + "=" + literal(p.Value))
	}
	switch {
	case len(n.Children) > 0:
		w.WriteString(" {\n")
		for _, c := range n.Children {
			writeNode(w, c, indent+"    ")
		}
		w.WriteString(indent + "}")
	case n.HasBlock:
		w.WriteString(" {}")
	}
	w.WriteByte('\n')
}

func annotation(name *string) string {
	if name == nil {
		return ""
	}
	return "(" + word(*name) + ")"
}

func literal(v Value) string {
	text := v.Text
	_, isKeyword := keywords[text]
	if v.Kind == tree.String {
		text = quote(text)
	} else if isKeyword {
		text = "#" + text
	}
	return annotation(v.Type) + text
}

var bareWord = regexp.MustCompile(`^(-|[A-Za-z_][A-Za-z0-9_.:-]*)$`)

func word(s string) string {
	if _, isKeyword := keywords[s]; isKeyword || !bareWord.MatchString(s) {
		return quote(s)
	}
	return s
}

func quote(s string) string {
	var w strings.Builder
	w.WriteByte('"')
	for _, r := range s {
		switch i := strings.IndexRune("\"\\\n\r\t", r); {
		case i >= 0:
			w.WriteString(`\` + `"\nrt`[i:i+1])
		case isForbidden(r), isNewline(r):
			fmt.Fprintf(&w, `\u{%x}`, r)
		default:
			w.WriteRune(r)
		}
	}
	return w.String() + `"`
}
