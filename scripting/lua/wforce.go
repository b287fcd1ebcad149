package lua

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/internal/wforce"
)

// LoadWforce loads the weakforced policy in the file env.Path, or without one the
// built-in login policy. The handler's endpoints are the commands of a login server.
func LoadWforce(env *scripting.Environment) (scripting.Handler, error) {
	api := services.New(env)
	var files []string // the policy's own, as read by the first state
	checked := false
	p := &program{dir: filepath.Dir(api.Path), layer: path.Dir(wforce.Dir), read: func(name string) (string, error) {
		if strings.HasPrefix(name, path.Dir(wforce.Dir)+"/") {
			return services.ReadEmbedded(name)
		}
		if !checked {
			files = append(files, name)
		}
		return api.ReadSource(name)
	}}
	return api.Pool(func(first bool) (services.State, error) {
		s := newState(api, p)
		err := s.load("login.main", !first)
		if first {
			checked = true
			err = s.checkPolicy(p, files, err)
		}
		return s, err
	})
}

// checkPolicy refuses a policy that uses what does not exist, even in a function
// that has not run yet: at a login, the error would let every guess through.
func (s *state) checkPolicy(p *program, files []string, loadErr error) error {
	type use struct {
		file, name, text string
		line             int
	}
	var uses []use
	assigned := map[string]bool{}
	for _, file := range files {
		chunk, err := p.module(file)
		if err != nil {
			continue // It was only searched for, or loadErr tells of it.
		}
		source, _ := p.read(file)
		lines := strings.Split(source, "\n")
		chunk.Globals(func(name string, line int, set bool) {
			assigned[name] = assigned[name] || set
			if !set && line >= 1 && line <= len(lines) {
				uses = append(uses, use{file, name, lines[line-1], line})
			}
		})
		if strings.Contains(source, "device_attrs") {
			s.api.Log.Warn("device_id is not parsed, so device_attrs holds only what the client sends", "policy", file)
		}
	}
	var faults []error
	for _, u := range uses {
		name := s.absent(u.name, u.text)
		// After a failure, the rest of the policy has had no chance to define anything.
		if name != "" && !assigned[u.name] && (loadErr == nil || strings.Contains(loadErr.Error(), "'"+u.name+"'")) {
			faults = append(faults, fmt.Errorf("%s:%d: %s is not supported, and the policy does not define it", u.file, u.line, name))
			assigned[u.name] = true
		}
	}
	if faults == nil {
		return loadErr
	}
	return errors.Join(faults...)
}

// absent returns a global, or a function of os or debug, if a line calls or
// indexes it and it is nil. Merely reading a nil is ordinary Lua.
func (s *state) absent(global, line string) string {
	value := s.vm.GetGlobal(global)
	library, isTable := value.(*lua.LTable)
	if value != lua.LNil && (!isTable || global != "os" && global != "debug") {
		return ""
	}
	callOrIndex := regexp.MustCompile(`\b` + regexp.QuoteMeta(global) + `\s*(?:[({"':\[]|\.(\w+))`)
	for _, use := range callOrIndex.FindAllStringSubmatch(line, -1) {
		switch field := use[1]; {
		case field == "" && !isTable:
			return global
		case field != "" && (!isTable || library.RawGetString(field) == lua.LNil):
			return global + "." + field
		}
	}
	return ""
}
