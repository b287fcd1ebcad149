package lower

import (
	"math"
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/iocained/iocained/scripting/lua/internal/syntax"
	"github.com/iocained/iocained/scripting/lua/internal/value"
)

func (c *compiler) list(exprs []syntax.Expr) []ast.Expr {
	out := make([]ast.Expr, len(exprs))
	for i, e := range exprs {
		out[i] = c.expression(e)
	}
	return out
}

// adjust says whether a call or "..." is cut down to one value.
func adjust(e ast.Expr, single bool) ast.Expr {
	switch e := e.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = single
	case *ast.Comma3Expr:
		e.AdjustRet = single
	}
	return e
}

func (c *compiler) one(e syntax.Expr) ast.Expr { return adjust(c.expression(e), true) }

func (c *compiler) expression(e syntax.Expr) ast.Expr {
	switch e := e.(type) {
	case *syntax.Constant:
		return c.constant(e.Value)
	case *syntax.Inexact:
		return adjust(c.native(e.Text, func(l *lua.LState) int {
			value.Raise(l, "integer %s is past 2^53, and numbers are doubles", e.Text)
			return 0
		}, site{line: e.Line}), true)
	case *syntax.Name:
		if e.Kind != "global" {
			return ident(e.Name)
		}
		c.fn.constants[lua.LString(e.Name)] = true
		return at(c, site{line: e.Line}, ident(e.Name))
	case *syntax.Index:
		index := &ast.AttrGetExpr{Object: c.one(e.Object), Key: c.one(e.Key)}
		return at(c, site{line: e.Line, operands: []syntax.Expr{e.Object}}, index)
	case *syntax.Call:
		return c.call(e)
	case *syntax.Function:
		return c.function(e)
	case *syntax.Table:
		return c.table(e)
	case *syntax.Operation:
		return adjust(c.operation(e, false), true)
	case *syntax.Paren:
		return c.one(e.Inner)
	}
	return &ast.Comma3Expr{}
}

func (c *compiler) call(e *syntax.Call) ast.Expr {
	call := &ast.FuncCallExpr{Func: c.one(e.Func), Method: e.Method, Args: c.list(e.Args)}
	// Operand 0 is what an instruction indexes, and 1 what it calls.
	operands := []syntax.Expr{nil, e.Func}
	if e.Method != "" {
		c.fn.constants[lua.LString(e.Method)] = true
		call.Receiver, call.Func = call.Func, nil
		operands = []syntax.Expr{e.Func, &syntax.Name{Kind: "method", Name: e.Method}}
	}
	return at(c, site{line: e.Line, operands: operands}, call)
}

func (c *compiler) text(s string) ast.Expr { return c.constant(lua.LString(s)) }

func (c *compiler) constant(v lua.LValue) ast.Expr {
	c.fn.constants[v] = true
	switch v := v.(type) {
	case lua.LString:
		return &ast.StringExpr{Value: string(v)}
	case lua.LNumber:
		if v == 0 {
			v = 0 // gopher-lua would let a negative zero stand for every zero in the function
		}
		return &ast.NumberExpr{Value: strconv.FormatFloat(float64(v), 'e', -1, 64)}
	case lua.LBool:
		if v {
			return &ast.TrueExpr{}
		}
		return &ast.FalseExpr{}
	}
	return &ast.NilExpr{}
}

func isConstant(e ast.Expr) bool {
	_, ok := e.(ast.ConstExpr)
	return ok
}

func isFalse(e ast.Expr) bool {
	switch e.(type) {
	case *ast.NilExpr, *ast.FalseExpr:
		return true
	}
	return false
}

func numberOf(e ast.Expr) (float64, bool) {
	if number, ok := e.(*ast.NumberExpr); ok {
		n, _ := strconv.ParseFloat(number.Value, 64)
		return n, true
	}
	return 0, false
}

// bitwise returns e if it is a bitwise operation.
func bitwise(e syntax.Expr) *syntax.Operation {
	switch e := e.(type) {
	case *syntax.Paren:
		return bitwise(e.Inner)
	case *syntax.Operation:
		if slices.Contains([]string{"&", "|", "~", "<<", ">>"}, e.Operator) {
			return e
		}
	}
	return nil
}

