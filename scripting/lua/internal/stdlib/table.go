package stdlib

import (
	"sort"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

var tableFunctions = functions{
	"concat": tableConcat,
	"insert": tableInsert,
	"move":   tableMove,
	"pack":   tablePack,
	"remove": tableRemove,
	"sort":   tableSort,
	"unpack": tableUnpack,
}

func tableConcat(l *lua.LState) int {
	t := checkList(l, 1, "__index", "__len")
	length := t.length()
	separator := value.OptString(l, 2, "")
	first := value.OptInteger(l, 3, 1)
	last := value.OptInteger(l, 4, length)
	out := make(buffer, 0, shortString)
	if t.plain != nil && first == 1 && last == length {
		out = out.grow(l, joinedLength(t.plain, int(length), len(separator)))
	}
	for i := first; i <= last; i++ {
		poll(l, i-first)
		element := t.get(i)
		s, ok := value.AsString(element)
		if !ok {
			value.Raise(l, "invalid value (%s) at index %d in table for 'concat'", element.Type(), i)
		}
		out = out.add(l, s)
		if i < last {
			out = out.add(l, separator)
		}
	}
	return results(l, out.finish(l))
}

// joinedLength measures the strings that t begins with, so that a buffer grows once.
func joinedLength(t *lua.LTable, n, separator int) int {
	total := -separator
	for i := 1; i <= n && total <= value.MaxString; i++ {
		s, ok := t.RawGetInt(i).(lua.LString)
		if !ok {
			break
		}
		total += separator + len(s)
	}
	return total
}

func tableInsert(l *lua.LState) int {
	t := checkMutableList(l)
	end := t.length() + 1
	switch l.GetTop() {
	case 2:
		t.set(end, l.Get(2))
	case 3:
		at := value.CheckInteger(l, 2)
		checkArg(l, uint64(at-1) < uint64(end), 2, "position out of bounds")
		if t.plain != nil && at < end && inArray(end) {
			value.Charge(l, slotSize)
			t.plain.Insert(int(at), l.Get(3))
			break
		}
		t.copyTo(t, at, at+1, end-at, true)
		t.set(at, l.Get(3))
	default:
		value.Raise(l, "wrong number of arguments to 'insert'")
	}
	return 0
}

func tableRemove(l *lua.LState) int {
	t := checkMutableList(l)
	last := t.length()
	at := value.OptInteger(l, 2, last)
	checkArg(l, at == last || uint64(at-1) <= uint64(last), 2, "position out of bounds")
	removed := t.get(at)
	if t.plain != nil && 1 <= at && at <= last && inArray(last+1) {
		t.plain.Remove(int(at))
		return results(l, removed)
	}
	t.copyTo(t, at+1, at, last-at, false)
	t.set(max(at, last), lua.LNil)
	return results(l, removed)
}

func tableMove(l *lua.LState) int {
	first := value.CheckInteger(l, 2)
	last := value.CheckInteger(l, 3)
	to := value.CheckInteger(l, 4)
	targetArg := 1
	if l.Get(5) != lua.LNil {
		targetArg = 5
	}
	source, target := checkList(l, 1, "__index"), checkList(l, targetArg, "__newindex")
	if first <= last {
		n := last - first + 1
		checkArg(l, 0 < n && n <= maxInteger, 3, "too many elements to move")
		checkArg(l, to <= maxInteger-n+1, 4, "destination wrap around")
		source.copyTo(target, first, to, n, first < to && to <= last && l.Equal(source.value, target.value))
	}
	return results(l, target.value)
}

func tablePack(l *lua.LState) int {
	n := l.GetTop()
	value.Charge(l, n*slotSize)
	t := l.CreateTable(n, 1)
	for i := 1; i <= n; i++ {
		t.RawSetInt(i, l.Get(i))
	}
	t.RawSetString("n", integer(n))
	return results(l, t)
}

func tableUnpack(l *lua.LState) int {
	t := checkList(l, 1)
	first := value.OptInteger(l, 2, 1)
	var last int64
	if l.Get(3) == lua.LNil {
		last = t.length()
	} else {
		last = value.CheckInteger(l, 3)
	}
	if first > last {
		return 0
	}
	reserve(l, uint64(last-first)+1, "too many results to unpack")
	for i := first; i <= last; i++ {
		poll(l, i-first)
		l.Push(t.get(i))
	}
	return int(last - first + 1)
}

// tableSort sorts a copy, so that no order function can lead it out of bounds.
// The sort is stable: the manual leaves the order of ties open.
func tableSort(l *lua.LState) int {
	const longest = 1 << 24
	t := checkMutableList(l)
	n := t.length()
	if n < 2 {
		return 0
	}
	checkArg(l, n <= longest, 1, "array too big")
	s := &sorter{l: l}
	if l.Get(2) != lua.LNil {
		s.order = value.CheckFunction(l, 2)
	}
	value.Charge(l, int(n)*slotSize)
	s.values = make([]lua.LValue, n)
	for i := range n {
		poll(l, i)
		s.values[i] = t.get(i + 1)
	}
	sort.Stable(s)
	// C Lua notices a contradiction only by chance, and never among three elements.
	if last := int(n - 1); n > 3 && s.Less(last, 0) && s.Less(0, last) {
		value.Raise(l, "invalid order function for sorting")
	}
	for i, v := range s.values {
		poll(l, i)
		t.set(int64(i+1), v)
	}
	return 0
}

type sorter struct {
	l      *lua.LState
	order  *lua.LFunction // or nil, for "<"
	values []lua.LValue
}

func (s *sorter) Len() int      { return len(s.values) }
func (s *sorter) Swap(i, j int) { s.values[i], s.values[j] = s.values[j], s.values[i] }

func (s *sorter) Less(i, j int) bool {
	value.Poll(s.l) // every time, since two long strings are slow to compare
	if s.order == nil {
		return less(s.l, s.values[i], s.values[j])
	}
	return lua.LVAsBool(call(s.l, s.order, s.values[i], s.values[j]))
}

// less is 5.4's "<", which unlike gopher-lua's takes __lt from either side.
func less(l *lua.LState, a, b lua.LValue) bool {
	switch a := a.(type) {
	case lua.LNumber:
		if b, ok := b.(lua.LNumber); ok {
			return a < b
		}
	case lua.LString:
		if b, ok := b.(lua.LString); ok {
			return a < b
		}
	}
	for _, operand := range [...]lua.LValue{a, b} {
		if method := l.GetMetaField(operand, "__lt"); method != lua.LNil {
			return lua.LVAsBool(call(l, method, a, b))
		}
	}
	left, right := value.TypeName(l, a), value.TypeName(l, b)
	operands := left + " with " + right
	if left == right {
		operands = "two " + left + " values"
	}
	raiseBare(l, "attempt to compare "+operands)
	return false
}
