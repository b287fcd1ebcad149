package lua

import (
	"math"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/scripting/internal/services"
)

func tallyArg(l *lua.LState) *tally.Tally { return arg[*tally.Tally](l, 1, "tally") }

func (s *state) openTallies(iocaine *lua.LTable) {
	reading := func(read func(*tally.Tally, time.Time, string, int, string) int64) lua.LGFunction {
		return func(l *lua.LState) int {
			return push(l, lua.LNumber(read(tallyArg(l), s.api.Now(), l.OptString(2, ""), s.fieldArg(l), l.OptString(4, ""))))
		}
	}
	tallies := s.newClass("Tally", functions{
		"add":      func(l *lua.LState) int { return s.addToTally(l, 1) },
		"subtract": func(l *lua.LState) int { return s.addToTally(l, -1) },
		"total":    reading((*tally.Tally).Total),
		"current":  reading((*tally.Tally).Current),
		"slices": func(l *lua.LState) int {
			list := l.NewTable()
			for _, n := range tallyArg(l).Slices(s.api.Now(), l.OptString(2, ""), s.fieldArg(l), l.OptString(4, "")) {
				list.Append(lua.LNumber(n))
			}
			return push(l, list)
		},
		"size": func(l *lua.LState) int { return push(l, lua.LNumber(tallyArg(l).Len())) },
		"reset": func(l *lua.LState) int {
			if l.Get(3) == lua.LNil {
				tallyArg(l).Reset(l.OptString(2, ""))
			} else {
				tallyArg(l).ResetField(l.OptString(2, ""), s.fieldArg(l))
			}
			return 0
		},
	})
	s.vm.SetFuncs(iocaine, functions{
		"tally": func(l *lua.LState) int {
			o := optionsArg(l, 2, "window", "slices", "max_keys", "shared", "fields")
			t, err := s.api.Tally(l.CheckString(1), tally.Spec{
				Window:  s.durationOption(o, "window"),
				Slices:  int(option[lua.LNumber](o, "slices", 0)),
				MaxKeys: int(option[lua.LNumber](o, "max_keys", 0)),
				Shared:  bool(option(o, "shared", lua.LFalse)),
			}, textsOption(o, "fields"))
			return s.construct(l, tallies, t, err)
		},
		"network": func(l *lua.LState) int {
			network, err := services.Network(l.OptString(1, ""), l.OptInt(2, 32), l.OptInt(3, s.api.Clients.IPv6Bits()))
			s.must(l, err)
			return push(l, stringOrNil(network, network != ""))
		},
	})
}

func (s *state) fieldArg(l *lua.LState) int {
	field, err := services.TallyField(tallyArg(l), l.CheckString(3))
	s.must(l, err)
	return field
}

// addToTally counts nothing without a key, or all clients with no address would be one.
func (s *state) addToTally(l *lua.LState, sign int) int {
	t, field := tallyArg(l), s.fieldArg(l)
	if l.Get(2) == lua.LNil || s.repeating {
		return push(l, lua.LNumber(0))
	}
	value, amount, n := "", 1, 4
	if t.Spec().Fields[field].Kind != tally.Sum {
		value, n = l.OptString(4, ""), 5
	}
	if l.Get(n) != lua.LNil {
		amount = intArg(l, n, -math.MaxInt32, math.MaxInt32)
	}
	return push(l, lua.LNumber(t.Add(s.api.Now(), l.CheckString(2), field, value, int64(sign*amount))))
}
