package lower

import (
	"math"
	"slices"

	"github.com/yuin/gopher-lua/ast"

	"github.com/iocained/iocained/scripting/lua/internal/syntax"
)

type loop struct {
	keep   int // how many values to be closed a break leaves open
	broken bool
}

func (c *compiler) loop(s syntax.Stmt) []ast.Stmt {
	outer, closures := c.fn.loop, c.closures
	c.fn.loop = &loop{keep: len(c.fn.closing)}
	var out []ast.Stmt
	switch s := s.(type) {
	case *syntax.While:
		out = append(out, &ast.WhileStmt{Condition: c.one(s.Cond), Stmts: c.landing(s.Line, c.block(s.Body))})
	case *syntax.Repeat:
		out = append(out, c.repeat(s))
	case *syntax.NumericFor:
		out = append(out, c.numericFor(s))
	case *syntax.GenericFor:
		out = append(out, c.genericFor(s))
	}
	if c.fn.loop.broken && c.closures > closures {
		out = append(out, c.closeUpvalues(0))
	}
	c.fn.loop = outer
	return out
}

// landing makes sure that a loop's body does not begin with a jump. gopher-lua
// merges a jump that leads to another jump, and gets the target wrong if the first
// one goes backwards.
func (c *compiler) landing(line int, body []ast.Stmt) []ast.Stmt {
	if len(body) > 0 {
		switch first := body[0].(type) {
		case *ast.AssignStmt, *ast.LocalAssignStmt, *ast.FuncCallStmt:
			return body
		case *ast.IfStmt:
			if !isConstant(first.Condition) {
				return body
			}
		}
	}
	return slices.Insert(body, 0, c.closeUpvalues(line))
}

func (c *compiler) repeat(s *syntax.Repeat) ast.Stmt {
	keep := len(c.fn.closing)
	body := c.statements(s.Body)
	cond := c.one(s.Cond)
	if len(c.fn.closing) > keep {
		name := c.temporary()
		body = append(append(body, declare([]string{name}, cond)), c.endScope(keep)...)
		cond = ident(name)
	}
	return &ast.RepeatStmt{Stmts: c.landing(s.Line, body), Condition: cond}
}

// numericFor checks its range in Go unless start and step are whole constants.
// gopher-lua would take a step of 0, and begin at start - step + step.
func (c *compiler) numericFor(s *syntax.NumericFor) ast.Stmt {
	bounds := []ast.Expr{c.one(s.Range[0]), c.one(s.Range[1]), c.one(s.Range[2])}
	build := func(bounds []ast.Expr, patch bool) ast.Stmt {
		stmt := &ast.NumberForStmt{Name: s.Name, Init: bounds[0], Limit: bounds[1], Step: bounds[2], Stmts: c.block(s.Body)}
		return at(c, site{line: s.Line, patch: patch}, stmt)
	}
	_, smallStart := small(bounds[0])
	if step, ok := small(bounds[2]); ok && step != 0 && smallStart {
		return build(bounds, false)
	}
	names := []string{c.temporary(), c.temporary(), c.temporary()}
	return do(declare(names, c.helper("for", site{line: s.Line}, bounds...)), when(ident(names[0]), build(idents(names), true)))
}

func small(e ast.Expr) (float64, bool) {
	n, ok := numberOf(e)
	return n, ok && n == math.Trunc(n) && math.Abs(n) < 1<<52
}

func (c *compiler) genericFor(s *syntax.GenericFor) ast.Stmt {
	names := []string{c.temporary(), c.temporary(), c.temporary(), c.temporary()}
	keep := len(c.fn.closing)
	closing := names[3]
	out := []ast.Stmt{
		declare(names, c.list(s.Values)...),
		when(ident(closing), assign(ident(closing), c.mark(closing, "(for state)", s.Line))),
	}
	c.fn.closing = append(c.fn.closing, handle{closing, s.Slot, s.Line})
	c.fn.loop.keep++
	stmt := &ast.GenericForStmt{Names: s.Names, Exprs: idents(names[:3]), Stmts: c.landing(s.Line, c.block(s.Body))}
	return do(append(append(out, at(c, site{line: s.Line}, stmt)), c.endScope(keep)...)...)
}
