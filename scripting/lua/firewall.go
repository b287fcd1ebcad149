package lua

import (
	lua "github.com/yuin/gopher-lua"
)

func (s *state) openFirewall(iocaine *lua.LTable) {
	s.section(iocaine, "firewall", functions{
		"block": s.block,
		"unblock": func(l *lua.LState) int {
			if s.repeating {
				return push(l, lua.LTrue)
			}
			return result(l, lua.LTrue, s.api.Unblock(l.OptString(1, "")))
		},
		"is_blocked": func(l *lua.LState) int { return push(l, lua.LBool(s.api.IsBlocked(l.OptString(1, "")))) },
	})
}

func (s *state) block(l *lua.LState) int {
	o := optionsArg(l, 2, "timeout", "reason")
	timeout, reason := s.durationOption(o, "timeout"), option(o, "reason", lua.LString(""))
	if s.repeating {
		return push(l, lua.LTrue)
	}
	return result(l, lua.LTrue, s.api.Block(s.request, l.OptString(1, ""), timeout, string(reason)))
}
