package roto

import (
	"github.com/iocained/iocained/internal/format/escape"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/format/upon"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
)

type engine struct{}

func (l library) addTemplates() {
	l.Add("String.urlencode", vm.Fn1(func(t *vm.Thread, s string) string { return t.Text(escape.URL(s)) }))
	l.Add("String.html_escape", vm.Fn1(func(t *vm.Thread, s string) vm.Maybe[string] { return vm.If(t.Text(escape.HTML(s)), true) }))

	shared[engine](l, "TemplateEngine", "template_engine")
	shared[*upon.Template](l, "Template", "template")
	l.Add("TemplateEngine.new", vm.Fn0(func(*vm.Thread) engine { return engine{} }))
	for name, compile := range map[string]func(string) (*upon.Template, error){
		"compile":      func(source string) (*upon.Template, error) { return l.api.Template("template", source) },
		"compile_file": l.api.TemplateFile,
	} {
		l.Add("TemplateEngine."+name, vm.Fn2(func(t *vm.Thread, _ engine, source string) vm.Maybe[*upon.Template] {
			template, err := compile(source)
			return costly(t, template, err)
		}))
	}
	l.Add("TemplateEngine.render", vm.Fn3(func(t *vm.Thread, _ engine, template *upon.Template, context dynamic) vm.Maybe[string] {
		out, err := template.Render(scratch(t), templateValue(context))
		return vm.Try(generated(t, out), err)
	}))
}

// templateValue shows a value to a template, without copying.
func templateValue(d dynamic) upon.Value {
	switch d.kind() {
	case tree.String:
		return upon.String(d.S)
	case tree.Bool:
		return upon.Bool(d.N != 0)
	case tree.Int:
		return upon.Int(int64(d.N))
	case tree.Float:
		return upon.Float(vm.Value(d).Float())
	case tree.List:
		return upon.ListOf(templateList{d.P.(*vector)})
	case tree.Map:
		return upon.MapOf(templateMap{d.P.(*hashMap)})
	}
	return upon.Value{}
}

type templateList struct{ *vector }

func (l templateList) Len() int            { return len(l.all()) }
func (l templateList) At(i int) upon.Value { return templateValue(l.all()[i]) }

type templateMap struct{ *hashMap }

func (m templateMap) Keys() []string { return m.keys() }

func (m templateMap) Get(key string) (upon.Value, bool) {
	d, ok := m.get(key)
	return templateValue(d), ok
}
