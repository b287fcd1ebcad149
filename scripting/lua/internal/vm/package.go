package vm

import (
	"errors"
	"io/fs"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// maxPath bounds the names and paths that are searched.
const maxPath = 4096

// modules is the package library. As in C Lua, it keeps to its own tables even if
// a script puts others in their places.
type modules struct {
	library, loaded, preload *lua.LTable
	open                     func(name string) (*Chunk, error)
}

func (s *State) openPackage() {
	m := &modules{loaded: s.NewTable(), preload: s.NewTable(), open: s.opts.Module}
	m.library = s.register("package", map[string]lua.LGFunction{"searchpath": m.searchpath})
	searchers := s.CreateTable(2, 0)
	searchers.Append(s.NewFunction(m.searchPreload))
	searchers.Append(s.NewFunction(m.searchFiles))
	m.library.RawSetString("searchers", searchers)
	m.library.RawSetString("loaded", m.loaded)
	m.library.RawSetString("preload", m.preload)
	m.library.RawSetString("path", lua.LString(s.opts.Path))
	m.library.RawSetString("cpath", lua.LString(""))
	m.library.RawSetString("config", lua.LString("/\n;\n?\n!\n-\n"))
	for name := range strings.FieldsSeq("_G coroutine debug math os package string table utf8") {
		m.loaded.RawSetString(name, s.GetGlobal(name))
	}
	s.G.Registry.RawSetString(value.LoadedKey, m.loaded)
	s.Register("require", m.require)
}

func (m *modules) require(l *lua.LState) int {
	name := value.CheckString(l, 1)
	if module := l.GetField(m.loaded, name); lua.LVAsBool(module) {
		return results(l, module)
	}
	loader, data := m.findLoader(l, name)
	if module := first(l, loader, lua.LString(name), data); module != lua.LNil {
		l.SetField(m.loaded, name, module)
	} else if l.GetField(m.loaded, name) == lua.LNil {
		l.SetField(m.loaded, name, lua.LTrue)
	}
	return results(l, l.GetField(m.loaded, name), data)
}

func (m *modules) findLoader(l *lua.LState, name string) (loader, data lua.LValue) {
	searchers, ok := l.GetField(m.library, "searchers").(*lua.LTable)
	if !ok {
		value.Raise(l, "'package.searchers' must be a table")
	}
	var reasons strings.Builder
	for i := 1; searchers.RawGetInt(i) != lua.LNil; i++ {
		value.Poll(l)
		l.Call(results(l, searchers.RawGetInt(i), lua.LString(name))-1, 2)
		data, loader = pop(l), pop(l)
		if loader.Type() == lua.LTFunction {
			return loader, data
		}
		if reason, ok := value.AsString(loader); ok {
			value.Charge(l, len(reason))
			reasons.WriteString("\n\t" + reason)
		}
	}
	value.Raise(l, "module '%s' not found:%s", name, reasons.String())
	return nil, nil
}

func (m *modules) searchPreload(l *lua.LState) int {
	name := value.CheckString(l, 1)
	if loader := l.GetField(m.preload, name); loader != lua.LNil {
		return results(l, loader, lua.LString(":preload:"))
	}
	return results(l, lua.LString("no field package.preload['"+name+"']"))
}

func (m *modules) searchFiles(l *lua.LState) int {
	path, ok := value.AsString(l.GetField(m.library, "path"))
	if !ok {
		value.Raise(l, "'package.path' must be a string")
	}
	file, chunk, err := m.search(l, path, ".", "/")
	if file == "" {
		return results(l, lua.LString(err.Error()))
	}
	if err != nil {
		l.Error(lua.LString(err.Error()), 0)
	}
	return results(l, chunk.instance(l, l.G.Global), lua.LString(file))
}

func (m *modules) searchpath(l *lua.LState) int {
	file, _, err := m.search(l, value.CheckString(l, 2), value.OptString(l, 3, "."), value.OptString(l, 4, "/"))
	if file == "" {
		return results(l, lua.LNil, lua.LString(err.Error()))
	}
	return results(l, lua.LString(file))
}

// search looks for the module that argument 1 names. It returns the first file
// that exists, even if that does not compile, or else an error that lists all.
func (m *modules) search(l *lua.LState, path, dot, slash string) (string, *Chunk, error) {
	replace := func(s, old, with string) string {
		if len(s)+len(with) > maxPath || len(s)+strings.Count(s, old)*len(with) > maxPath {
			value.Raise(l, "module path is longer than %d bytes", maxPath)
		}
		return strings.ReplaceAll(s, old, with)
	}
	name := value.CheckString(l, 1)
	if dot != "" {
		name = replace(name, dot, slash)
	}
	var tried []string
	for pattern := range strings.SplitSeq(path, ";") {
		value.Poll(l)
		file := replace(pattern, "?", name)
		value.Charge(l, maxPath)
		tried = append(tried, "no file '"+file+"'")
		if file == "" || m.open == nil {
			continue
		}
		if chunk, err := m.open(file); !errors.Is(err, fs.ErrNotExist) {
			return file, chunk, err
		}
	}
	return "", nil, errors.New(strings.Join(tried, "\n\t"))
}
