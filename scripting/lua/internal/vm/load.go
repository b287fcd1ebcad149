package vm

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/syntax"
	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// compileCost is roughly what the compiler allocates for each byte of source.
const compileCost = 256

func load(l *lua.LState) int {
	source, isText := value.AsString(l.Get(1))
	name := source
	mode := value.OptString(l, 3, "bt")
	var env lua.LValue = l.G.Global
	if l.GetTop() >= 4 {
		env = l.Get(4)
	}
	if !isText {
		name = "=(load)"
	}
	name = shortName(value.OptString(l, 2, name))
	if !isText {
		reader := value.CheckFunction(l, 1)
		l.Push(l.NewFunction(func(l *lua.LState) int {
			source = readAll(l, reader)
			return 0
		}))
		if fault := protect(l, 0, 0, nil); fault != nil {
			return failure(l, lua.LNil, fault)
		}
	}
	if strings.HasPrefix(source, "\x1b") {
		return results(l, lua.LNil, lua.LString("attempt to load a binary chunk (mode is 't')"))
	}
	if !strings.Contains(mode, "t") {
		return results(l, lua.LNil, lua.LString("attempt to load a text chunk (mode is '"+mode+"')"))
	}
	value.Charge(l, min(len(source), 1<<22)*compileCost)
	chunk, err := compile(name, source, env.Type() != lua.LTTable)
	if err != nil {
		return results(l, lua.LNil, lua.LString(err.Error()))
	}
	return results(l, chunk.instance(l, env))
}

// readAll stops once the parser would refuse what it has.
func readAll(l *lua.LState, reader lua.LValue) string {
	var source strings.Builder
	for source.Len() <= syntax.MaxSource {
		value.Poll(l)
		result := first(l, reader)
		piece, ok := value.AsString(result)
		if !ok && result != lua.LNil {
			l.RaiseError("reader function must return a string")
		}
		if piece == "" {
			break
		}
		value.Charge(l, len(piece))
		source.WriteString(piece)
	}
	return source.String()
}

// shortName is what messages call a chunk. Unlike C Lua, it never cuts a file name.
func shortName(name string) string {
	const longest = 45
	if strings.HasPrefix(name, "=") || strings.HasPrefix(name, "@") {
		return name[1:]
	}
	if firstLine, _, more := strings.Cut(name, "\n"); more || len(name) >= longest {
		name = firstLine[:min(len(firstLine), longest)] + "..."
	}
	return `[string "` + name + `"]`
}
