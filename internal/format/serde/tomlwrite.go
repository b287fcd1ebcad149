package serde

import (
	"regexp"
	"slices"

	"github.com/iocained/iocained/internal/format/tree"
)

// toml is our own writer, since the library's cannot keep the order of keys.
func (w *writer) toml(v *tree.Value) {
	if v.Kind != tree.Map {
		w.fail(v, "a TOML document is a table, and this is %s", v.Kind)
	}
	w.tomlTable(nil, v)
}

func isTable(v *tree.Value) bool { return v.Kind == tree.Map }

func isTableArray(v *tree.Value) bool {
	return len(v.List) > 0 && !slices.ContainsFunc(v.List, func(item *tree.Value) bool { return !isTable(item) })
}

// onALine is true of what is written as "key = value", and so before any header.
func onALine(f tree.Field) bool {
	return f.Value.Kind != tree.Null && !isTable(f.Value) && !isTableArray(f.Value)
}

func (w *writer) tomlTable(path []string, table *tree.Value) {
	for _, f := range table.Fields {
		if onALine(f) {
			w.tomlField(f)
			w.WriteByte('\n')
		}
	}
	for _, f := range table.Fields {
		path := append(slices.Clip(path), f.Key)
		v := f.Value
		switch {
		case isTable(v):
			// A table that holds only tables is implied by their headers.
			if slices.ContainsFunc(v.Fields, onALine) || !slices.ContainsFunc(v.Fields, func(f tree.Field) bool { return isTable(f.Value) }) {
				w.tomlHeader("[", path, "]\n")
			}
			w.tomlTable(path, v)
		case isTableArray(v):
			for _, item := range v.List {
				w.tomlHeader("[[", path, "]]\n")
				w.tomlTable(path, item)
			}
		}
	}
}

func (w *writer) tomlHeader(opening string, path []string, closing string) {
	w.separate(w.Len(), "\n")
	w.WriteString(opening)
	for i, key := range path {
		w.separate(i, ".")
		w.tomlKey(key)
	}
	w.WriteString(closing)
}

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func (w *writer) tomlKey(key string) {
	if bareKey.MatchString(key) {
		w.WriteString(key)
	} else {
		w.quote(key)
	}
}

func (w *writer) tomlField(f tree.Field) {
	w.tomlKey(f.Key)
	w.WriteString(" = ")
	w.tomlValue(f.Value)
}

func (w *writer) tomlValue(v *tree.Value) {
	switch v.Kind {
	case tree.Null:
		w.fail(v, "TOML cannot hold a null in a list")
	case tree.String:
		w.quote(v.Str)
	case tree.List:
		w.WriteByte('[')
		for i, item := range v.List {
			w.separate(i, ", ")
			w.tomlValue(item)
		}
		w.WriteByte(']')
	case tree.Map:
		w.WriteByte('{')
		for i, f := range slices.DeleteFunc(slices.Clone(v.Fields), func(f tree.Field) bool { return f.Value.Kind == tree.Null }) {
			w.separate(i, ", ")
			w.tomlField(f)
		}
		w.WriteByte('}')
	default:
		w.WriteString(v.Text())
	}
}
