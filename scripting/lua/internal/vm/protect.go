package vm

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/interior"
	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// protect calls the function below nargs arguments. It returns the error value, as
// the handler (which may be nil) turned it, or Go's nil.
func protect(l *lua.LState, nargs, nresults int, handler lua.LValue) lua.LValue {
	keep := len(threadOf(l).closing)
	fault := attempt(l, handler, l.GetTop()-nargs-1, func() { l.Call(nargs, nresults) })
	if fault == nil {
		return nil
	}
	return unwind(l, keep, fault, handler)
}

// attempt runs body. After an error it cuts the stack down to top values.
func attempt(l *lua.LState, handler lua.LValue, top int, body func()) (fault lua.LValue) {
	checkpoint := interior.Save(l)
	defer func() {
		thrown := recover()
		if thrown == nil {
			checkpoint.Restore(l)
			return
		}
		defer func() {
			checkpoint.Rewind(l)
			checkpoint.Restore(l)
			l.SetTop(top)
		}()
		switch thrown := thrown.(type) {
		case abandoned:
			panic(thrown)
		case *lua.ApiError:
			fault = reword(l, thrown.Object)
		default:
			fault = lua.LString(script(l).Place() + fmt.Sprint(thrown))
		}
		if handler != nil && threadOf(l).Err() == nil {
			fault = handle(l, handler, fault)
		}
	}()
	body()
	return nil
}

// handle calls a message handler while the frames of the error still stand.
func handle(l *lua.LState, handler, fault lua.LValue) lua.LValue {
	defer interior.LimitFrames(l, interior.LimitFrames(l, l.Options.CallStackSize))
	if again := attempt(l, nil, l.GetTop(), func() { fault = first(l, handler, fault) }); again != nil {
		return again
	}
	return fault
}

// unwind closes the thread's marked values, except for the first keep. Each __close
// is passed the latest error. The result is fault, or the last error that a __close
// raised.
func unwind(l *lua.LState, keep int, fault, handler lua.LValue) lua.LValue {
	t := threadOf(l)
	for len(t.closing) > keep {
		cause := fault
		if cause == nil {
			cause = lua.LNil
		}
		v := t.takeMarked()
		if t.Err() == nil {
			if again := attempt(l, handler, l.GetTop(), func() { closeValue(l, v, cause) }); again != nil {
				fault = again
			}
		}
	}
	return fault
}

func (t *thread) takeMarked() (v lua.LValue) {
	last := len(t.closing) - 1
	v = t.closing[last]
	t.closing[last] = nil
	t.closing = t.closing[:last]
	return v
}

func closeValue(l *lua.LState, v, cause lua.LValue) {
	method := l.GetMetaField(v, "__close")
	if method == lua.LNil {
		value.Raise(l, "attempt to call a nil value (metamethod 'close')")
	}
	first(l, method, v, cause)
}

func mark(l *lua.LState) int {
	v := l.Get(1)
	t := threadOf(l)
	if lua.LVIsFalse(v) {
		return 0
	}
	if l.GetMetaField(v, "__close") == lua.LNil {
		value.Raise(l, "variable '%s' got a non-closable value", l.Get(2))
	}
	t.closing = append(t.closing, v)
	return results(l, integer(len(t.closing)-1))
}

func closeMarked(l *lua.LState) int {
	if keep, ok := l.Get(1).(lua.LNumber); ok {
		for t := threadOf(l); len(t.closing) > int(keep); {
			closeValue(l, t.takeMarked(), lua.LNil)
		}
	}
	return l.GetTop() - 1
}

func pcall(l *lua.LState) int {
	value.CheckAny(l, 1)
	return guarded(l, nil)
}

func xpcall(l *lua.LState) int {
	handler := value.CheckFunction(l, 2)
	l.Remove(2)
	return guarded(l, handler)
}

func guarded(l *lua.LState, handler lua.LValue) int {
	if fn := l.Get(1); fn.Type() != lua.LTFunction && l.GetMetaField(fn, "__call") == lua.LNil {
		l.SetTop(0)
		results(l, l.NewFunction(raise), lua.LString("attempt to call a "+value.TypeName(l, fn)+" value"), integer(0))
	}
	if fault := protect(l, l.GetTop()-1, lua.MultRet, handler); fault != nil {
		return failure(l, lua.LFalse, fault)
	}
	l.Insert(lua.LTrue, 1)
	return l.GetTop()
}

// failure returns a caught error to the script, unless its budget is spent.
func failure(l *lua.LState, status, fault lua.LValue) int {
	if err := threadOf(l).Err(); err != nil && strings.HasSuffix(fault.String(), err.Error()) {
		l.Error(fault, 0) // which has the truer line
	}
	value.Poll(l)
	return results(l, status, fault)
}

// raise is the function error.
func raise(l *lua.LState) int { return throw(l, value.OptInteger(l, 2, 1), l.Get(1)) }

// throw raises a value. A string gets the place of the frame at that level.
func throw(l *lua.LState, level int64, fault lua.LValue) int {
	if message, ok := fault.(lua.LString); ok && level > 0 && len(message) <= value.MaxString {
		value.Charge(l, len(message))
		fault = lua.LString(interior.At(l, level).Place()) + message
	}
	l.Error(fault, 0)
	return 0
}
