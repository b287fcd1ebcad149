package lower

import (
	"fmt"
	"slices"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"

	"github.com/iocained/iocained/scripting/lua/internal/interior"
	"github.com/iocained/iocained/scripting/lua/internal/syntax"
)

// A site is what we know of a node. All that gopher-lua copies from a node to its
// instructions is the line number. So we pass the site's index as the line, and
// finish uses it to find each instruction's site.
type site struct {
	line     int           // 0 for that of the instruction before
	operands []syntax.Expr // for error messages to name
	// patch asks finish to put in an instruction that gopher-lua cannot be made to emit
	// from any tree.
	patch bool
}

func (c *compiler) site(s site) int {
	c.sites = append(c.sites, s)
	return len(c.sites) - 1
}

func at[Node ast.PositionHolder](c *compiler, s site, node Node) Node {
	node.SetLine(c.site(s))
	return node
}

// closeUpvalues detaches closures from all variables that are out of scope here.
// It stands where jumps land, since gopher-lua's goto detaches too many and its
// break too few.
func (c *compiler) closeUpvalues(line int) ast.Stmt {
	return do(at(c, site{line: line, patch: true}, declare([]string{c.temporary()})))
}

func patched(code interior.Instruction) interior.Instruction {
	switch code.Op() {
	case lua.OP_LOADNIL: // of closeUpvalues
		return interior.Encode(lua.OP_CLOSE, code.A(), 0)
	case lua.OP_CLOSE: // of a goto
		return interior.Encode(lua.OP_NOP, 0, 0)
	case lua.OP_FORPREP: // enter the body at once
		return interior.Encode(lua.OP_MOVE, code.A()+3, code.A())
	}
	return code
}

// finish puts lines, patches and Go functions in their places.
func (c *compiler) finish(proto *lua.FunctionProto) {
	proto.LineDefined, proto.LastLineDefined = c.sites[proto.LineDefined].line, c.sites[proto.LastLineDefined].line
	if len(proto.Code) > maxInstructions {
		c.fail(proto.LineDefined, "function has more than %d instructions", maxInstructions)
	}
	if len(proto.DbgUpvalues) != int(proto.NumUpvalues) {
		c.fail(proto.LineDefined, "too many upvalues (limit is 255)")
	}
	// gopher-lua's slices have kilobytes of spare capacity, which cloning frees.
	proto.Code, proto.DbgSourcePositions = slices.Clone(proto.Code), slices.Clone(proto.DbgSourcePositions)
	proto.DbgCalls = slices.Clone(proto.DbgCalls)
	proto.DbgLocals = nil
	line := max(proto.LineDefined, 1)
	for pc, number := range proto.DbgSourcePositions {
		s := c.sites[number]
		if s.line > 0 {
			line = s.line
		}
		proto.DbgSourcePositions[pc] = line
		if s.patch {
			proto.Code[pc] = uint32(patched(interior.Instruction(proto.Code[pc])))
		}
		for n, operand := range s.operands { // for interior.Frame.Operand
			if name := describe(operand); name != "" {
				proto.DbgLocals = append(proto.DbgLocals, &lua.DbgLocalInfo{Name: name, StartPc: pc, EndPc: n})
			}
		}
	}
	for i, constant := range proto.Constants {
		if key, ok := constant.(lua.LString); ok && c.natives[key] != nil {
			proto.Constants[i] = c.natives[key]
		}
	}
	for _, inner := range proto.FunctionPrototypes {
		c.finish(inner)
	}
}

func describe(e syntax.Expr) string {
	switch e := e.(type) {
	case *syntax.Paren:
		return describe(e.Inner)
	case *syntax.Name:
		return fmt.Sprintf("%s '%s'", e.Kind, e.Name)
	case *syntax.Constant:
		if s, ok := e.Value.(lua.LString); ok {
			return fmt.Sprintf("constant '%.200s'", string(s))
		}
	case *syntax.Index:
		kind := "field"
		key := lua.LString("?")
		if object, ok := e.Object.(*syntax.Name); ok && object.Name == "_ENV" {
			kind = "global"
		}
		if constant, ok := e.Key.(*syntax.Constant); ok && constant.Value.Type() == lua.LTString {
			key = constant.Value.(lua.LString)
		}
		return fmt.Sprintf("%s '%.200s'", kind, string(key))
	}
	return ""
}
