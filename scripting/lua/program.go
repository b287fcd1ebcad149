// Package lua runs request handlers that are written in Lua or Fennel.
package lua

import (
	"path/filepath"
	"strings"

	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/lua/internal/fennel"
	"github.com/iocained/iocained/scripting/lua/internal/vm"
)

// A program is a handler's modules, each compiled once for all states.
type program struct {
	dir, main string
	layer     string // a folder that is searched before dir, or ""
	read      func(name string) (string, error)
	fennel    *fennel.Compiler // nil for Lua
	compiled  memo.Cache
}

// Load loads main.lua from the folder env.Path, or the one file that it names.
func Load(env *scripting.Environment) (scripting.Handler, error) {
	return load(env, onDisk(env, ".lua"))
}

// LoadFennel loads main.fnl as Load does main.lua. compiler is the path of
// fennel.lua, or "" to look for it where Lua's libraries are installed.
func LoadFennel(env *scripting.Environment, compiler string) (_ scripting.Handler, err error) {
	p := onDisk(env, ".fnl")
	if p.fennel, err = fennel.New(compiler, p.dir, p.read, services.New(env).Print); err != nil {
		return nil, err
	}
	return load(env, p)
}

// LoadEmbedded loads main.lua from a folder of the embedded files.
func LoadEmbedded(env *scripting.Environment, dir string) (scripting.Handler, error) {
	return load(env, &program{dir: dir, main: "main", read: services.ReadEmbedded})
}

func load(env *scripting.Environment, p *program) (scripting.Handler, error) {
	api := services.New(env)
	return api.Pool(func(first bool) (services.State, error) {
		s := newState(api, p)
		return s, s.load(p.main, !first)
	})
}

func onDisk(env *scripting.Environment, extension string) *program {
	p := &program{dir: env.Path, main: "main", read: services.New(env).ReadSource}
	if main, isFile := strings.CutSuffix(env.Path, extension); isFile {
		p.dir, p.main = filepath.Dir(main), filepath.Base(main)
	}
	return p
}

// fennelModule stands in package.path for the compiler's own file, which holds
// fennel.view and the like.
const fennelModule = "<compiler>/?"

func (p *program) searchPath() string {
	patterns := []string{"?.lua", "?/init.lua"}
	if p.fennel != nil {
		patterns = append([]string{"?.fnl", "?/init.fnl"}, patterns...)
	}
	for i := range patterns {
		patterns[i] = filepath.Join(p.dir, patterns[i])
	}
	if p.layer != "" {
		patterns = append([]string{p.layer + "/?.lua"}, patterns...)
	}
	if p.fennel != nil {
		patterns = append(patterns, fennelModule)
	}
	return strings.Join(patterns, ";")
}

func (p *program) module(name string) (*vm.Chunk, error) {
	if p.fennel != nil && name == strings.Replace(fennelModule, "?", "fennel", 1) {
		return p.fennel.Library, nil
	}
	return memo.Get(&p.compiled, name, nil, func() (*vm.Chunk, error) {
		source, err := p.read(name)
		if err == nil && p.fennel != nil && strings.HasSuffix(name, ".fnl") {
			source, err = p.fennel.Compile(name, source)
		}
		if err != nil {
			return nil, err
		}
		return vm.Compile(name, source)
	})
}
