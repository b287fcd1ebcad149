package upon

import (
	"fmt"
	"math"
	"strconv"
)

// A Map is a caller's data, seen by a template as named values.
type Map interface {
	Get(key string) (Value, bool)
	// Keys lists the keys in any order. The slice is never modified.
	Keys() []string
}

// A List is a caller's data, seen by a template as a sequence.
type List interface {
	Len() int
	// At returns item i, for 0 <= i < Len().
	At(i int) Value
}

type kind uint8

const (
	noneKind kind = iota
	boolKind
	intKind
	floatKind
	stringKind
	listKind
	mapKind
)

func (k kind) String() string {
	return [...]string{"none", "a boolean", "an integer", "a float", "a string", "a list", "a map"}[k]
}

// A Value is anything a template can see. The zero Value is none. It is a
// struct, not an interface, so that making one does not allocate.
type Value struct {
	kind kind
	num  int64 // a boolean, an integer or the bits of a float
	str  string
	ref  any // a List or a Map
}

// String returns s as a Value.
func String(s string) Value { return Value{kind: stringKind, str: s} }

// Int returns i as a Value.
func Int(i int64) Value { return Value{kind: intKind, num: i} }

// Float returns f as a Value.
func Float(f float64) Value { return Value{kind: floatKind, num: int64(math.Float64bits(f))} }

// Bool returns b as a Value.
func Bool(b bool) Value {
	if b {
		return Value{kind: boolKind, num: 1}
	}
	return Value{kind: boolKind}
}

// MapOf returns m as a Value, without copying. A nil m is none.
func MapOf(m Map) Value {
	if m == nil {
		return Value{}
	}
	return Value{kind: mapKind, ref: m}
}

// ListOf returns l as a Value, without copying. A nil l is none.
func ListOf(l List) Value {
	if l == nil {
		return Value{}
	}
	return Value{kind: listKind, ref: l}
}

func (v Value) float() float64 { return math.Float64frombits(uint64(v.num)) }

func (v Value) asList() List {
	l, _ := v.ref.(List)
	return l
}

func (v Value) asMap() Map {
	m, _ := v.ref.(Map)
	return m
}

func (v Value) isContainer() bool { return v.kind == listKind || v.kind == mapKind }

// size counts the items of a container.
func (v Value) size() int {
	if v.kind == listKind {
		return v.asList().Len()
	}
	return len(v.asMap().Keys())
}

// isEmptyContainer reports whether v passes for both a list and a map: an
// empty Lua table cannot say which it is.
func (v Value) isEmptyContainer() bool { return v.isContainer() && v.size() == 0 }

func (v Value) truthy() bool {
	switch v.kind {
	case floatKind:
		return v.float() != 0
	case stringKind:
		return v.str != ""
	case listKind, mapKind:
		return v.size() > 0
	default:
		return v.num != 0
	}
}

// appendTo prints v as Rust would.
func (v Value) appendTo(dst []byte) ([]byte, error) {
	switch v.kind {
	case noneKind:
		return dst, nil
	case stringKind:
		return append(dst, v.str...), nil
	case boolKind:
		return strconv.AppendBool(dst, v.num != 0), nil
	case intKind:
		return strconv.AppendInt(dst, v.num, 10), nil
	case floatKind:
		switch f := v.float(); {
		case math.IsInf(f, 1):
			return append(dst, "inf"...), nil
		case math.IsInf(f, -1):
			return append(dst, "-inf"...), nil
		default:
			return strconv.AppendFloat(dst, f, 'f', -1, 64), nil
		}
	default:
		return dst, fmt.Errorf("cannot print %s: pick one item, or loop over it with {%% for %%}", v.kind)
	}
}

// text returns v as it prints.
func (v Value) text() (string, error) {
	if v.kind == stringKind {
		return v.str, nil
	}
	var buf [32]byte
	b, err := v.appendTo(buf[:0])
	return string(b), err
}

// items is a list that a template made.
type items []Value

func (l items) Len() int       { return len(l) }
func (l items) At(i int) Value { return l[i] }

// fields is a map that a template made.
type fields map[string]Value

func (m fields) Get(key string) (Value, bool) {
	v, ok := m[key]
	return v, ok
}

func (m fields) Keys() []string {
	keys := make([]string, 0, len(m))
	for key := range m {
		keys = append(keys, key)
	}
	return keys
}
