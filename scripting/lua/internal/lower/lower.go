// Package lower turns Lua 5.4 into gopher-lua's syntax tree, which is that of
// 5.1, and compiles it. What that tree cannot say becomes a call of a Go function,
// and what gopher-lua compiles wrongly is said in another way.
package lower

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/iocained/iocained/scripting/lua/internal/syntax"
)

const (
	// maxConstants bounds a search that takes gopher-lua quadratic time.
	maxConstants = 20000
	// maxInstructions is as far as a jump reaches.
	maxInstructions = 1<<17 - 1
)

func init() { lua.CompatVarArg = false } // or "arg" is a local of each vararg function

// A Runtime holds the functions that lowered code calls, by these names:
//
//	// % ^ & | ~ << >> == #    the operator, with its operands
//	& | ~ << >> and "inner"    the same, for a result that only another of them sees
//	..                         two or more operands
//	for (start, limit, step)   checks and returns them, or nothing for an empty loop
//	mark (value, name)         returns a handle on a value to be closed, or nothing
//	close (handle, ...)        closes what was marked from the handle on, and returns the rest
type Runtime map[string]lua.LGFunction

type compiler struct {
	runtime Runtime
	// gopher-lua's tree cannot hold a Go function. So each one enters the tree as a
	// string that no source can guess, and takes that string's place among the constants
	// after compiling.
	secret  string
	natives map[lua.LString]*lua.LFunction
	sites   []site
	fn      *function

	names, closures int // how many were made so far
	err             error
}

// A function is the state of lowering one.
type function struct {
	constants map[lua.LValue]bool
	closing   []handle
	loop      *loop
}

// Compile compiles a chunk. If the result has an upvalue, that is _ENV. Its error
// is a *syntax.Error.
func Compile(chunk *syntax.Function, name string, runtime Runtime) (*lua.FunctionProto, error) {
	c := &compiler{runtime: runtime, secret: rand.Text(), natives: map[lua.LString]*lua.LFunction{}, sites: []site{{}}}
	tree := []ast.Stmt{
		&ast.LocalAssignStmt{Names: []string{"_ENV"}},
		&ast.ReturnStmt{Exprs: []ast.Expr{c.function(chunk)}},
	}
	if c.err != nil {
		return nil, c.err
	}
	outer, err := lua.Compile(tree, name)
	if fault, ok := errors.AsType[*lua.CompileError](err); ok {
		c.fail(c.sites[fault.Line].line, "function needs more than 200 registers, or more than %d instructions", maxInstructions)
		return nil, c.err
	}
	c.finish(outer.FunctionPrototypes[0])
	return outer.FunctionPrototypes[0], c.err
}

func (c *compiler) fail(line int, format string, args ...any) {
	if c.err == nil {
		c.err = &syntax.Error{Line: max(line, 1), Message: fmt.Sprintf(format, args...)}
	}
}

func (c *compiler) function(f *syntax.Function) ast.Expr {
	outer := c.fn
	c.fn = &function{constants: map[lua.LValue]bool{}}
	c.closures++
	e := &ast.FunctionExpr{ParList: &ast.ParList{Names: f.Params, HasVargs: f.Vararg}, Stmts: c.block(f.Body)}
	e.SetLine(c.site(site{line: f.Line}))
	e.SetLastLine(c.site(site{line: f.LastLine}))
	if len(c.fn.constants) > maxConstants {
		c.fail(f.Line, "function has more than %d constants", maxConstants)
	}
	c.fn = outer
	return e
}

// native calls a Go function for all its results. Equal names mean equal functions.
func (c *compiler) native(name string, fn lua.LGFunction, where site, args ...ast.Expr) *ast.FuncCallExpr {
	key := lua.LString(c.secret + name)
	if c.natives[key] == nil {
		c.natives[key] = &lua.LFunction{IsG: true, GFunction: fn} // with no Env, for interior.Frame.IsHelper
	}
	return at(c, where, &ast.FuncCallExpr{Func: c.constant(key), Args: args})
}

func (c *compiler) helper(name string, where site, args ...ast.Expr) *ast.FuncCallExpr {
	return c.native(name, c.runtime[name], where, args...)
}

// temporary returns a name that no source can use.
func (c *compiler) temporary() string {
	c.names++
	return fmt.Sprintf("(%d)", c.names)
}

func ident(name string) ast.Expr { return &ast.IdentExpr{Value: name} }

func idents(names []string) (list []ast.Expr) {
	for _, name := range names {
		list = append(list, ident(name))
	}
	return list
}

func declare(names []string, values ...ast.Expr) ast.Stmt {
	// gopher-lua takes "local f = function" for "local function f".
	if len(names) == 1 && len(values) == 1 {
		if _, ok := values[0].(*ast.FunctionExpr); ok {
			values = append(slices.Clip(values), &ast.NilExpr{})
		}
	}
	return &ast.LocalAssignStmt{Names: names, Exprs: values}
}

func assign(target, value ast.Expr) ast.Stmt {
	return &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{value}}
}

func do(stmts ...ast.Stmt) ast.Stmt { return &ast.DoBlockStmt{Stmts: stmts} }

func when(cond ast.Expr, then ast.Stmt) ast.Stmt {
	return &ast.IfStmt{Condition: cond, Then: []ast.Stmt{then}}
}
