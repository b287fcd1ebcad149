package serde

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/iocained/iocained/internal/format/tree"
)

const (
	maxYAMLBytes = 16 << 20 // the library builds all its nodes before we can count them

	// What aliases may add to a document, counting each value as its text and aliasCost.
	maxAliasBytes = 16 << 20
	aliasCost     = 32
)

type yamlReader struct {
	*reader
	alias      tree.Pos // of the outermost alias that is being expanded, if any
	aliasBytes int
}

func (r *reader) yaml() (*tree.Value, error) {
	dec := yaml.NewDecoder(strings.NewReader(r.text))
	var root *yaml.Node
	for {
		var doc yaml.Node
		switch err := dec.Decode(&doc); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, r.invalid(tree.Pos{File: r.name}, ErrEmpty)
		case errors.Is(err, io.EOF):
			return (&yamlReader{reader: r}).value(root, 0)
		case err != nil:
			return nil, r.yamlError(err)
		case doc.Content[0].ShortTag() == "!!null" && doc.Content[0].Value == "": // a stray "---"
		case root != nil:
			return nil, tree.Errorf(r.nodePos(&doc), `a second YAML document begins here: remove the "---", or give it a file of its own`)
		default:
			root = doc.Content[0]
		}
	}
}

func (r *reader) nodePos(n *yaml.Node) tree.Pos {
	return tree.Pos{File: r.name, Line: n.Line, Col: n.Column}
}

var (
	yamlMessage       = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)
	yamlParserProblem = regexp.MustCompile(`^did not find expected (key|node content|'-' indicator|',' or|<document start>)`)
	yamlPlaceless     = regexp.MustCompile(`^unknown anchor|^control characters|UTF-8|Unicode character$`)
)

// yamlError takes the line out of the library's message, which has no column.
func (r *reader) yamlError(err error) error {
	m := yamlMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(m[1])
	problem := m[2]
	// The library's parser counts lines from 0 and its scanner from 1. Neither gives a
	// number for the first line.
	if yamlParserProblem.MatchString(problem) || line == 0 && !yamlPlaceless.MatchString(problem) {
		line++
	}
	if strings.Contains(problem, "cannot start any token") {
		problem += `: indent with spaces, not tabs, and put text that begins with a symbol in quotes`
	}
	return r.invalid(tree.Pos{File: r.name, Line: line}, errors.New(problem))
}

func (r *yamlReader) value(n *yaml.Node, depth int) (*tree.Value, error) {
	pos := r.nodePos(n)
	if err := r.admit(pos, depth); err != nil {
		return nil, err
	}
	if err := r.charge(n); err != nil {
		return nil, err
	}
	switch n.Kind {
	case yaml.AliasNode:
		if r.alias.Line == 0 {
			r.alias = pos
			defer func() { r.alias = tree.Pos{} }()
		}
		return r.value(n.Alias, depth)
	case yaml.MappingNode:
		return r.mapping(n, depth+1)
	case yaml.SequenceNode:
		list := &tree.Value{Kind: tree.List, Pos: pos}
		for _, child := range n.Content {
			item, err := r.value(child, depth+1)
			if err != nil {
				return nil, err
			}
			list.List = append(list.List, item)
		}
		return list, nil
	}
	return r.scalar(n)
}

func (r *yamlReader) charge(n *yaml.Node) error {
	if r.alias.Line != 0 {
		r.aliasBytes += aliasCost + len(n.Value)
	}
	if r.aliasBytes > maxAliasBytes {
		return tree.Errorf(r.alias, "aliases expand to more than the limit of %d MiB", maxAliasBytes>>20)
	}
	return nil
}

