// Package fennel turns Fennel into Lua with the real compiler, which is a Lua
// program that the operator installs.
package fennel

import (
	_ "embed" // for the driver
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/vm"
)

//go:embed driver.lua
var driver string

const compileDeadline = time.Minute

// systemPath is where Debian and LuaRocks put Lua's libraries.
const systemPath = "/usr/local/share/lua/5.4/?.lua;/usr/share/lua/5.4/?.lua;" +
	"/usr/local/share/lua/5.3/?.lua;/usr/share/lua/5.3/?.lua;/usr/local/share/lua/5.1/?.lua;/usr/share/lua/5.1/?.lua"

var errNoCompiler = errors.New(`a Fennel handler needs the Fennel compiler: install your system's fennel package, ` +
	`or get the one-file library fennel.lua from https://fennel-lang.org and name it with compiler="/path/to/fennel.lua"`)

// A Compiler is one Lua state with Fennel loaded. It is safe for concurrent use.
type Compiler struct {
	// Library is fennel.lua itself, for handlers that require it.
	Library *vm.Chunk

	mu      sync.Mutex
	state   *vm.State
	compile lua.LValue
}

// New loads the compiler at path, or else the system's. It finds macro modules
// in dir, reads all files with read, and warns with warn.
func New(path, dir string, read func(name string) (string, error), warn func(line string)) (*Compiler, error) {
	if path == "" {
		if path = find(); path == "" {
			return nil, errNoCompiler
		}
	}
	module := func(name string) (*vm.Chunk, error) {
		source, err := read(name)
		if err != nil {
			return nil, err
		}
		return vm.Compile(name, source)
	}
	library, err := module(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; %w", err, errNoCompiler)
	} else if err != nil {
		return nil, err
	}
	main, err := vm.Compile("fennel driver", driver)
	if err != nil {
		return nil, err
	}
	c := &Compiler{Library: library, state: vm.New(vm.Options{Path: filepath.Join(dir, "?.lua"), Module: module, Print: warn})}
	readFile := c.state.NewFunction(func(l *lua.LState) int {
		text, err := read(l.CheckString(1))
		if err != nil {
			l.Push(lua.LNil)
			l.Push(lua.LString(err.Error()))
			return 2
		}
		l.Push(lua.LString(text))
		return 1
	})
	c.compile, err = c.call(c.state.Load(main), c.state.Load(library), lua.LString(filepath.Clean(dir)), readFile)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; compiler must name the library fennel.lua, not the fennel command", path, err)
	}
	return c, nil
}

func find() string {
	for pattern := range strings.SplitSeq(os.Getenv("LUA_PATH_5_4")+";"+os.Getenv("LUA_PATH")+";"+systemPath, ";") {
		path := strings.ReplaceAll(pattern, "?", "fennel")
		if info, err := os.Stat(path); err == nil && !info.IsDir() {
			return path
		}
	}
	return ""
}

// Compile returns Lua whose lines match those of source.
func (c *Compiler) Compile(name, source string) (string, error) {
	code, err := c.call(c.compile, lua.LString(name), lua.LString(source))
	if err != nil {
		return "", err
	}
	return code.String(), nil
}

func (c *Compiler) call(fn lua.LValue, args ...lua.LValue) (lua.LValue, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state.Begin(compileDeadline)
	defer c.state.End()
	return c.state.Result(fn, args...)
}
