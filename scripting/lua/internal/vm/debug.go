package vm

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/interior"
	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// subject returns the thread that a debug function asks about, which is nil for
// one that has not begun, and the number of the argument that follows it.
func subject(l *lua.LState) (*lua.LState, int) {
	if l.Get(1).Type() == lua.LTThread {
		return checkCoroutine(l).l, 2
	}
	return l, 1
}

func getinfo(l *lua.LState) int {
	of, n := subject(l)
	var frame *interior.Frame
	fn, ok := l.Get(n).(*lua.LFunction)
	if !ok {
		level := value.CheckInteger(l, n)
		if of != nil {
			frame = interior.At(of, level)
		}
		if frame == nil {
			return results(l, lua.LNil)
		}
		fn = frame.Fn
	}
	info := l.CreateTable(0, 16)
	set := info.RawSetString
	what := "C"
	source := "=[C]"
	short := "[C]"
	line := -1
	proto := &lua.FunctionProto{LineDefined: -1, LastLineDefined: -1, IsVarArg: 1}
	if !fn.IsG {
		proto = fn.Proto
		what = "Lua"
		source = "@" + fn.Proto.SourceName
		short = fn.Proto.SourceName
	}
	if proto.LineDefined == 0 {
		what = "main"
	}
	if frame != nil {
		line = frame.Line()
	}
	kind, name := frame.CalledAs()
	if name != "" {
		set("name", lua.LString(name))
	}
	set("namewhat", lua.LString(kind))
	set("func", fn)
	set("what", lua.LString(what))
	set("source", lua.LString(source))
	set("short_src", lua.LString(short))
	set("currentline", integer(line))
	set("linedefined", integer(proto.LineDefined))
	set("lastlinedefined", integer(proto.LastLineDefined))
	set("nparams", integer(int(proto.NumParameters)))
	set("isvararg", lua.LBool(proto.IsVarArg != 0))
	set("istailcall", lua.LBool(frame != nil && frame.TailCall > 0))
	return results(l, info)
}

func traceback(l *lua.LState) int {
	const head, tail = 10, 11
	of, n := subject(l)
	message, ok := value.AsString(l.Get(n))
	if !ok && l.Get(n) != lua.LNil {
		return results(l, l.Get(n))
	}
	var level int64
	if of == l {
		level = 1
	}
	var frames []*interior.Frame
	level = value.OptInteger(l, n+1, level)
	if of != nil {
		for frame := interior.At(of, level); frame != nil; frame = frame.Caller() {
			frames = append(frames, frame)
		}
	}
	value.Charge(l, len(message))
	var text strings.Builder
	if ok {
		text.WriteString(message + "\n")
	}
	text.WriteString("stack traceback:")
	for i, frame := range frames {
		if i < head || i >= len(frames)-tail {
			text.WriteString("\n\t" + describe(l, frame))
			if frame.TailCall > 0 {
				text.WriteString("\n\t(...tail calls...)")
			}
		} else if i == head {
			fmt.Fprintf(&text, "\n\t...\t(skipping %d levels)", len(frames)-head-tail)
		}
	}
	return results(l, lua.LString(text.String()))
}

func describe(l *lua.LState, frame *interior.Frame) string {
	where := frame.Place()
	proto := frame.Fn.Proto
	if where == "" {
		where = "[C]: "
	}
	member := value.LibraryName(l, frame.Fn)
	switch kind, name := frame.CalledAs(); {
	case member != "":
		return where + "in function '" + member + "'"
	case name != "":
		return where + "in " + kind + " '" + name + "'"
	case proto == nil:
		return where + "in ?"
	case proto.LineDefined == 0:
		return where + "in main chunk"
	}
	return fmt.Sprintf("%sin function <%s:%d>", where, proto.SourceName, proto.LineDefined)
}
