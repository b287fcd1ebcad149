package lua

import (
	"cmp"
	"errors"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/internal/state/allowance"
	"github.com/iocained/iocained/scripting/internal/challenge"
	"github.com/iocained/iocained/scripting/internal/policy"
	"github.com/iocained/iocained/tarpit"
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
		o := optionsArg(l, 1, "contact", "lifetime", "maze", "pages", "networks")
		c, err := s.api.Challenge(challenge.Options{
			Contact:  textOption(o, "contact"),
			Lifetime: s.durationOption(o, "lifetime"),
			Maze:     optionalObject[*tarpit.Maze](o, "maze", "a maze"),
			Budget:   allowance.Budget{Pages: wholeOption(o, "pages", 0, 1, 1e6), Networks: wholeOption(o, "networks", 0, 1, 1000)},
		})
		return s.construct(l, challenges, c, err)
	}})
}

func (s *state) openStrangers(iocaine *lua.LTable) {
	class := s.newClass("Strangers", nil)
	s.vm.SetFuncs(iocaine, functions{"Strangers": func(l *lua.LState) int {
		o := optionsArg(l, 1, "challenge", "allowance", "refill", "answer_earns", "most", "silence_costs", "least", "patience",
			"warm_for", "address_pages")
		usual := allowance.DefaultTerms
		terms := allowance.Terms{
			Start:        wholeOption(o, "allowance", usual.Start, 0, 1e9),
			PerMinute:    wholeOption(o, "refill", usual.PerMinute, 0, 1e9),
			Earns:        wholeOption(o, "answer_earns", usual.Earns, 0, 1e9),
			Most:         wholeOption(o, "most", usual.Most, 0, 1e9),
			Costs:        wholeOption(o, "silence_costs", usual.Costs, 0, 1e9),
			Least:        wholeOption(o, "least", usual.Least, -1e9, 0),
			Patience:     cmp.Or(s.durationOption(o, "patience"), usual.Patience),
			WarmFor:      cmp.Or(s.durationOption(o, "warm_for"), usual.WarmFor),
			AddressPages: wholeOption(o, "address_pages", usual.AddressPages, 1, 1e9),
		}
		if terms.Patience > 10*time.Minute {
			s.must(l, errors.New("patience is at most 10m"))
		}
		return push(l, class.wrap(&policy.Strangers{Terms: terms, Challenge: object[*challenge.Challenge](o, "challenge", "a challenge")}))
	}})
}
