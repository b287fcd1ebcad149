package lua

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/internal/format/duration"
	"github.com/iocained/iocained/internal/format/tree"
)

// options is an argument that is a table of named values.
type options struct {
	l     *lua.LState
	n     int
	table *lua.LTable
}

// optionsArg refuses unknown names, so that a typo does not pass for a default.
func optionsArg(l *lua.LState, n int, known ...string) options {
	return options{l: l, n: n}.of(l.OptTable(n, new(lua.LTable)), known...)
}

// of is optionsArg for a table within the same argument.
func (o options) of(table *lua.LTable, known ...string) options {
	o.table = table
	table.ForEach(func(key, _ lua.LValue) {
		if name := key.String(); !slices.Contains(known, name) {
			o.l.ArgError(o.n, "unknown option "+strconv.Quote(name)+tree.Hint(name, known))
		}
	})
	return o
}

// within returns an option that is itself a table of options.
func (o options) within(name string, known ...string) options {
	return o.of(option(o, name, new(lua.LTable)), known...)
}

// names returns the names that are given, sorted.
func (o options) names() (names []string) {
	o.table.ForEach(func(key, _ lua.LValue) { names = append(names, key.String()) })
	slices.Sort(names)
	return names
}

func (o options) get(name string) lua.LValue { return o.table.RawGetString(name) }

func (o options) wrong(name, want string) {
	o.l.ArgError(o.n, name+" must be "+want+", not "+o.get(name).Type().String())
}

// option returns a Lua value of type T, or fallback if it is absent.
func option[T lua.LValue](o options, name string, fallback T) T {
	if o.get(name) == lua.LNil {
		return fallback
	}
	value, ok := o.get(name).(T)
	if !ok {
		o.wrong(name, "a "+fallback.Type().String())
	}
	return value
}

// object returns a Go value that the options must hold.
func object[T any](o options, name, kind string) T {
	value, ok := unwrap[T](o.get(name))
	if !ok {
		o.wrong(name, kind)
	}
	return value
}

// optionalObject is the zero T if the option is absent.
func optionalObject[T any](o options, name, kind string) (value T) {
	if o.get(name) == lua.LNil {
		return value
	}
	return object[T](o, name, kind)
}

func textOption(o options, name string) string { return string(option(o, name, lua.LString(""))) }

// wholeOption returns a whole number within bounds, or fallback if it is absent.
func wholeOption(o options, name string, fallback, least, most int) int {
	if o.get(name) == lua.LNil {
		return fallback
	}
	n := float64(option[lua.LNumber](o, name, 0))
	if n != math.Trunc(n) || n < float64(least) || n > float64(most) {
		o.l.ArgError(o.n, fmt.Sprintf("%s must be a whole number from %d to %d", name, least, most))
	}
	return int(n)
}

// textsOption returns a table of strings by their keys.
func textsOption(o options, name string) map[string]string {
	texts := map[string]string{}
	option(o, name, new(lua.LTable)).ForEach(func(key, text lua.LValue) { texts[key.String()] = text.String() })
	return texts
}

// durationOption takes seconds or a duration such as "4h". It is zero if absent.
func (s *state) durationOption(o options, name string) (d time.Duration) {
	var err error
	switch value := o.get(name).(type) {
	case *lua.LNilType:
		return 0
	case lua.LNumber:
		d = seconds(value)
	default:
		d, err = duration.Parse(value.String())
	}
	if err == nil && d < time.Second {
		err = fmt.Errorf("a %s is from a second to 30 years", name)
	}
	s.must(o.l, err)
	return d
}
