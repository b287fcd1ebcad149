package policy

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/scripting/internal/scripttest"
	"github.com/iocained/iocained/scripting/internal/services"
)

// outcomes loads settings and applies them to a few requests. It returns nil if
// they are refused, which must name the place.
func outcomes(t *testing.T, env *scripttest.Env, settings string) (seen []string) {
	t.Helper()
	cfg, err := config.Load([]string{testenv.File(t, "config.kdl", "declare-handler default {\n"+settings+"\n}")})
	if err != nil {
		return nil
	}
	env.Config, env.Tallies, env.Shared = cfg.Handlers["default"].Config, tally.NewStore(env.MazeKey), new(memo.Cache)
	set, err := LoadCustom(services.New(env.Environment), []string{"default"}, Databases{})
	if err != nil && !strings.Contains(err.Error(), "config.kdl:") {
		t.Errorf("%s: no place in %q", settings, err)
	}
	if set == nil {
		return nil
	}
	for _, target := range []string{"/a", "/b?a=%", "/a", "*", "/a/..%2Fb"} {
		for _, header := range []string{"Cookie: a=b", "X-Forwarded-For: unknown", "X-Forwarded-For: 2001:db8::1"} {
			applied := set.Apply(scripttest.Get(target, header), "default", false)
			rule := applied.Strongest()
			if (rule.Action == "") != (rule.Name == "") || rule.Action != "" && applied.Tags == "" {
				t.Errorf("%s: %+v", settings, applied)
			}
			seen = append(seen, fmt.Sprint(applied.Tags, rule.Name, rule.Action, rule.BanFor))
		}
	}
	return seen
}

var (
	kinds = []string{`tag r%d {`, `limit r%d { max 2; per "1h";`, `flow r%d { paths "/b"; after "/a"; within "1h";`}
	good  = [][]string{
		{
			`path "a"`, `method "GET"`, `header { a "^$"; }`, `cookie { a "b"; }`, `query "a"`, `list "a"`,
			`address "::/0"`, `dns-blocklist "bl.example"`,
		},
		{`key "prefix" "cookie:a"`, `distinct "url"`, `max-keys 1`, `shared #false`},
		{`key "all"`, `key "query:a"`, `ipv6-prefix 128`},
		{`action "ban"`, `action 403`, `action "challenge"`, `action "pass"`, `include "r0"`, `exclude "r1"`, `hosts "*.org"`, `ban-for 60`},
	}
	keys = strings.Fields(`hosts paths include exclude action ban-for address asn country list dns-blocklist method path query header cookie
		max per key distinct ipv4-prefix max-keys shared after within`)
	odd = []string{
		``, `""`, `#null`, `#false`, `-1`, `0`, `1.5`, `9223372036854775807`, `"106751d"`, `"1s"`, `{}`, `{ a; }`, `{ a { b 1; }; }`, `a=1`,
		`"asn"`, `"country"`, `"header:"`, `"NZ"`, `"r0"`, `"/" #null`, `"("`,
	}
)

func randomRules(rng *rand.Rand) (rules []string) {
	pick := func(from []string) string { return from[rng.IntN(len(from))] }
	for i := range 3 {
		kind := rng.IntN(len(kinds))
		lines := []string{fmt.Sprintf(kinds[kind], i), pick(good[kind]), pick(good[len(kinds)])}
		if rng.IntN(3) == 0 {
			lines = append(lines, pick(keys)+" "+pick(odd))
		}
		rules = append(rules, strings.Join(lines, "\n")+"\n}")
	}
	return rules
}

func TestAnyRulesAreRefusedOrWorkInAnyOrder(t *testing.T) {
	rng, env, loaded := rand.New(rand.NewPCG(1, 2)), scripttest.New(t, ""), 0
	for range 300 {
		rules := randomRules(rng)
		first := outcomes(t, env, strings.Join(rules, "\n"))
		slices.Reverse(rules)
		if second := outcomes(t, env, strings.Join(rules, "\n")); !slices.Equal(first, second) {
			t.Fatalf("%s:\n%v, but in the other order\n%v", rules, first, second)
		}
		if first != nil {
			loaded++
		}
	}
	if loaded < 50 {
		t.Errorf("only %d sets were loaded", loaded)
	}
}

func FuzzLoad(f *testing.F) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 10 {
		f.Add(randomRules(rng)[2])
	}
	f.Fuzz(func(t *testing.T, settings string) { outcomes(t, scripttest.New(t, ""), settings) })
}
