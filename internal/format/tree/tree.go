// Package tree holds configuration as ordered values that know where they were
// written. Every file format is read into it, so merging and checking exist once.
package tree

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A Pos is a place in a file. Lines and columns count from 1, columns in characters.
type Pos struct {
	File      string
	Line, Col int
}

// String returns "file:line:col", or as much of that as is known.
func (p Pos) String() string {
	if p.Line == 0 {
		return p.File
	}
	if p.Col == 0 {
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Col)
}

// A Kind says which field of a Value is in use.
type Kind uint8

// The kinds of value.
const (
	Null Kind = iota
	Bool
	Int
	Float
	String
	List
	Map
)

// String names the kind with its article, as in "must be a whole number".
func (k Kind) String() string {
	return [...]string{"null", "a boolean", "a whole number", "a decimal number", "a string", "a list", "a block"}[k]
}

// A Value is a scalar, a list or a map. It is not changed once it is built and
// checked, so trees may share values.
type Value struct {
	Kind   Kind
	Pos    Pos
	Bool   bool
	Int    int64
	Float  float64
	Str    string
	List   []*Value
	Fields []Field // in the order written, each key once

	Expanded bool // the variables in Str have been replaced
}

// A Field is one entry of a map. Pos is where its key stands.
type Field struct {
	Key   string
	Pos   Pos
	Value *Value
}

// Get returns the value under key, or nil if v is nil, no map, or lacks the key.
func (v *Value) Get(key string) *Value {
	if v == nil {
		return nil
	}
	for _, f := range v.Fields {
		if f.Key == key {
			return f.Value
		}
	}
	return nil
}

// Items returns v as a list: a scalar or a map stands for a list of one, and
// nil or null for an empty list.
func (v *Value) Items() []*Value {
	switch {
	case v == nil || v.Kind == Null:
		return nil
	case v.Kind == List:
		return v.List
	}
	return []*Value{v}
}

// Merge lays over on top of base and changes neither. Maps merge key by key, at
// any depth; anything else replaces what was there. Either may be nil.
func Merge(base, over *Value) *Value {
	if over == nil {
		return base
	}
	if base == nil || base.Kind != Map || over.Kind != Map {
		return over
	}
	fields := slices.Clone(base.Fields)
	index := make(map[string]int, len(fields))
	for i, f := range fields {
		index[f.Key] = i
	}
	for _, f := range over.Fields {
		if i, ok := index[f.Key]; ok {
			f.Value = Merge(fields[i].Value, f.Value)
			fields[i] = f
		} else {
			index[f.Key] = len(fields)
			fields = append(fields, f)
		}
	}
	return &Value{Kind: Map, Pos: over.Pos, Fields: fields}
}

// Clone returns a copy of v that shares nothing with it.
func (v *Value) Clone() *Value {
	clone := *v
	clone.List = slices.Clone(v.List)
	for i, item := range clone.List {
		clone.List[i] = item.Clone()
	}
	clone.Fields = slices.Clone(v.Fields)
	for i, f := range clone.Fields {
		clone.Fields[i].Value = f.Value.Clone()
	}
	return &clone
}

// Deeper reports whether something in v stands inside more than limit lists and maps.
func (v *Value) Deeper(limit int) bool {
	return limit < 0 ||
		slices.ContainsFunc(v.List, func(item *Value) bool { return item.Deeper(limit - 1) }) ||
		slices.ContainsFunc(v.Fields, func(f Field) bool { return f.Value.Deeper(limit - 1) })
}

// Text spells a scalar: a string as it is, and else as in "null", "true", "-3",
// "2.0", "1.0e+21", "-inf" or "nan". A decimal number always has its point.
func (v *Value) Text() string {
	switch v.Kind {
	case Null:
		return "null"
	case Bool:
		return strconv.FormatBool(v.Bool)
	case Int:
		return strconv.FormatInt(v.Int, 10)
	case Float:
		return floatText(v.Float)
	}
	return v.Str
}

// Finite is false for the numbers that each format spells in its own way.
func (v *Value) Finite() bool { return !math.IsNaN(v.Float) && !math.IsInf(v.Float, 0) }

func floatText(f float64) string {
	style := byte('f')
	if size := math.Abs(f); size >= 1e21 || size != 0 && size < 1e-6 {
		style = 'e'
	}
	s := strings.ToLower(strconv.FormatFloat(f, style, -1, 64))
	switch {
	case strings.ContainsAny(s, ".n"):
		return strings.TrimPrefix(s, "+")
	case style == 'e':
		return strings.Replace(s, "e", ".0e", 1)
	}
	return s + ".0"
}
