package lower

import (
	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/iocained/iocained/scripting/lua/internal/syntax"
	"github.com/iocained/iocained/scripting/lua/internal/value"
)

const (
	// From this many fields on, a constructor of constants is built by Go, and
	// so counts against none of a function's limits.
	largeLiteral = 200
	// maxItems is where gopher-lua begins to number items wrongly.
	maxItems = 25000
	// fieldBytes is roughly what a field takes.
	fieldBytes = 64
)

func (c *compiler) table(t *syntax.Table) ast.Expr {
	where := site{line: t.Line}
	if size, ok := literalSize(t); ok && size >= largeLiteral {
		return adjust(c.native(c.temporary(), func(l *lua.LState) int {
			value.Charge(l, size*fieldBytes)
			l.Push(build(l, t))
			return 1
		}, where), true)
	}
	// gopher-lua stores items in batches, and goes wrong if a full batch is
	// followed by a keyed field or by a call's results.
	table := at(c, where, &ast.TableExpr{})
	items := 0
	numbered := false
	var tail ast.Expr
	for i, field := range t.Fields {
		full := items > 0 && items%lua.FieldsPerFlush == 0
		switch {
		case field.Key != nil:
			table.Fields = append(table.Fields, &ast.Field{Key: c.one(field.Key), Value: c.one(field.Value)})
			numbered = numbered || full
		case i == len(t.Fields)-1 && multiple(field.Value):
			tail = c.expression(field.Value)
			numbered = numbered || full
		default:
			table.Fields = append(table.Fields, &ast.Field{Value: c.one(field.Value)})
			items++
		}
	}
	if items > maxItems {
		c.fail(t.Line, "constructor has more than %d items, and not only constants", maxItems)
	}
	if numbered {
		c.number(table)
	}
	if tail != nil && numbered {
		return adjust(c.native("append", appendResults, where, table, c.constant(lua.LNumber(items)), tail), true)
	}
	if tail != nil {
		table.Fields = append(table.Fields, &ast.Field{Value: tail})
	}
	return table
}

func multiple(e syntax.Expr) bool {
	switch e.(type) {
	case *syntax.Call, *syntax.Vararg:
		return true
	}
	return false
}

// number gives each item its index as a key.
func (c *compiler) number(table *ast.TableExpr) {
	n := lua.LNumber(0)
	for _, field := range table.Fields {
		if field.Key == nil {
			n++
			field.Key = c.constant(n)
		}
	}
}

// appendResults takes a table, its number of items, and more items.
func appendResults(l *lua.LState) int {
	table := l.ToTable(1)
	items := l.ToInt(2)
	for i := 1; i+2 <= l.GetTop(); i++ {
		table.RawSetInt(items+i, l.Get(i+2))
	}
	l.SetTop(1)
	return 1
}

// literalSize counts the fields of a constant, or of a table made of those alone.
func literalSize(e syntax.Expr) (size int, ok bool) {
	table, ok := e.(*syntax.Table)
	if !ok {
		return 0, literal(e) != nil
	}
	for _, field := range table.Fields {
		inner, ok := literalSize(field.Value)
		if key := literal(field.Key); !ok || field.Key != nil && (key == nil || key == lua.LNil) {
			return 0, false
		}
		size += 1 + inner
	}
	return size, true
}

// literal returns the value of a constant or a negative numeral, or nil.
func literal(e syntax.Expr) lua.LValue {
	switch e := e.(type) {
	case *syntax.Constant:
		return e.Value
	case *syntax.Operation:
		if e.Operator == "-" && len(e.Operands) == 1 {
			if n, ok := literal(e.Operands[0]).(lua.LNumber); ok && n != 0 {
				return -n
			}
		}
	}
	return nil
}

func build(l *lua.LState, e syntax.Expr) lua.LValue {
	t, ok := e.(*syntax.Table)
	if !ok {
		return literal(e)
	}
	keyed := 0
	for _, field := range t.Fields {
		if field.Key != nil {
			keyed++
		}
	}
	table := l.CreateTable(len(t.Fields)-keyed, keyed)
	items := 0
	for _, field := range t.Fields {
		if field.Key != nil {
			table.RawSet(literal(field.Key), build(l, field.Value))
		} else {
			items++
			table.RawSetInt(items, build(l, field.Value))
		}
	}
	return table
}
