package lower

import (
	"fmt"
	"slices"

	"github.com/yuin/gopher-lua/ast"

	"github.com/iocained/iocained/scripting/lua/internal/syntax"
)

// A handle is the hidden variable that goes with a value to be closed. Each way
// out of its scope closes it, except an error: that is left to whoever catches it.
type handle struct {
	name       string
	slot, line int
}

func (c *compiler) mark(value, name string, line int) ast.Expr {
	return c.helper("mark", site{line: line}, ident(value), c.text(name))
}

// outermost gives the first of the handles that is in use.
func outermost(handles []handle) ast.Expr {
	if len(handles) == 1 {
		return ident(handles[0].name)
	}
	return &ast.LogicalOpExpr{Operator: "or", Lhs: ident(handles[0].name), Rhs: outermost(handles[1:])}
}

// leave closes all but the first keep values in scope.
func (c *compiler) leave(keep int) []ast.Stmt {
	handles := c.fn.closing[keep:]
	if len(handles) == 0 {
		return nil
	}
	call := c.helper("close", site{line: handles[0].line}, outermost(handles))
	return []ast.Stmt{when(outermost(handles), &ast.FuncCallStmt{Expr: call})}
}

func (c *compiler) endScope(keep int) []ast.Stmt {
	out := c.leave(keep)
	c.fn.closing = c.fn.closing[:keep]
	return out
}

func (c *compiler) block(body []syntax.Stmt) []ast.Stmt {
	end := slices.IndexFunc(body, func(s syntax.Stmt) bool {
		label, ok := s.(*syntax.Label)
		return ok && label.Last
	})
	if end >= 0 {
		return append([]ast.Stmt{do(c.block(body[:end])...)}, c.statements(body[end:])...)
	}
	keep := len(c.fn.closing)
	out := c.statements(body)
	return append(out, c.endScope(keep)...)
}

func (c *compiler) statements(body []syntax.Stmt) (out []ast.Stmt) {
	for _, s := range body {
		out = append(out, c.statement(s)...)
	}
	return out
}

func labelName(label *syntax.Label) string { return fmt.Sprintf("%p", label) }

func (c *compiler) statement(s syntax.Stmt) []ast.Stmt {
	switch s := s.(type) {
	case *syntax.Call:
		return []ast.Stmt{&ast.FuncCallStmt{Expr: c.call(s)}}
	case *syntax.Local:
		return c.local(s)
	case *syntax.Assign:
		return []ast.Stmt{c.assignment(s)}
	case *syntax.Do:
		return []ast.Stmt{do(c.block(s.Body)...)}
	case *syntax.If:
		return []ast.Stmt{&ast.IfStmt{Condition: c.one(s.Cond), Then: c.block(s.Then), Else: c.block(s.Else)}}
	case *syntax.Return:
		values := c.list(s.Values)
		if handles := c.fn.closing; len(handles) > 0 {
			values = []ast.Expr{c.helper("close", site{line: handles[0].line}, slices.Insert(values, 0, outermost(handles))...)}
		}
		return []ast.Stmt{&ast.ReturnStmt{Exprs: values}}
	case *syntax.Break:
		c.fn.loop.broken = true
		return append(c.leave(c.fn.loop.keep), &ast.BreakStmt{})
	case *syntax.Goto:
		keep, _ := slices.BinarySearchFunc(c.fn.closing, s.Label.Slot, func(h handle, slot int) int { return h.slot - slot })
		return append(c.leave(keep), at(c, site{patch: true}, &ast.GotoStmt{Label: labelName(s.Label)}))
	case *syntax.Label:
		return []ast.Stmt{&ast.LabelStmt{Name: labelName(s)}, c.closeUpvalues(s.Line)}
	}
	return c.loop(s)
}

func (c *compiler) local(s *syntax.Local) []ast.Stmt {
	values := c.list(s.Values)
	if s.Recursive {
		return []ast.Stmt{&ast.LocalAssignStmt{Names: s.Names, Exprs: values}}
	}
	out := []ast.Stmt{declare(s.Names, values...)}
	if s.Close != "" {
		h := handle{c.temporary(), s.Slot, s.Line}
		c.fn.closing = append(c.fn.closing, h)
		out = append(out, declare([]string{h.name}, c.mark(s.Close, s.Close, s.Line)))
	}
	return out
}

// assignment goes through temporaries unless it is of the plainest kind, because
// gopher-lua stores each value in its variable before it computes the next.
func (c *compiler) assignment(s *syntax.Assign) ast.Stmt {
	targets, values := c.list(s.Targets), c.list(s.Values)
	if len(targets) == 1 && len(values) == 1 && plain(s.Targets[0], targets[0], values[0]) {
		return assign(targets[0], adjust(values[0], false))
	}
	var out []ast.Stmt
	hold := func(e ast.Expr) ast.Expr {
		name := c.temporary()
		out = append(out, declare([]string{name}, e))
		return ident(name)
	}
	names := make([]string, len(targets))
	for i, target := range targets {
		names[i] = c.temporary()
		if index, ok := target.(*ast.AttrGetExpr); ok {
			index.Object = hold(index.Object)
			if !isConstant(index.Key) {
				index.Key = hold(index.Key)
			}
		}
	}
	out = append(out, declare(names, values...))
	for i, target := range slices.Backward(targets) {
		out = append(out, assign(target, ident(names[i])))
	}
	return do(out...)
}

func plain(source syntax.Expr, target, value ast.Expr) bool {
	if index, ok := target.(*ast.AttrGetExpr); ok {
		_, arithmetic := index.Object.(*ast.ArithmeticOpExpr) // which may fold
		return !arithmetic && !isConstant(index.Object)
	}
	_, logical := value.(*ast.LogicalOpExpr)
	return !logical || source.(*syntax.Name).Kind != "local"
}
