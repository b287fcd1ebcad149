package stdlib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// A list is an argument of the table library: a table, or a value whose
// metamethods make it act as one.
type list struct {
	l     *lua.LState
	value lua.LValue
	plain *lua.LTable // the same, if it has no metatable
}

// checkList returns argument n, which needs these metamethods unless it is a table.
func checkList(l *lua.LState, n int, events ...string) list {
	t := list{l: l, value: l.Get(n)}
	if table, ok := t.value.(*lua.LTable); ok {
		if table.Metatable == lua.LNil {
			t.plain = table
		}
		return t
	}
	for _, event := range events {
		if l.GetMetaField(t.value, event) == lua.LNil {
			value.TypeError(l, n, "table")
		}
	}
	return t
}

func checkMutableList(l *lua.LState) list { return checkList(l, 1, "__index", "__newindex", "__len") }

// raiseBare raises one of the interpreter's own errors, which name no place when
// they happen in a library function.
func raiseBare(l *lua.LState, message string) { l.Error(lua.LString(message), 0) }

func (t list) length() int64 {
	if t.plain != nil {
		return int64(value.Length(t.plain))
	}
	if method := t.l.GetMetaField(t.value, "__len"); method != lua.LNil {
		f, isNumber := value.AsNumber(call(t.l, method, t.value, t.value))
		n, isWhole := value.ToInteger(f)
		if !isNumber || !isWhole {
			value.Raise(t.l, "object length is not an integer")
		}
		return n
	}
	if table, ok := t.value.(*lua.LTable); ok {
		return int64(value.Length(table))
	}
	if t.value.Type() != lua.LTString {
		raiseBare(t.l, "attempt to get length of a "+value.TypeName(t.l, t.value)+" value")
	}
	return int64(len(t.value.String()))
}

// inArray reports whether gopher-lua keeps index i in a table's array.
func inArray(i int64) bool { return 1 <= i && i < int64(lua.MaxArrayIndex) }

// key refuses an index that a double would round to another.
func (t list) key(i int64) lua.LValue {
	if int64(float64(i)) != i {
		value.Raise(t.l, inexactInteger, i)
	}
	return integer(i)
}

func (t list) get(i int64) lua.LValue {
	if t.plain != nil && inArray(i) {
		return t.plain.RawGetInt(int(i))
	}
	if t.value.Type() != lua.LTTable && t.l.GetMetaField(t.value, "__index") == lua.LNil {
		raiseBare(t.l, "attempt to index a "+value.TypeName(t.l, t.value)+" value")
	}
	return t.l.GetTable(t.value, t.key(i))
}

func (t list) set(i int64, v lua.LValue) {
	table, isTable := t.value.(*lua.LTable)
	if !isTable || !inArray(i) || t.plain == nil && t.l.GetMetaField(table, "__newindex") != lua.LNil {
		if v != lua.LNil {
			value.Charge(t.l, entrySize)
		}
		t.l.SetTable(t.value, t.key(i), v)
		return
	}
	if table.RawGetInt(int(i)) == lua.LNil {
		if v == lua.LNil {
			return
		}
		// gopher-lua fills a table's array up to a new index, however far out that is.
		slots := 1
		if table.RawGetInt(int(i)-1) == lua.LNil && table.RawGetInt(int(i)+1) == lua.LNil {
			slots = max(int(i)-value.Length(table), 1)
		}
		value.Charge(t.l, slots*slotSize)
	}
	table.RawSetInt(int(i), v)
}

// copyTo copies n elements from index from to index to, beginning with the last if backwards.
func (t list) copyTo(target list, from, to, n int64, backwards bool) {
	for round := range n {
		poll(t.l, round)
		i := round
		if backwards {
			i = n - 1 - round
		}
		target.set(to+i, t.get(from+i))
	}
}
