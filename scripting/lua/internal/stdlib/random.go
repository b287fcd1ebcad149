package stdlib

import (
	"math/bits"
	"math/rand/v2"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// A generator is xoshiro256**, which the manual prescribes. A seed gives the
// same numbers as in C Lua.
type generator [4]uint64

func (g *generator) next() uint64 {
	result, shifted := bits.RotateLeft64(g[1]*5, 7)*9, g[1]<<17
	c, d := g[2]^g[0], g[3]^g[1]
	*g = generator{g[0] ^ d, g[1] ^ c, c ^ shifted, bits.RotateLeft64(d, 45)}
	return result
}

func (g *generator) seed(x, y int64) {
	*g = generator{uint64(x), 0xff, uint64(y), 0}
	for range 16 {
		g.next()
	}
}

func anySeed() int64 { return rand.Int64N(maxInteger) }

func (g *generator) randomseed(l *lua.LState) int {
	x, y := anySeed(), anySeed()
	if l.GetTop() > 0 {
		x = value.CheckInteger(l, 1)
		y = value.OptInteger(l, 2, 0)
	}
	g.seed(x, y)
	return results(l, integer(x), integer(y))
}

func (g *generator) random(l *lua.LState) int {
	drawn := g.next()
	low := int64(1)
	high := int64(0)
	switch l.GetTop() {
	case 0:
		return results(l, lua.LNumber(drawn>>11)/(1<<53))
	case 1:
		if high = value.CheckInteger(l, 1); high == 0 {
			low, high = minInteger, maxInteger
		}
	case 2:
		low, high = value.CheckInteger(l, 1), value.CheckInteger(l, 2)
	default:
		value.Raise(l, "wrong number of arguments")
	}
	checkArg(l, low <= high, 1, "interval is empty")
	checkArg(l, minInteger <= low && high <= -minInteger, l.GetTop(), "interval is too large")
	span := uint64(high - low)
	mask := uint64(1)<<bits.Len64(span) - 1
	for drawn&mask > span {
		drawn = g.next()
	}
	return results(l, integer(low+int64(drawn&mask)))
}
