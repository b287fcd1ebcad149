package serde

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/iocained/iocained/internal/format/tree"
)

// A tomlReader builds tables from the library's syntax tree. The library's own
// decoder loses order and places, and takes quadratic time over a table's keys.
type tomlReader struct {
	*reader
	parser unstable.Parser
}

// An origin is how a key came to be, which decides what may still be added to it.
type origin uint8

const (
	byValue       origin = iota // a = 1, a = {}
	byDottedKey                 // a.b = 1
	byPath                      // [a.b]
	byHeader                    // [a]
	byArrayHeader               // [[a]]
)

// An entry is a key that has been defined.
type entry struct {
	origin   origin
	value    *tree.Value
	depth    int
	children map[string]*entry
	last     *entry // the newest table of an array of tables
}

func newTable(o origin, pos tree.Pos, depth int) *entry {
	return &entry{origin: o, value: &tree.Value{Kind: tree.Map, Pos: pos}, depth: depth}
}

func (e *entry) add(key string, pos tree.Pos, child *entry) {
	if e.children == nil {
		e.children = map[string]*entry{}
	}
	e.children[key] = child
	e.value.Fields = append(e.value.Fields, tree.Field{Key: key, Pos: pos, Value: child.value})
}

func (r *reader) toml() (*tree.Value, error) {
	t := &tomlReader{reader: r}
	t.parser.Reset([]byte(r.text))
	root := newTable(byHeader, r.pos(0), 0)
	table := root
	for t.parser.NextExpression() {
		var err error
		if n := t.parser.Expression(); n.Kind == unstable.KeyValue {
			err = t.keyValue(table, n)
		} else {
			table, err = t.header(root, n)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := t.parser.Error(); err != nil {
		at := len(r.text)
		if syntax, ok := errors.AsType[*unstable.ParserError](err); ok && syntax.Highlight != nil {
			at = cap(t.parser.Data()) - cap(syntax.Highlight)
		}
		return nil, r.invalid(r.pos(at), err)
	}
	return root.value, nil
}

func (r *tomlReader) redefined(key string, pos tree.Pos, old *entry) error {
	return r.invalid(pos, fmt.Errorf("%.80q is already defined, on line %d", key, old.value.Pos.Line))
}

// descend follows a dotted key, making tables of origin o on the way. It returns
// the last part and the table that it belongs in.
func (r *tomlReader) descend(table *entry, n *unstable.Node, o origin) (*entry, string, tree.Pos, error) {
	parts := n.Key()
	for {
		parts.Next()
		key := string(parts.Node().Data)
		pos := r.pos(int(parts.Node().Raw.Offset))
		if err := r.admit(pos, table.depth+1); err != nil || parts.IsLast() {
			return table, key, pos, err
		}
		next := table.children[key]
		switch {
		case next == nil:
			next = newTable(o, pos, table.depth+1)
			table.add(key, pos, next)
		case next.origin == byValue, o == byDottedKey && next.origin != byDottedKey:
			return nil, "", pos, r.redefined(key, pos, next)
		case next.origin == byArrayHeader:
			next = next.last
		}
		table = next
	}
}

func (r *tomlReader) header(root *entry, n *unstable.Node) (*entry, error) {
	parent, key, pos, err := r.descend(root, n, byPath)
	if err != nil {
		return nil, err
	}
	e := parent.children[key]
	isArray := n.Kind == unstable.ArrayTable
	if e == nil {
		e = newTable(byPath, pos, parent.depth+1)
		if isArray {
			e.origin, e.value.Kind = byArrayHeader, tree.List
		}
		parent.add(key, pos, e)
	}
	switch {
	case isArray && e.origin == byArrayHeader:
		e.last = newTable(byHeader, pos, e.depth+1)
		e.value.List = append(e.value.List, e.last.value)
		return e.last, r.admit(pos, e.last.depth)
	case !isArray && e.origin == byPath:
		e.origin = byHeader
		return e, nil
	}
	return nil, r.redefined(key, pos, e)
}

func (r *tomlReader) keyValue(table *entry, n *unstable.Node) error {
	table, key, pos, err := r.descend(table, n, byDottedKey)
	if err != nil {
		return err
	}
	if old := table.children[key]; old != nil {
		return r.redefined(key, pos, old)
	}
	v, err := r.value(n.Value(), pos, table.depth+1)
	table.add(key, pos, &entry{value: v})
	return err
}

// value reads n. The library records no position for an array, so an array gets pos,
// the position of its key.
func (r *tomlReader) value(n *unstable.Node, pos tree.Pos, depth int) (*tree.Value, error) {
	if n.Raw.Length > 0 {
		pos = r.pos(int(n.Raw.Offset))
	}
	switch n.Kind {
	case unstable.Array:
		list := &tree.Value{Kind: tree.List, Pos: pos}
		for items := n.Children(); items.Next(); {
			if err := r.admit(pos, depth+1); err != nil {
				return nil, err
			}
			item, err := r.value(items.Node(), pos, depth+1)
			if err != nil {
				return nil, err
			}
			list.List = append(list.List, item)
		}
		return list, nil
	case unstable.InlineTable:
		table := newTable(byValue, pos, depth)
		for fields := n.Children(); fields.Next(); {
			if err := r.keyValue(table, fields.Node()); err != nil {
				return nil, err
			}
		}
		return table.value, nil
	}
	return r.scalar(n.Kind, string(n.Data), pos)
}

func (r *tomlReader) scalar(kind unstable.Kind, text string, pos tree.Pos) (*tree.Value, error) {
	v := &tree.Value{Pos: pos}
	var err error
	switch kind {
	case unstable.String:
		v.Kind, v.Str = tree.String, text
	case unstable.Bool:
		v.Kind = tree.Bool
		v.Bool = text == "true"
	case unstable.Integer:
		v.Kind = tree.Int
		v.Int, err = strconv.ParseInt(text, 0, 64)
	case unstable.Float:
		v.Kind = tree.Float
		v.Float = math.NaN()
		if !strings.HasSuffix(text, "nan") {
			v.Float, err = strconv.ParseFloat(text, 64)
		}
	default: // The parser leaves it to the decoder to check dates.
		v.Kind, v.Str = tree.String, text
		if toml.Unmarshal([]byte("date="+text), new(map[string]any)) != nil {
			return nil, r.invalid(pos, fmt.Errorf("%.60s is no date or time: if it is meant as text, put it in double quotes", text))
		}
	}
	if err != nil {
		return nil, tooLarge(pos)
	}
	return v, nil
}