func (c *compiler) operation(e *syntax.Operation, inner bool) ast.Expr {
	where := site{line: e.Line, operands: e.Operands}
	if e.Operator == ".." {
		where.operands = joined(e)
	}
	operands := make([]ast.Expr, len(where.operands))
	for i, operand := range where.operands {
		if bits := bitwise(operand); bits != nil && bitwise(e) != nil {
			operands[i] = adjust(c.operation(bits, true), true)
		} else {
			operands[i] = c.one(operand)
		}
	}
	if inner {
		return c.helper(e.Operator+"inner", where, operands...)
	}
	left, right := operands[0], operands[len(operands)-1]
	switch e.Operator {
	case "not":
		if isConstant(left) {
			return c.constant(lua.LBool(isFalse(left)))
		}
		return &ast.UnaryNotOpExpr{Expr: left}
	case "and", "or":
		if !isConstant(left) {
			return &ast.LogicalOpExpr{Operator: e.Operator, Lhs: left, Rhs: right}
		}
		if isFalse(left) == (e.Operator == "and") {
			return left
		}
		return right
	case "==", "~=", "<", "<=", ">", ">=":
		return c.comparison(e, left, right)
	case "+", "-", "*", "/":
		if len(operands) == 1 {
			return c.negation(where, left)
		}
		if n, ok := fold(e.Operator, left, right); ok {
			return c.constant(lua.LNumber(n))
		}
		return at(c, where, &ast.ArithmeticOpExpr{Operator: e.Operator, Lhs: left, Rhs: right})
	}
	return c.helper(e.Operator, where, operands...)
}

// joined lists the operands of a .. b .. c.
func joined(e syntax.Expr) (operands []syntax.Expr) {
	for {
		join, ok := e.(*syntax.Operation)
		if !ok || join.Operator != ".." {
			return append(operands, e)
		}
		operands = append(operands, join.Operands[0])
		e = join.Operands[1]
	}
}

func (c *compiler) comparison(e *syntax.Operation, left, right ast.Expr) ast.Expr {
	where := site{line: e.Line}
	if e.Operator != "==" && e.Operator != "~=" || !mayHaveEq(e.Operands[0]) || !mayHaveEq(e.Operands[1]) {
		return at(c, where, &ast.RelationalOpExpr{Operator: e.Operator, Lhs: left, Rhs: right})
	}
	// gopher-lua calls __eq only if both operands have the same one.
	equal := adjust(c.helper("==", where, left, right), true)
	if e.Operator == "~=" {
		return &ast.UnaryNotOpExpr{Expr: equal}
	}
	return equal
}

func mayHaveEq(e syntax.Expr) bool {
	switch e := e.(type) {
	case *syntax.Constant:
		return false
	case *syntax.Paren:
		return mayHaveEq(e.Inner)
	case *syntax.Operation:
		return len(e.Operands) > 1 || mayHaveEq(e.Operands[0])
	}
	return true
}

func (c *compiler) negation(where site, operand ast.Expr) ast.Expr {
	n, ok := numberOf(operand)
	if !ok {
		return at(c, where, &ast.UnaryMinusOpExpr{Expr: operand})
	}
	if zero, ok := where.operands[0].(*syntax.Constant); ok && zero.Float && n == 0 {
		return c.native("-0.0", func(l *lua.LState) int {
			l.Push(lua.LNumber(math.Copysign(0, -1)))
			return 1
		}, where)
	}
	return c.constant(lua.LNumber(-n))
}

// fold leaves NaN to gopher-lua, since a numeral cannot carry its sign.
func fold(operator string, left, right ast.Expr) (n float64, ok bool) {
	a, aOK := numberOf(left)
	b, bOK := numberOf(right)
	switch operator {
	case "+":
		n = a + b
	case "-":
		n = a - b
	case "*":
		n = a * b
	case "/":
		n = a / b
	}
	return n, aOK && bOK && !math.IsNaN(n)
}
