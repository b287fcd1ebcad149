package lua

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/internal/state/metrics"
)

func (s *state) openMetrics(iocaine *lua.LTable) {
	counters := s.newClass("Counter", functions{
		"inc":    func(l *lua.LState) int { return s.count(l, 1, 2) },
		"inc_by": func(l *lua.LState) int { return s.count(l, float64(l.CheckNumber(2)), 3) },
	})
	table := s.section(iocaine, "metrics", nil)
	s.section(table, "loaded", functions{"update": func(l *lua.LState) int {
		s.api.Metrics.Restore(arg[*metrics.Counter](l, 2, "counter"))
		return 0
	}})
	s.section(table, "registry", functions{
		"new_counter": func(l *lua.LState) int {
			counter, err := s.api.Metrics.Counter(l.CheckString(2), l.CheckString(3), stringArgs(l, 4)...)
			return s.construct(l, counters, counter, err)
		},
	})
}

// count takes label values from argument n on. A missing header is nil, and
// must not fail its request, so nil counts as "".
func (s *state) count(l *lua.LState, amount float64, n int) int {
	counter := arg[*metrics.Counter](l, 1, "counter")
	values := make([]string, 0, 4)
	for ; n <= l.GetTop(); n++ {
		switch value := l.Get(n).(type) {
		case *lua.LNilType:
			values = append(values, "")
		case lua.LBool:
			values = append(values, value.String())
		default:
			values = append(values, l.CheckString(n))
		}
	}
	if !s.repeating {
		s.must(l, counter.Add(amount, values...))
	}
	return 0
}
