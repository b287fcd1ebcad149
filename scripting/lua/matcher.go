package lua

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting/internal/services"
)

func (s *state) openMatchers(iocaine *lua.LTable) {
	// One class serves all kinds, so iocaine's casts are there but not needed.
	matchers := s.newClass("Matcher", functions{
		"matches":            s.matches,
		"capture":            s.capture,
		"find":               find,
		"lookup":             lookUp,
		"within":             within,
		"as_regex_matcher":   cast[*classify.Regex],
		"as_asn_matcher":     cast[*classify.ASNs],
		"as_country_matcher": cast[*classify.Countries],
	})
	making := func(build func(l *lua.LState) (classify.Matcher, error)) lua.LGFunction {
		return func(l *lua.LState) int {
			m, err := build(l)
			return s.construct(l, matchers, m, err)
		}
	}
	s.section(iocaine, "matcher", functions{
		"Always":     making(func(*lua.LState) (classify.Matcher, error) { return services.Constant(true), nil }),
		"Never":      making(func(*lua.LState) (classify.Matcher, error) { return services.Constant(false), nil }),
		"Patterns":   making(func(l *lua.LState) (classify.Matcher, error) { return s.api.Patterns(stringArgs(l, 1)) }),
		"Tokens":     making(func(l *lua.LState) (classify.Matcher, error) { return s.api.Tokens(stringArgs(l, 1)) }),
		"Crawlers":   making(func(l *lua.LState) (classify.Matcher, error) { return s.api.Crawlers(stringArgs(l, 1)) }),
		"Paths":      making(func(l *lua.LState) (classify.Matcher, error) { return classify.NewPaths(stringArgs(l, 1)), nil }),
		"Regex":      making(func(l *lua.LState) (classify.Matcher, error) { return s.api.Regex(l.CheckString(1)) }),
		"RegexSet":   making(func(l *lua.LState) (classify.Matcher, error) { return s.api.RegexSet(stringArgs(l, 1)) }),
		"IPPrefixes": making(func(l *lua.LState) (classify.Matcher, error) { return s.api.Prefixes(stringArgs(l, 1)) }),
		"ASN":        making(func(l *lua.LState) (classify.Matcher, error) { return s.api.ASNs(l.CheckString(1), stringArgs(l, 2)) }),
		"Operators": making(func(l *lua.LState) (classify.Matcher, error) {
			l.CheckTable(1)
			l.CheckTable(2)
			domains := stringArgs(l, 2)
			l.SetTop(1)
			return s.api.Operators(stringArgs(l, 1), domains)
		}),
		"Country": making(func(l *lua.LState) (classify.Matcher, error) {
			return s.api.Countries(l.CheckString(1), stringArgs(l, 2))
		}),
	})

	databases := s.newClass("Database", functions{"lookup": lookUpField})
	s.vm.SetFuncs(iocaine, functions{"mmdb": func(l *lua.LState) int {
		db, err := s.api.Database(l.CheckString(1))
		return s.construct(l, databases, db, err)
	}})

	hints := s.newClass("SecCHUA", functions{"contains_item": func(l *lua.LState) int {
		return push(l, lua.LBool(arg[*classify.SecCHUA](l, 1, "SecCHUA").Contains(l.CheckString(2))))
	}})
	s.vm.SetFuncs(iocaine, functions{"SecCHUA": func(l *lua.LState) int {
		if brands, ok := classify.ParseSecCHUA(l.OptString(1, "")); ok {
			return push(l, hints.wrap(brands))
		}
		return push(l, lua.LNil)
	}})
}

func (s *state) matches(l *lua.LState) int {
	m := arg[classify.Matcher](l, 1, "matcher")
	if l.Get(2) == lua.LNil {
		return push(l, lua.LFalse)
	}
	found, err := services.Match(m, l.CheckString(2), s.expired)
	s.must(l, err)
	return push(l, lua.LBool(found))
}

func cast[T any](l *lua.LState) int {
	if _, ok := unwrap[T](l.Get(1)); !ok {
		return push(l, lua.LNil)
	}
	return push(l, l.Get(1))
}

func (s *state) capture(l *lua.LState) int {
	regex, name := arg[*classify.Regex](l, 1, "Regex matcher"), l.CheckString(3)
	if l.Get(2) == lua.LNil {
		return push(l, lua.LNil)
	}
	text, found, err := regex.CaptureUntil(l.CheckString(2), name, s.expired)
	s.must(l, err)
	return push(l, stringOrNil(text, found))
}

func find(l *lua.LState) int {
	return push(l, stringOrNil(arg[*classify.Tokens](l, 1, "Tokens matcher").Find(l.OptString(2, ""))))
}

func lookUp(l *lua.LState) int {
	address := l.OptString(2, "")
	if asns, ok := unwrap[*classify.ASNs](l.Get(1)); ok {
		number, _ := asns.Lookup(address) // 0 for none, so that it can be a label or be joined
		return push(l, lua.LNumber(number))
	}
	return push(l, stringOrNil(arg[*classify.Countries](l, 1, "ASN or Country matcher").Lookup(address)))
}

func lookUpField(l *lua.LState) int {
	var path []any
	for n := 3; n <= l.GetTop(); n++ {
		if l.Get(n).Type() == lua.LTNumber {
			path = append(path, intArg(l, n, 1, maxValues)-1)
		} else {
			path = append(path, l.CheckString(n))
		}
	}
	return push(l, fromTree(l, services.Record(arg[*classify.Database](l, 1, "database"), l.OptString(2, ""), path...)))
}

func within(l *lua.LState) int {
	address, want := l.OptString(2, ""), l.CheckString(3)
	if asns, ok := unwrap[*classify.ASNs](l.Get(1)); ok {
		number, err := classify.ParseASN(want)
		if err != nil {
			l.ArgError(3, err.Error())
		}
		found, ok := asns.Lookup(address)
		return push(l, lua.LBool(ok && found == number))
	}
	found, ok := arg[*classify.Countries](l, 1, "ASN or Country matcher").Lookup(address)
	return push(l, lua.LBool(ok && strings.EqualFold(found, want)))
}
