package lua

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/internal/challenge"
	"github.com/iocained/iocained/scripting/internal/policy"
	"github.com/iocained/iocained/scripting/internal/services"
)

// openRules gives the operator's rules to a handler that has a decide of its own.
func (s *state) openRules(iocaine *lua.LTable) {
	class := s.newClass("Rules", functions{"apply": s.applyRules})
	s.vm.SetFuncs(iocaine, functions{"Rules": func(l *lua.LState) int {
		o := optionsArg(l, 1, "tags", "asn_db", "country_db")
		custom, err := policy.LoadCustom(s.api, appendStrings(l, nil, 1, o.get("tags")), databasesOption(o))
		if err != nil {
			s.must(l, services.SettingsError{Err: err})
		}
		if custom == nil {
			return push(l, lua.LNil)
		}
		return push(l, class.wrap(custom))
	}})
}

func databasesOption(o options) policy.Databases {
	return policy.Databases{ASN: textOption(o, "asn_db"), Country: textOption(o, "country_db")}
}

func (s *state) applyRules(l *lua.LState) int {
	custom := arg[*policy.Custom](l, 1, "rules")
	req := requestArg(l, 2)
	test, given := unwrap[*challenge.Challenge](l.Get(4))
	applied := custom.Apply(req, l.OptString(3, ""), given && test.Passed(req))
	if applied.Tags == "" {
		return 0
	}
	rule := applied.Strongest()
	l.Push(lua.LString(applied.Tags))
	l.Push(stringOrNil(rule.Action, rule.Action != ""))
	l.Push(lua.LString(rule.Name))
	if rule.BanFor == 0 {
		return 3
	}
	l.Push(lua.LNumber(rule.BanFor.Seconds()))
	return 4
}
