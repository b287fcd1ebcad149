package syntax

import lua "github.com/yuin/gopher-lua"

func (p *parser) atBlockEnd() bool {
	switch p.kind {
	case "else", "elseif", "end", "until", endOfFile:
		return true
	}
	return false
}

func (p *parser) statements() (list []Stmt) {
	for !p.atBlockEnd() {
		switch {
		case p.accept(";"):
		case p.kind == "::":
			list = append(list, p.labels()...)
		case p.accept("return"):
			last := &Return{}
			if !p.atBlockEnd() && p.kind != ";" {
				last.Values = p.expressions()
			}
			p.accept(";")
			return append(list, last)
		default:
			list = append(list, p.statement())
		}
	}
	return list
}

func (p *parser) statement() Stmt {
	defer p.leave(p.enter())
	keyword, line := p.kind, p.line
	var stmt Stmt
	switch {
	case p.accept("if"):
		stmt = p.conditional()
	case p.accept("while"):
		cond := p.expression()
		p.expect("do")
		stmt = &While{cond, p.loop(nil, nil), line}
	case p.accept("do"):
		stmt = &Do{p.block(nil, nil)}
	case p.accept("for"):
		stmt = p.forLoop()
	default:
		return p.unclosed(line)
	}
	p.match("end", keyword, line)
	return stmt
}

// unclosed parses the statements that have no "end" of their own.
func (p *parser) unclosed(line int) Stmt {
	switch {
	case p.accept("repeat"):
		loop := &Repeat{Line: line}
		loop.Body = p.loop(nil, func() {
			p.match("until", "repeat", line)
			loop.Cond = p.expression()
		})
		return loop
	case p.accept("function"):
		return p.definition(line)
	case p.accept("local"):
		return p.local(line)
	case p.accept("break"):
		if p.fn.loops == 0 {
			p.jump(nil, "break", line)
		}
		return &Break{}
	case p.accept("goto"):
		name := p.name()
		stmt := &Goto{p.fn.labels[name]}
		if stmt.Label == nil {
			p.jump(stmt, name, line)
		}
		return stmt
	}
	return p.callOrAssignment()
}

func (p *parser) conditional() Stmt {
	p.link()
	stmt := &If{Cond: p.expression()}
	p.expect("then")
	stmt.Then = p.block(nil, nil)
	if p.accept("elseif") {
		stmt.Else = []Stmt{p.conditional()}
	} else if p.accept("else") {
		stmt.Else = p.block(nil, nil)
	}
	return stmt
}

func (p *parser) forLoop() Stmt {
	names := []string{p.name()}
	if p.accept("=") {
		bounds := []Expr{p.expression(), nil, &Constant{Value: lua.LNumber(1)}}
		p.expect(",")
		bounds[1] = p.expression()
		if p.accept(",") {
			bounds[2] = p.expression()
		}
		line := p.line
		p.expect("do")
		return &NumericFor{Name: names[0], Range: bounds, Body: p.loop(names, nil), Line: line}
	}
	if p.kind != "," && p.kind != "in" {
		p.fail("'=' or 'in' expected")
	}
	for p.accept(",") {
		names = append(names, p.name())
	}
	p.expect("in")
	loop := &GenericFor{Names: names, Slot: p.slot(), Line: p.line}
	loop.Values = p.expressions()
	p.expect("do")
	// The closing value takes a slot, so that labels in the body lie within its scope.
	p.declare("(for state)")
	loop.Body = p.loop(names, nil)
	p.fn.variables = p.fn.variables[:loop.Slot]
	return loop
}

func (p *parser) definition(line int) Stmt {
	defer p.leave(p.enter())
	target := p.variable()
	for p.accept(".") {
		p.link()
		target = p.field(target)
	}
	var params []string
	if p.accept(":") {
		target = p.field(target)
		params = []string{"self"}
	}
	function := p.function(params, line)
	p.checkTarget(target)
	return &Assign{[]Expr{target}, []Expr{function}}
}

func (p *parser) local(line int) Stmt {
	stmt := &Local{Slot: p.slot(), Line: line}
	if p.accept("function") {
		stmt.Names = []string{p.name()}
		stmt.Recursive = true
		p.declare(stmt.Names[0])
		stmt.Values = []Expr{p.function(nil, p.line)}
		return stmt
	}
	var declared []variable
	for more := true; more; more = p.accept(",") {
		name := p.name()
		p.limit(p.slot()+len(declared)+1, maxLocals, "local variables")
		attribute := p.attribute()
		if attribute == "close" {
			if stmt.Close != "" {
				failAt(p.line, "multiple to-be-closed variables in local list")
			}
			stmt.Close = name
		}
		stmt.Names = append(stmt.Names, name)
		declared = append(declared, variable{name, attribute != ""})
	}
	if p.accept("=") {
		stmt.Values = p.expressions()
	}
	p.fn.variables = append(p.fn.variables, declared...)
	return stmt
}

func (p *parser) attribute() string {
	if !p.accept("<") {
		return ""
	}
	attribute := p.name()
	p.expect(">")
	if attribute != "const" && attribute != "close" {
		failAt(p.line, "unknown attribute '%s'", attribute)
	}
	return attribute
}

func (p *parser) callOrAssignment() Stmt {
	first := p.suffixed()
	if p.kind != "=" && p.kind != "," {
		if _, ok := first.(*Call); !ok {
			p.fail("syntax error")
		}
		return first
	}
	targets := []Expr{first}
	p.checkTarget(first)
	for p.accept(",") {
		target := p.suffixed()
		targets = append(targets, target)
		p.limit(len(targets), maxLocals, "targets")
		p.checkTarget(target)
	}
	p.expect("=")
	return &Assign{targets, p.expressions()}
}

func (p *parser) checkTarget(target Expr) {
	switch target := target.(type) {
	case *Index:
	case *Name:
		if _, constant := p.find(target.Name); constant {
			failAt(p.line, "attempt to assign to const variable '%s'", target.Name)
		}
	default:
		p.fail("syntax error")
	}
}