func (r *yamlReader) mapping(n *yaml.Node, depth int) (*tree.Value, error) {
	var b tree.Builder
	var inherited []*tree.Value
	for i := 0; i < len(n.Content); i += 2 {
		key := n.Content[i]
		pos := r.nodePos(n.Content[i])
		if key.Kind == yaml.AliasNode {
			key = key.Alias
			r.aliasBytes += len(key.Value)
		}
		if key.Kind != yaml.ScalarNode {
			return nil, tree.Errorf(pos, "a key must be text: if this is meant as text, put it in double quotes")
		}
		if err := r.charge(key); err != nil {
			return nil, err
		}
		v, err := r.value(n.Content[i+1], depth)
		if err != nil {
			return nil, err
		}
		if key.ShortTag() == "!!merge" {
			inherited = append(inherited, v.Items()...)
		} else {
			b.Put(key.Value, pos, v)
		}
	}
	// The map's own keys win, and then the earliest that is merged in.
	for _, m := range inherited {
		if m.Kind != tree.Map {
			return nil, tree.Errorf(m.Pos, `"<<" merges maps, and this is %s`, m.Kind)
		}
		for _, f := range m.Fields {
			if b.Get(f.Key) == nil {
				b.Put(f.Key, f.Pos, f.Value)
			}
		}
	}
	return b.Value(r.nodePos(n)), nil
}

var yamlDecimal = regexp.MustCompile(`^[-+]?[0-9]+$`)

func (r *yamlReader) scalar(n *yaml.Node) (*tree.Value, error) {
	v := &tree.Value{Pos: r.nodePos(n)}
	var err error
	switch tag := n.ShortTag(); {
	case tag == "!!null":
	case tag == "!!bool":
		v.Kind = tree.Bool
		err = n.Decode(&v.Bool)
	case (tag == "!!int" || tag == "!!float" && n.Style == 0) && yamlDecimal.MatchString(n.Value):
		return number(v.Pos, n.Value) // as in YAML 1.2; the library takes 010 for 8
	case tag == "!!int":
		v.Kind = tree.Int
		err = n.Decode(&v.Int)
	case tag == "!!float":
		v.Kind = tree.Float
		err = n.Decode(&v.Float)
	case tag == "!!binary":
		v.Kind = tree.String
		err = n.Decode(&v.Str)
	default:
		v.Kind, v.Str = tree.String, n.Value
	}
	if err != nil {
		return nil, tree.Errorf(v.Pos, "%.60q cannot be read as %s", n.Value, n.ShortTag())
	}
	return v, nil
}

func (w *writer) yaml(v *tree.Value) {
	enc := yaml.NewEncoder(w)
	enc.SetIndent(2)
	w.err = errors.Join(enc.Encode(yamlNode(v)), enc.Close())
}

func yamlNode(v *tree.Value) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Value: v.Text()}
	switch {
	case v.Kind == tree.String:
		return yamlString(v.Str)
	case v.Kind == tree.List:
		n.Kind = yaml.SequenceNode
		for _, item := range v.List {
			n.Content = append(n.Content, yamlNode(item))
		}
	case v.Kind == tree.Map:
		n.Kind = yaml.MappingNode
		for _, f := range v.Fields {
			n.Content = append(n.Content, yamlString(f.Key), yamlNode(f.Value))
		}
	case !v.Finite():
		n.Value = strings.NewReplacer("inf", ".inf", "nan", ".nan").Replace(n.Value)
	}
	return n
}

// yamlQuoted matches the strings that we must quote because the library would not.
// Left bare, some would be read back as another type, by the library or by a reader
// of YAML 1.1. Parse would take others for HTML, and the library's block style would
// damage the rest.
var yamlQuoted = regexp.MustCompile(`(?i)^(y|n|yes|no|on|off|<.*|=|[-+]?[0-9][0-9_:]*(\.[0-9_]*)?)$|[\n\r\x{85}\x{2028}\x{2029}]`)

func yamlString(s string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: strings.ToValidUTF8(s, "\uFFFD")}
	if yamlQuoted.MatchString(s) {
		n.Style = yaml.DoubleQuotedStyle
	}
	return n
}
