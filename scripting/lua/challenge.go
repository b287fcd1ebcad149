package lua

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/internal/challenge"
)

func (s *state) openChallenge(iocaine *lua.LTable) {
	self := func(l *lua.LState) *challenge.Challenge { return arg[*challenge.Challenge](l, 1, "challenge") }
	challenges := s.newClass("Challenge", functions{
		"passed": func(l *lua.LState) int { return push(l, lua.LBool(self(l).Passed(requestArg(l, 2)))) },
		"respond": func(l *lua.LState) int {
			response, err := self(l).Respond(requestArg(l, 2))
			return s.construct(l, s.responses, &response, err)
		},
	})
	s.vm.SetFuncs(iocaine, functions{"Challenge": func(l *lua.LState) int {
		o := optionsArg(l, 1, "contact", "lifetime")
		return push(l, challenges.wrap(s.api.Challenge(textOption(o, "contact"), s.durationOption(o, "lifetime"))))
	}})
}
