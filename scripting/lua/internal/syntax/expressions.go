package syntax

import lua "github.com/yuin/gopher-lua"

const unaryPrecedence = 11

var precedence = map[string]int{
	"or": 1, "and": 2, "<": 3, ">": 3, "<=": 3, ">=": 3, "~=": 3, "==": 3,
	"|": 4, "~": 5, "&": 6, "<<": 7, ">>": 7, "..": 8, "+": 9, "-": 9,
	"*": 10, "/": 10, "//": 10, "%": 10, "^": 12,
}

func (p *parser) expressions() []Expr {
	list := []Expr{p.expression()}
	for p.accept(",") {
		list = append(list, p.expression())
	}
	return list
}

func (p *parser) expression() Expr { return p.above(0) }

// above parses an expression whose operators bind tighter than floor.
func (p *parser) above(floor int) Expr {
	defer p.leave(p.enter())
	var left Expr
	switch operator := p.token; operator.kind {
	case "not", "-", "~", "#":
		p.next()
		left = &Operation{operator.kind, []Expr{p.above(unaryPrecedence)}, operator.line}
	default:
		left = p.simple()
	}
	for precedence[p.kind] > floor {
		operator := p.token
		level := precedence[p.kind]
		if operator.kind == ".." || operator.kind == "^" {
			level-- // these group to the right
		}
		p.link()
		p.next()
		left = &Operation{operator.kind, []Expr{left, p.above(level)}, operator.line}
	}
	return left
}

func (p *parser) simple() Expr {
	var e Expr
	switch p.kind {
	case numeral:
		e = number(p.token)
	case literal:
		e = &Constant{Value: lua.LString(p.value)}
	case "nil":
		e = &Constant{Value: lua.LNil}
	case "true", "false":
		e = &Constant{Value: lua.LBool(p.kind == "true")}
	case "...":
		if !p.fn.vararg {
			p.fail("cannot use '...' outside a vararg function")
		}
		e = &Vararg{}
	case "{":
		return p.table()
	case "function":
		p.next()
		return p.function(nil, p.line)
	default:
		return p.suffixed()
	}
	p.next()
	return e
}

func (p *parser) primary() Expr {
	if p.kind == nameToken {
		return p.variable()
	}
	line := p.line
	if !p.accept("(") {
		p.fail("unexpected symbol")
	}
	inner := p.expression()
	p.match(")", "(", line)
	return &Paren{inner}
}

func (p *parser) suffixed() Expr {
	e := p.primary()
	for {
		switch {
		case p.accept("."):
			e = p.field(e)
		case p.accept("["):
			key := p.expression()
			p.expect("]")
			e = &Index{e, key, p.lastLine}
		case p.accept(":"):
			e = p.call(e, p.name())
		case p.kind == "(" || p.kind == "{" || p.kind == literal:
			e = p.call(e, "")
		default:
			return e
		}
		p.link()
	}
}

func (p *parser) field(object Expr) Expr {
	key := &Constant{Value: lua.LString(p.name())}
	return &Index{object, key, p.lastLine}
}

func (p *parser) call(function Expr, method string) Expr {
	call := &Call{Func: function, Method: method, Line: p.line}
	switch {
	case p.kind == "{" || p.kind == literal:
		call.Args = []Expr{p.simple()}
	case p.accept("("):
		if p.kind != ")" {
			call.Args = p.expressions()
		}
		p.match(")", "(", call.Line)
	default:
		p.fail("function arguments expected")
	}
	return call
}

func (p *parser) table() Expr {
	table := &Table{Line: p.line}
	p.next()
	for p.kind != "}" {
		var key Expr
		if ahead := p.lexer; p.kind == nameToken && ahead.scan().kind == "=" {
			key = &Constant{Value: lua.LString(p.name())}
			p.next()
		} else if p.accept("[") {
			key = p.expression()
			p.expect("]")
			p.expect("=")
		}
		table.Fields = append(table.Fields, Field{key, p.expression()})
		if !p.accept(",") && !p.accept(";") {
			break
		}
	}
	p.match("}", "{", table.Line)
	return table
}

func (p *parser) function(params []string, line int) Expr {
	f := &Function{Params: params, Line: line}
	p.expect("(")
	for more := p.kind != ")"; more; more = !f.Vararg && p.accept(",") {
		if f.Vararg = p.accept("..."); f.Vararg {
			continue
		}
		if p.kind != nameToken {
			p.fail("<name> or '...' expected")
		}
		f.Params = append(f.Params, p.name())
	}
	p.expect(")")
	p.body(f, func() { p.match("end", "function", line) })
	return f
}
