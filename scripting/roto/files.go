package roto

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/iocained/iocained/internal/format/serde"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
)

// A map may hold itself, or another one many times over.
const (
	maxDepth  = 100
	maxValues = 1 << 18
)

func (l library) addFiles() {
	for name, read := range map[string]func(string) (string, error){"embedded": services.ReadEmbedded, "as_string": l.api.ReadText} {
		l.Add("File.read_"+name, vm.Fn1(func(t *vm.Thread, path string) vm.Maybe[string] {
			content, err := read(path)
			t.Charge(len(content))
			return vm.Try(content, err)
		}))
	}
	for _, format := range []serde.Format{serde.JSON, serde.YAML, serde.TOML} {
		l.Add("File.read_as_"+format.String(), vm.Fn1(func(t *vm.Thread, path string) vm.Maybe[dynamic] {
			data, err := l.api.ReadData(format, path)
			return vm.Try(parsed(t, data), err)
		}))
		l.Add("String.parse_"+format.String(), vm.Fn1(func(t *vm.Thread, source string) vm.Maybe[dynamic] {
			data, err := services.Parse(stateOf(t).request, format, source)
			return vm.Try(parsed(t, data), err)
		}))
		l.Add("Value.to_"+format.String(), vm.Fn1(func(t *vm.Thread, d dynamic) vm.Maybe[string] { return vm.Try(marshal(t, format, d)) }))
	}
}

func parsed(t *vm.Thread, v *tree.Value) dynamic {
	chargeTree(t, v)
	return fromTree(v)
}

func chargeTree(t *vm.Thread, v *tree.Value) {
	if v == nil {
		return
	}
	t.Charge(itemBytes + len(v.Str))
	for _, item := range v.List {
		chargeTree(t, item)
	}
	for _, f := range v.Fields {
		t.Charge(len(f.Key))
		chargeTree(t, f.Value)
	}
}

func fromTree(v *tree.Value) dynamic {
	if v == nil {
		return dynamic{}
	}
	d := dynamic{S: v.Str, P: v.Kind}
	switch v.Kind {
	case tree.Bool:
		d.N = vm.Bool(v.Bool).N
	case tree.Int:
		d.N = uint64(v.Int)
	case tree.Float:
		d.N = vm.Float(v.Float).N
	case tree.List:
		items := make([]dynamic, len(v.List))
		for i, item := range v.List {
			items[i] = fromTree(item)
		}
		d.P = &vector{items: items}
	case tree.Map:
		m := new(hashMap)
		for _, f := range v.Fields {
			m.add(f.Key, fromTree(f.Value))
		}
		d.P = m
	}
	return d
}

func marshal(t *vm.Thread, format serde.Format, d dynamic) (string, error) {
	data, err := new(walk).tree(d, 0)
	if err != nil {
		return "", err
	}
	out, err := serde.Marshal(format, data)
	t.Charge(len(out))
	return out, err
}

type walk struct{ values, bytes int }

// tree sorts the keys of maps, as Lua's binding does.
func (w *walk) tree(d dynamic, depth int) (_ *tree.Value, err error) {
	w.values, w.bytes = w.values+1, w.bytes+len(d.S)
	switch {
	case depth > maxDepth:
		return nil, errors.New("the value holds itself, or is nested too deeply")
	case w.values > maxValues || w.bytes > vm.MaxString:
		return nil, fmt.Errorf("the value is past the limit of %d items or %d MiB of text", maxValues, vm.MaxString>>20)
	}
	v := &tree.Value{Kind: d.kind(), Bool: d.N != 0, Int: int64(d.N), Float: vm.Value(d).Float(), Str: d.S}
	switch p := d.P.(type) {
	case *vector:
		for i, item := range p.all() {
			v.List = append(v.List, nil)
			if v.List[i], err = w.tree(item, depth+1); err != nil {
				return nil, err
			}
		}
	case *hashMap:
		for i, e := range p.all() {
			v.Fields = append(v.Fields, tree.Field{Key: e.key})
			w.bytes += len(e.key)
			if v.Fields[i].Value, err = w.tree(e.value, depth+1); err != nil {
				return nil, err
			}
		}
		slices.SortFunc(v.Fields, func(a, b tree.Field) int { return cmp.Compare(a.Key, b.Key) })
	}
	return v, nil
}
