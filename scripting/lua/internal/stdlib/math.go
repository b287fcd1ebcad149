package stdlib

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// The range in which every whole number is a double.
const (
	maxInteger = value.MaxInteger
	minInteger = -maxInteger - 1
)

const inexactInteger = "integer %d has no exact representation as a number"

// isInteger reports whether f prints as an integer, and so counts as one.
func isInteger(f float64) bool { return f == math.Trunc(f) && math.Abs(f) <= -minInteger }

var mathFunctions = functions{
	"abs":       unary(math.Abs),
	"acos":      unary(math.Acos),
	"asin":      unary(math.Asin),
	"atan":      mathAtan,
	"ceil":      unary(func(x float64) float64 { return unsignedZero(math.Ceil(x)) }),
	"cos":       unary(math.Cos),
	"deg":       unary(func(x float64) float64 { return x * (180 / math.Pi) }),
	"exp":       unary(math.Exp),
	"floor":     unary(func(x float64) float64 { return unsignedZero(math.Floor(x)) }),
	"fmod":      mathFmod,
	"log":       mathLog,
	"max":       func(l *lua.LState) int { return extreme(l, true) },
	"min":       func(l *lua.LState) int { return extreme(l, false) },
	"modf":      mathModf,
	"rad":       unary(func(x float64) float64 { return x * (math.Pi / 180) }),
	"sin":       unary(math.Sin),
	"sqrt":      unary(math.Sqrt),
	"tan":       unary(math.Tan),
	"tointeger": mathTointeger,
	"type":      mathType,
	"ult":       mathUlt,

	// Deprecated, but present in the usual builds of 5.4.
	"cosh":  unary(math.Cosh),
	"frexp": mathFrexp,
	"ldexp": mathLdexp,
	"log10": unary(log10),
	"pow":   mathPow,
	"sinh":  unary(math.Sinh),
	"tanh":  unary(math.Tanh),
}

func openMath(l *lua.LState) {
	library := register(l, "math", mathFunctions)
	library.RawSetString("pi", lua.LNumber(math.Pi))
	library.RawSetString("huge", lua.LNumber(math.Inf(1)))
	library.RawSetString("maxinteger", lua.LNumber(maxInteger))
	library.RawSetString("mininteger", lua.LNumber(minInteger))
	g := new(generator)
	g.seed(anySeed(), anySeed())
	l.SetFuncs(library, functions{"random": g.random, "randomseed": g.randomseed})
}

func unary(f func(float64) float64) lua.LGFunction {
	return func(l *lua.LState) int { return results(l, lua.LNumber(f(value.CheckNumber(l, 1)))) }
}

// unsignedZero is for results that are integers in C Lua, where -0 does not exist.
func unsignedZero(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x
}

func mathAtan(l *lua.LState) int {
	y := value.CheckNumber(l, 1)
	x := 1.0
	if l.Get(2) != lua.LNil {
		x = value.CheckNumber(l, 2)
	}
	return results(l, lua.LNumber(math.Atan2(y, x)))
}

func mathFmod(l *lua.LState) int {
	y, x := value.CheckNumber(l, 2), value.CheckNumber(l, 1)
	rest := math.Mod(x, y)
	if isInteger(x) && isInteger(y) {
		checkArg(l, y != 0, 2, "zero")
		rest = unsignedZero(rest)
	}
	return results(l, lua.LNumber(rest))
}

func mathModf(l *lua.LState) int {
	x := value.CheckNumber(l, 1)
	whole := math.Trunc(x)
	fraction := 0.0
	if x != whole {
		fraction = x - whole
	}
	return results(l, lua.LNumber(unsignedZero(whole)), lua.LNumber(fraction))
}

func mathLog(l *lua.LState) int {
	x := value.CheckNumber(l, 1)
	result := math.Log(x)
	if l.Get(2) != lua.LNil {
		switch base := value.CheckNumber(l, 2); base {
		case 2:
			result = math.Log2(x)
		case 10:
			result = log10(x)
		default:
			result /= math.Log(base)
		}
	}
	return results(l, lua.LNumber(result))
}

// log10 is exact for powers of ten, as C's is. Go's gives 2.9999999999999996 for 1000.
func log10(x float64) float64 {
	result := math.Log10(x)
	if whole := math.Round(result); isInteger(whole) && math.Pow10(int(whole)) == x {
		return whole
	}
	return result
}

func extreme(l *lua.LState, greatest bool) int {
	best := value.CheckAny(l, 1)
	for n := 2; n <= l.GetTop(); n++ {
		value.Poll(l)
		if v := l.Get(n); greatest && less(l, best, v) || !greatest && less(l, v, best) {
			best = v
		}
	}
	return results(l, best)
}

func mathTointeger(l *lua.LState) int {
	if f, ok := value.AsNumber(value.CheckAny(l, 1)); ok {
		if n, ok := value.ToInteger(f); ok {
			return results(l, integer(n))
		}
	}
	return results(l, lua.LNil)
}

func mathType(l *lua.LState) int {
	switch n, ok := value.CheckAny(l, 1).(lua.LNumber); {
	case !ok:
		return results(l, lua.LNil)
	case isInteger(float64(n)):
		return results(l, lua.LString("integer"))
	}
	return results(l, lua.LString("float"))
}

func mathUlt(l *lua.LState) int {
	return results(l, lua.LBool(uint64(value.CheckInteger(l, 1)) < uint64(value.CheckInteger(l, 2))))
}

func mathPow(l *lua.LState) int {
	return results(l, lua.LNumber(math.Pow(value.CheckNumber(l, 1), value.CheckNumber(l, 2))))
}

func mathFrexp(l *lua.LState) int {
	fraction, exponent := math.Frexp(value.CheckNumber(l, 1))
	return results(l, lua.LNumber(fraction), integer(exponent))
}

func mathLdexp(l *lua.LState) int {
	return results(l, lua.LNumber(math.Ldexp(value.CheckNumber(l, 1), int(int32(value.CheckInteger(l, 2))))))
}
