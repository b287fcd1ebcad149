package lua

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/challenge"
	"github.com/iocained/iocained/scripting/internal/policy"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/lua/internal/value"
	"github.com/iocained/iocained/tarpit"
)

func (s *state) openPolicies(iocaine *lua.LTable) {
	self := func(l *lua.LState) *policy.Policy { return arg[*policy.Policy](l, 1, "policy") }
	policies := s.newClass("Policy", functions{
		"decide": func(l *lua.LState) int {
			verdict, err := self(l).Decide(requestArg(l, 2), caller{s, l})
			s.must(l, err)
			for _, text := range []string{verdict.Decision, verdict.Ruleset, verdict.Basis, verdict.Tags} {
				l.Push(stringOrNil(text, text != ""))
			}
			return 4
		},
		"output": func(l *lua.LState) int {
			response, err := self(l).Output(requestArg(l, 2), l.CheckString(3), caller{s, l})
			value.Charge(l, len(response.Body()))
			return s.construct(l, s.responses, &response, err)
		},
	})
	s.vm.SetFuncs(iocaine, functions{"Policy": func(l *lua.LState) int {
		s.mustBeStarting(l)
		declared, err := s.builder.Policy(s.policyOptions(l))
		return s.construct(l, policies, declared, err)
	}})
}

func (s *state) policyOptions(l *lua.LState) policy.Options {
	o := optionsArg(l, 1, "rules", "asn_db", "country_db", "offences", "challenge", "garbage", "responses",
		"observe", "logging", "decision_header")
	offences := o.within("offences", "rulesets", "after", "engines")
	garbage := o.within("garbage", "maze", "pages", "jpegs", "status")
	return policy.Options{
		Rules:     s.rules(o),
		Databases: databasesOption(o),
		Offences: policy.Offences{
			Rulesets: appendStrings(l, nil, 1, offences.get("rulesets")),
			After:    int(option[lua.LNumber](offences, "after", 1)),
			Engines:  optionalObject[*policy.Engines](offences, "engines", "SearchEngines"),
		},
		Challenge: optionalObject[*challenge.Challenge](o, "challenge", "a challenge"),
		Garbage: policy.GarbageSource{
			Maze:   optionalObject[*tarpit.Maze](garbage, "maze", "a maze"),
			Pages:  optionalObject[*tarpit.Pages](garbage, "pages", "Pages"),
			JPEGs:  optionalObject[services.JPEGs](garbage, "jpegs", "a FakeJpeg"),
			Status: int(option[lua.LNumber](garbage, "status", 0)),
		},
		Responses:      s.responders(o),
		Observe:        bool(option(o, "observe", lua.LFalse)),
		Logging:        bool(option(o, "logging", lua.LFalse)),
		DecisionHeader: textOption(o, "decision_header"),
	}
}

func (s *state) rules(o options) (rules []policy.Rule) {
	list := option[*lua.LTable](o, "rules", nil)
	if list == nil || !isList(list) {
		o.wrong("rules", "a list of rules, with no nil in it")
	}
	for i := range list.Len() {
		table, ok := list.RawGetInt(i + 1).(*lua.LTable)
		if !ok {
			o.wrong("rules", "a list of tables")
		}
		rules = append(rules, s.rule(o.of(table, "name", "when", "action", "otherwise", "ban_for", "final", "protected", "clickable")))
	}
	return rules
}

func (s *state) rule(o options) policy.Rule {
	rule := policy.Rule{
		Name:      textOption(o, "name"),
		Otherwise: lua.LVAsString(o.get("otherwise")),
		BanFor:    s.durationOption(o, "ban_for"),
		Final:     bool(option(o, "final", lua.LFalse)),
		Protected: bool(option(o, "protected", lua.LFalse)),
		Clickable: bool(option(o, "clickable", lua.LFalse)),
	}
	// A misspelt variable is nil, and must not make a rule for everyone.
	if o.get("when") == lua.LNil {
		o.l.RaiseError("rule %q has no condition; to apply it to every request, write when = true", rule.Name)
	}
	rule.When = s.condition(o.l, o.get("when"))
	if choose, ok := o.get("action").(*lua.LFunction); ok {
		rule.Choose = s.declareFunction(choose)
	} else {
		rule.Action = lua.LVAsString(o.get("action"))
	}
	return rule
}

func (s *state) responders(o options) map[string]policy.Responder {
	given := options{o.l, o.n, option(o, "responses", new(lua.LTable))}
	responders := map[string]policy.Responder{}
	// Not in the table's order: each state must number its functions alike.
	for _, decision := range given.names() {
		if fn, ok := given.get(decision).(*lua.LFunction); ok {
			responders[decision] = policy.Responder{Function: s.declareFunction(fn)}
		} else {
			responders[decision] = policy.Responder{Fixed: *object[*scripting.Response](given, decision, "a response or a function")}
		}
	}
	return responders
}

// A caller runs a policy's functions in a state. thread is the one in which the
// script called the policy, or nil if the daemon did.
type caller struct {
	*state
	thread *lua.LState
}

func (c caller) call(fn policy.Function, req *classify.Request, more ...lua.LValue) (lua.LValue, error) {
	var request lua.LValue = c.requestValue
	if req != c.request {
		request = c.requests.wrap(req)
	}
	args := append([]lua.LValue{request}, more...)
	if c.thread == nil {
		return c.vm.Result(c.functions[fn-1], args...)
	}
	c.thread.Push(c.functions[fn-1])
	for _, arg := range args {
		c.thread.Push(arg)
	}
	c.thread.Call(len(args), 1)
	defer c.thread.Pop(1)
	return c.thread.Get(-1), nil
}

func (c caller) Ask(fn policy.Function, req *classify.Request) (string, bool, error) {
	result, err := c.call(fn, req)
	if err != nil {
		return "", false, err
	}
	return lua.LVAsString(result), lua.LVAsBool(result), nil
}

func (c caller) Respond(fn policy.Function, req *classify.Request, decision string) (scripting.Response, error) {
	result, err := c.call(fn, req, lua.LString(decision))
	if err != nil {
		return scripting.Response{}, err
	}
	return responseOf(c.functions[fn-1], "the function for "+decision, result)
}
