package syntax

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// A scope is what is visible at the parser's place in one function.
type scope struct {
	outer     *scope
	line      int
	vararg    bool
	loops     int
	variables []variable
	labels    map[string]*Label
	pending   []jump // gotos whose label is yet to come, and stray breaks
	block     block
}

// A block remembers how far its scope's lists went when it began.
type block struct{ slot, pending int }

type variable struct {
	name     string
	constant bool
}

type jump struct {
	stmt       *Goto
	name       string
	slot, line int
}

func (p *parser) slot() int { return len(p.fn.variables) }

func (p *parser) declare(name string) {
	p.limit(p.slot()+1, maxLocals, "local variables")
	p.fn.variables = append(p.fn.variables, variable{name: name})
}

func (p *parser) find(name string) (kind string, constant bool) {
	kind = "local"
	for fn := p.fn; fn != nil; fn, kind = fn.outer, "upvalue" {
		for _, v := range slices.Backward(fn.variables) {
			if v.name == name {
				return kind, v.constant
			}
		}
	}
	return "global", false
}

func (p *parser) variable() Expr {
	name := p.name()
	line := p.lastLine
	kind, _ := p.find(name)
	if kind == "global" {
		if env, _ := p.find("_ENV"); env != "global" {
			return &Index{&Name{"_ENV", env, line}, &Constant{Value: lua.LString(name)}, line}
		}
	}
	return &Name{name, kind, line}
}

// block parses statements with the given variables in scope. If tail is not nil,
// it parses what follows them within that scope.
func (p *parser) block(names []string, tail func()) []Stmt {
	fn, outer := p.fn, p.fn.block
	fn.block = block{p.slot(), len(fn.pending)}
	for _, name := range names {
		p.declare(name)
	}
	body := p.statements()
	if tail != nil {
		tail()
	}
	for _, stmt := range body {
		if label, ok := stmt.(*Label); ok {
			delete(fn.labels, label.Name)
		}
	}
	for i := fn.block.pending; i < len(fn.pending); i++ {
		fn.pending[i].slot = fn.block.slot
	}
	fn.variables = fn.variables[:fn.block.slot]
	fn.block = outer
	return body
}

func (p *parser) loop(names []string, tail func()) []Stmt {
	p.fn.loops++
	defer func(fn *scope) { fn.loops-- }(p.fn)
	return p.block(names, tail)
}

// body parses a function's statements, and with end whatever closes it.
func (p *parser) body(f *Function, end func()) {
	p.fn = &scope{outer: p.fn, line: f.Line, vararg: f.Vararg, labels: map[string]*Label{}}
	f.Body = p.block(f.Params, nil)
	f.LastLine = p.line
	end()
	for _, lost := range p.fn.pending {
		if lost.stmt == nil {
			failAt(p.line, "break outside loop at line %d", lost.line)
		}
		failAt(p.line, "no visible label '%s' for <goto> at line %d", lost.name, lost.line)
	}
	p.fn = p.fn.outer
}

func (p *parser) jump(stmt *Goto, name string, line int) {
	p.fn.pending = append(p.fn.pending, jump{stmt: stmt, name: name, slot: p.slot(), line: line})
	p.limit(len(p.fn.pending), maxChain, "gotos")
}

// labels parses a run of labels and empty statements.
func (p *parser) labels() (run []Stmt) {
	for p.kind == "::" {
		line := p.line
		p.next()
		run = append(run, &Label{Name: p.name(), Slot: p.slot(), Line: line})
		p.expect("::")
		for p.kind == ";" {
			p.next()
		}
	}
	for _, stmt := range slices.Backward(run) {
		p.define(stmt.(*Label))
	}
	return run
}

func (p *parser) define(label *Label) {
	fn := p.fn
	if earlier := fn.labels[label.Name]; earlier != nil {
		failAt(p.line, "label '%s' already defined on line %d", label.Name, earlier.Line)
	}
	fn.labels[label.Name] = label
	p.limit(len(fn.labels), maxChain, "labels")
	if label.Last = p.atBlockEnd() && p.kind != "until"; label.Last {
		label.Slot = fn.block.slot
	}
	rest := slices.DeleteFunc(fn.pending[fn.block.pending:], func(j jump) bool {
		if j.name != label.Name {
			return false
		}
		if j.slot < label.Slot {
			failAt(p.line, "<goto %s> at line %d jumps into the scope of local '%s'", j.name, j.line, fn.variables[j.slot].name)
		}
		j.stmt.Label = label
		return true
	})
	fn.pending = fn.pending[:fn.block.pending+len(rest)]
}
