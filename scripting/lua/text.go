package lua

import (
	"log/slog"
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/internal/format/escape"
	"github.com/iocained/iocained/internal/format/upon"
	"github.com/iocained/iocained/scripting/lua/internal/value"
)

func (s *state) openText(iocaine *lua.LTable) {
	escaping := func(escape func(string) string) lua.LGFunction {
		return func(l *lua.LState) int {
			text := l.CheckString(1)
			escaped := escape(text)
			if escaped == text && l.Get(1).Type() == lua.LTString {
				return push(l, l.Get(1))
			}
			if len(escaped) > value.MaxString {
				l.RaiseError("resulting string too large")
			}
			return textResult(l, escaped, nil)
		}
	}
	s.vm.SetFuncs(iocaine, functions{"html_escape": escaping(escape.HTML), "urlencode": escaping(escape.URL)})
}

func (s *state) openTemplates(iocaine *lua.LTable) {
	templates := s.newClass("Template", nil)
	engines := s.newClass("TemplateEngine", functions{
		"compile": func(l *lua.LState) int {
			template, err := s.api.Template("template", l.CheckString(2))
			return s.compiled(l, templates.wrap(template), err)
		},
		"compile_file": func(l *lua.LState) int {
			template, err := s.api.TemplateFile(l.CheckString(2))
			return s.compiled(l, templates.wrap(template), err)
		},
		"render": func(l *lua.LState) int {
			out, err := arg[*upon.Template](l, 2, "template").Render(s.scratch, templateValue(l.Get(3)))
			s.must(l, err)
			return s.generated(l, out)
		},
	})
	s.vm.SetFuncs(iocaine, functions{"TemplateEngine": func(l *lua.LState) int { return push(l, engines.wrap(nil)) }})
}

// compiled logs a template's fault too: scripts seldom look for the nil, and it
// would otherwise show only at the first request, without its cause.
func (s *state) compiled(l *lua.LState, template lua.LValue, err error) int {
	if err != nil && !s.repeating {
		s.api.LogLine(slog.LevelError, err.Error())
	}
	return result(l, template, err)
}

// templateValue shows a Lua value to a template, without copying.
func templateValue(v lua.LValue) upon.Value {
	switch v := v.(type) {
	case lua.LString:
		return upon.String(string(v))
	case lua.LBool:
		return upon.Bool(bool(v))
	case lua.LNumber:
		if f := float64(v); f != math.Trunc(f) || math.Abs(f) > maxExact {
			return upon.Float(f)
		}
		return upon.Int(int64(v))
	case *lua.LTable:
		if v.RawGetInt(1) != lua.LNil {
			return upon.ListOf(templateTable{v})
		}
		return upon.MapOf(templateTable{v})
	}
	return upon.Value{}
}

type templateTable struct{ *lua.LTable }

func (t templateTable) At(i int) upon.Value { return templateValue(t.RawGetInt(i + 1)) }

func (t templateTable) Get(key string) (upon.Value, bool) {
	v := t.RawGetString(key)
	return templateValue(v), v != lua.LNil
}

func (t templateTable) Keys() (keys []string) {
	t.ForEach(func(key, _ lua.LValue) {
		if name, ok := key.(lua.LString); ok {
			keys = append(keys, string(name))
		}
	})
	return keys
}
