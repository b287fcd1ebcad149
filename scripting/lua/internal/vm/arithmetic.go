package vm

import (
	"math"
	"math/big"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

// exact is the size up to which doubles hold every whole number.
const exact = value.MaxInteger + 1

func arithmetic(event string, operate func(l *lua.LState, a, b float64) lua.LValue) lua.LGFunction {
	return func(l *lua.LState) int {
		left, right := l.Get(1), l.Get(2)
		a, aOK := value.AsNumber(left)
		b, bOK := value.AsNumber(right)
		if aOK && bOK {
			return results(l, operate(l, a, b))
		}
		method := metamethod(l, left, right, event)
		if method == lua.LNil {
			refuse(l, "perform arithmetic on", culprit(aOK))
		}
		return results(l, first(l, method, left, right))
	}
}

func culprit(firstIsFine bool) int {
	if firstIsFine {
		return 2
	}
	return 1
}

// whole converts the numbers that stand for integers.
func whole(n float64) (int64, bool) {
	i := int64(n)
	return i, float64(i) == n && -exact <= i && i <= exact
}

// divide is floored division of integers. It fails for other numbers.
func divide(l *lua.LState, a, b float64, byZero string) (quotient, rest int64, ok bool) {
	x, xOK := whole(a)
	y, yOK := whole(b)
	if !xOK || !yOK {
		return 0, 0, false
	}
	if y == 0 {
		value.Raise(l, "%s", byZero)
	}
	quotient, rest = x/y, x%y
	if rest != 0 && rest^y < 0 {
		quotient, rest = quotient-1, rest+y
	}
	return quotient, rest, true
}

func floorDivide(l *lua.LState, a, b float64) lua.LValue {
	if quotient, _, ok := divide(l, a, b, "attempt to divide by zero"); ok {
		return integer(quotient)
	}
	return lua.LNumber(math.Floor(a / b))
}

func modulo(l *lua.LState, a, b float64) lua.LValue {
	if _, rest, ok := divide(l, a, b, "attempt to perform 'n%0'"); ok {
		return integer(rest)
	}
	if !math.IsInf(a, 0) {
		checkExact(l, "operand of '%'", math.Abs(a) > exact) // a hash has lost its low bits by now
	}
	rest := math.Mod(a, b)
	if rest != 0 && (rest < 0) != (b < 0) {
		rest += b
	}
	return lua.LNumber(rest)
}

func checkExact(l *lua.LState, what string, past bool) {
	if past {
		value.Raise(l, "%s is past 2^53, and numbers are doubles", what)
	}
}

// power rounds whole powers once, as C does. Go's Pow rounds at each step, so that
// 10^-23 is not 1e-23.
func power(_ *lua.LState, base, exponent float64) lua.LValue {
	rough := math.Pow(base, exponent)
	n, isWhole := whole(exponent)
	_, smallResult := whole(rough)
	_, smallBase := whole(base)
	if !isWhole || n == 2 || smallBase && smallResult || rough == 0 || rough-rough != 0 || base-base != 0 {
		return lua.LNumber(rough)
	}
	const precision = 192
	product, square := big.NewFloat(1).SetPrec(precision), big.NewFloat(base).SetPrec(precision)
	if n < 0 {
		n = -n
		square.Quo(product, square)
	}
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			product.Mul(product, square)
		}
		square.Mul(square, square)
	}
	result, _ := product.Float64()
	return lua.LNumber(result)
}
