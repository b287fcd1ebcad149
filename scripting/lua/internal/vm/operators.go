package vm

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/interior"
	"github.com/iocained/iocained/scripting/lua/internal/lower"
	"github.com/iocained/iocained/scripting/lua/internal/value"
)

var helpers = withBitwise(lower.Runtime{
	"..": concatenate, "#": length, "==": equal, "for": forRange, "mark": mark, "close": closeMarked,
	"//": arithmetic("__idiv", floorDivide),
	"%":  arithmetic("__mod", modulo),
	"^":  arithmetic("__pow", power),
})

func metamethod(l *lua.LState, left, right lua.LValue, event string) lua.LValue {
	if method := l.GetMetaField(left, event); method != lua.LNil {
		return method
	}
	return l.GetMetaField(right, event)
}

// operandName names argument n of a helper as the source does.
func operandName(l *lua.LState, n int) string { return script(l).Operand(n - 1) }

// refuse raises the error for argument n of a helper.
func refuse(l *lua.LState, action string, n int) {
	i := instruction{l: l, frame: interior.Running(l).Parent}
	value.Raise(l, "%s", i.blame(action, l.Get(n), n-1))
}

func length(l *lua.LState) int {
	v := l.Get(1)
	if s, ok := v.(lua.LString); ok {
		return results(l, integer(len(s)))
	}
	table, ok := v.(*lua.LTable)
	if !ok || table.Metatable != lua.LNil {
		if method := l.GetMetaField(v, "__len"); method != lua.LNil {
			return results(l, first(l, method, v, v))
		}
	}
	if !ok {
		refuse(l, "get length of", 1)
	}
	return results(l, integer(value.Length(table)))
}

func equal(l *lua.LState) int {
	left, right := l.Get(1), l.Get(2)
	same := left == right
	if kind := left.Type(); !same && (kind == lua.LTTable || kind == lua.LTUserData) && kind == right.Type() {
		if method := metamethod(l, left, right, "__eq"); method != lua.LNil {
			same = lua.LVAsBool(first(l, method, left, right))
		}
	}
	return results(l, lua.LBool(same))
}

// concatenate works from the right, and joins each run of strings at once.
func concatenate(l *lua.LState) int {
	for last := l.GetTop(); last > 1; last = l.GetTop() {
		from := last
		for from > 0 && lua.LVCanConvToString(l.Get(from)) {
			from--
		}
		from++
		if from < last {
			l.Replace(from, join(l, from, last))
			l.SetTop(from)
			continue
		}
		left, right := l.Get(last-1), l.Get(last)
		method := metamethod(l, left, right, "__concat")
		if method == lua.LNil && lua.LVCanConvToString(left) {
			refuse(l, "concatenate", last)
		} else if method == lua.LNil {
			refuse(l, "concatenate", last-1)
		}
		l.Replace(last-1, first(l, method, left, right))
		l.SetTop(last - 1)
	}
	return 1
}

func join(l *lua.LState, from, last int) lua.LValue {
	parts := make([]string, 0, 8)
	size := 0
	for i := from; i <= last; i++ {
		part, _ := value.AsString(l.Get(i))
		size += len(part)
		if size > value.MaxString {
			value.Raise(l, "resulting string too large")
		}
		parts = append(parts, part)
	}
	value.Charge(l, size)
	return lua.LString(strings.Join(parts, ""))
}

func forRange(l *lua.LState) int {
	bound := func(n int, what string) lua.LNumber {
		number, ok := l.Get(n).(lua.LNumber)
		if !ok {
			value.Raise(l, "%s", badBound(l, what, l.Get(n)))
		}
		return number
	}
	limit := bound(2, "limit")
	step := bound(3, "step")
	start := bound(1, "initial value")
	if step == 0 {
		value.Raise(l, "'for' step is zero")
	}
	if step > 0 && start <= limit || step < 0 && start >= limit {
		return 3
	}
	return 0
}
